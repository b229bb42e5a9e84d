import { randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Reply, Request } from "../../system/http.ts";
import { retrying } from "../../system/retry.ts";
import { demand, type Protocol, parseReply, refusal, type Service, SignedUrl, type Upload } from "./protocol.ts";

/** Protobuf's JSON may spell a field either way, and may leave out one that is false or empty. */
function message<Entries extends v.ObjectEntries>(
  entries: Entries,
): v.GenericSchema<unknown, v.InferOutput<v.ObjectSchema<Entries, undefined>> | undefined> {
  const snake = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return v.pipe(
    v.record(v.string(), v.unknown()),
    v.transform((fields) =>
      fields.ok ? Object.fromEntries(Object.entries(fields).map(([name, value]) => [snake(name), value])) : undefined,
    ),
    v.optional(v.object(entries)),
  );
}

const Found = message({ matched_key: v.string(), signed_download_url: SignedUrl });
const Reserved = message({ signed_upload_url: SignedUrl });
const Finalized = message({});

/** The version of Azure's blob protocol. From this one on, the limits on a block's size are far above ours. */
const AZURE = { "x-ms-version": "2020-10-02", accept: "application/xml" };
const BYTES = { ...AZURE, "content-type": "application/octet-stream" };

/** Azure's Put Blob for an entry of one block, and otherwise Put Block and Put Block List. */
function azureBlob({ http }: Service, signed: URL, single: boolean): Omit<Upload, "key"> {
  // The shape of Azure's SDK, from which proxies read a block's place.
  const stem = randomUUID();
  const blockId = (index: number): string => btoa(stem + `${index}`.padStart(12, "0"));

  function put(query: string, headers: Record<string, string>, body: Buffer, completes?: number): Promise<void> {
    // Appended as text, since what is signed must not be encoded anew.
    const url = query ? new URL(`${signed.href}${signed.search ? "&" : "?"}${query}`) : signed;
    return http.ask(
      { method: "PUT", url, headers, body, completes },
      undefined,
      (reply) => void demand("an upload", reply),
    );
  }

  return {
    put: ({ index, bytes }) =>
      single
        ? put("", { ...BYTES, "x-ms-blob-type": "BlockBlob" }, bytes)
        : put(`comp=block&blockid=${encodeURIComponent(blockId(index))}`, BYTES, bytes),
    async finish(size, blocks) {
      if (single) return;
      const list = Array.from({ length: blocks }, (_, index) => `<Latest>${blockId(index)}</Latest>`).join("");
      const xml = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?><BlockList>${list}</BlockList>`;
      await put("comp=blocklist", { ...AZURE, "content-type": "application/xml" }, Buffer.from(xml), size);
    },
  };
}

/** github.com's protocol: three Twirp calls, and Azure's blob requests to the addresses that they give. */
export function v2(service: Service): Protocol {
  const { http, authorization, deadline } = service;
  const twirp = (method: string, json: object): Request => ({
    method: "POST",
    url: new URL(`/twirp/github.actions.results.api.v1.CacheService/${method}`, service.url),
    headers: { "content-type": "application/json" },
    body: Buffer.from(JSON.stringify(json)),
  });

  /** A repository over its budget, or a token that only reads, may get a 200 that says no. */
  function granted<T>(schema: v.GenericSchema<unknown, T | undefined>, reply: Reply): T {
    const answer = parseReply(schema, demand("a new entry", reply));
    if (answer) return answer;
    throw refusal("a new entry", reply);
  }

  return {
    lookUp: ([key, ...others], version) =>
      http.ask(twirp("GetCacheEntryDownloadURL", { key, restore_keys: others, version }), authorization, (reply) => {
        const found = parseReply(Found, demand("a lookup", reply));
        return found && { key: found.matched_key, url: found.signed_download_url };
      }),

    reserve: (newKey, version, known) =>
      retrying(deadline, async (patience) => {
        const key = newKey();
        const reply = await http.send(twirp("CreateCacheEntry", { key, version }), patience, authorization);
        const blob = azureBlob(service, granted(Reserved, reply).signed_upload_url, known !== undefined);
        async function finish(size: number, blocks: number): Promise<void> {
          await blob.finish(size, blocks);
          const request = twirp("FinalizeCacheEntryUpload", { key, size_bytes: `${size}`, version });
          await http.ask({ ...request, completes: size }, authorization, (answer) => granted(Finalized, answer));
        }
        return { key, put: blob.put, finish };
      }),
  };
}
