import * as v from "valibot";
import type { Request } from "../../system/http.ts";
import { retrying } from "../../system/retry.ts";
import { demand, type Protocol, parseReply, type Service, SignedUrl, type Upload } from "./protocol.ts";

const Found = v.object({ cacheKey: v.string(), archiveLocation: SignedUrl });
const Reserved = v.object({ cacheId: v.pipe(v.number(), v.safeInteger()) });

const accept = "application/json;api-version=6.0-preview.1";

/** The REST protocol of Enterprise Server and `act`. */
export function v1({ url, http, authorization, deadline }: Service): Protocol {
  const at = (path: string): URL => new URL(`${url.href.replace(/\/?$/, "/")}_apis/artifactcache/${path}`);
  const post = (path: string, json: object): Request => ({
    method: "POST",
    url: at(path),
    headers: { accept, "content-type": "application/json" },
    body: Buffer.from(JSON.stringify(json)),
  });
  const write = (request: Request): Promise<void> =>
    http.ask(request, authorization, (reply) => void demand("an upload", reply));

  function upload(key: string, path: string): Upload {
    return {
      key,
      put({ offset, bytes }) {
        const range = `bytes ${offset}-${offset + bytes.length - 1}/*`;
        const headers = { accept, "content-type": "application/octet-stream", "content-range": range };
        return write({ method: "PATCH", url: at(path), headers, body: bytes });
      },
      finish: (size) => write({ ...post(path, { size }), completes: size }),
    };
  }

  return {
    lookUp(keys, version) {
      const query = `cache?keys=${encodeURIComponent(keys.join(","))}&version=${version}`;
      return http.ask({ method: "GET", url: at(query), headers: { accept } }, authorization, (reply) => {
        if (reply.status === 204) return undefined;
        const { cacheKey, archiveLocation } = parseReply(Found, demand("a lookup", reply));
        return { key: cacheKey, url: archiveLocation };
      });
    },

    reserve: (newKey, version, cacheSize) =>
      retrying(deadline, async (patience) => {
        const key = newKey();
        const reply = await http.send(post("caches", { key, version, cacheSize }), patience, authorization);
        return upload(key, `caches/${parseReply(Reserved, demand("a new entry", reply)).cacheId}`);
      }),
  };
}
