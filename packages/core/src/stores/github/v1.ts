import * as v from "valibot";
import type { Request } from "../../system/http.ts";
import { demandUpload, type Protocol, readReply, type Service, SignedUrl } from "./protocol.ts";

const LookupReply = v.object({ cacheKey: v.string(), archiveLocation: SignedUrl });
const ReserveReply = v.object({ cacheId: v.pipe(v.number(), v.safeInteger()) });

const accept = "application/json;api-version=6.0-preview.1";

/** The REST protocol of Enterprise Server and `act`. */
export function v1({ url, http, authorization }: Service): Protocol {
  const at = (path: string): URL => new URL(`${url.href.replace(/\/?$/, "/")}_apis/artifactcache/${path}`);
  const post = (path: string, json: object): Request => ({
    method: "POST",
    url: at(path),
    headers: { accept, "content-type": "application/json" },
    body: Buffer.from(JSON.stringify(json)),
  });

  return {
    takesSize: true,
    lookUp(keys, version) {
      const query = `cache?keys=${encodeURIComponent(keys.join(","))}&version=${version}`;
      return http.ask({ method: "GET", url: at(query), headers: { accept } }, authorization, (reply) => {
        const found = reply.status === 204 ? undefined : readReply("a lookup", LookupReply, reply);
        return found && { key: found.cacheKey, url: found.archiveLocation };
      });
    },
    async reserve(key, version, cacheSize, patience) {
      const reply = await http.send(post("caches", { key, version, cacheSize }), patience, authorization);
      const path = `caches/${readReply("a new entry", ReserveReply, reply).cacheId}`;
      return {
        key,
        put({ offset, bytes }) {
          const range = `bytes ${offset}-${offset + bytes.length - 1}/*`;
          const headers = { accept, "content-type": "application/octet-stream", "content-range": range };
          return http.ask({ method: "PATCH", url: at(path), headers, body: bytes }, authorization, demandUpload);
        },
        finish: (size) => http.ask({ ...post(path, { size }), completes: size }, authorization, demandUpload),
      };
    },
  };
}
