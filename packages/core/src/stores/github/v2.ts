import { randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Reply, Request } from "../../system/http.ts";
import { demandUpload, type Protocol, readReply, refusal, type Service, SignedUrl, type Upload } from "./protocol.ts";

/** `null` if it says no. Protobuf's JSON may spell a field either way, and may leave out one that is false or empty. */
function message<T>(fields: v.GenericSchema<unknown, T>): v.GenericSchema<unknown, T | null> {
  const snake = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const respelt = (all: Record<string, unknown>): unknown =>
    all.ok ? Object.fromEntries(Object.entries(all).map(([name, value]) => [snake(name), value])) : null;
  return v.pipe(v.record(v.string(), v.unknown()), v.transform(respelt), v.nullable(fields));
}

const LookupReply = message(v.object({ matched_key: v.string(), signed_download_url: SignedUrl }));
const ReserveReply = message(v.object({ signed_upload_url: SignedUrl }));
const FinalizeReply = message(v.object({}));

/** A repository over its budget, or a token that only reads, may get a 200 that says no. */
function granted<T>(schema: v.GenericSchema<unknown, T | null>, reply: Reply): T {
  const answer = readReply("a new entry", schema, reply);
  if (answer) return answer;
  throw refusal("a new entry", reply);
}

/** The version of Azure's blob protocol. From this one on, the limits on a block's size are far above ours. */
const AZURE = { "x-ms-version": "2020-10-02", accept: "application/xml" };
const BYTES = { ...AZURE, "content-type": "application/octet-stream" };

/** Azure's Put Blob for an entry of one block, and otherwise Put Block and Put Block List. */
function azureBlob({ http }: Service, signed: URL): Omit<Upload, "key"> {
  const stem = randomUUID();
  const blockIds: string[] = [];

  function put(query: string, headers: Record<string, string>, body: Buffer, completes?: number): Promise<void> {
    // Appended as text, since what is signed must not be encoded anew.
    const url = query ? new URL(`${signed.href}${signed.search ? "&" : "?"}${query}`) : signed;
    return http.ask({ method: "PUT", url, headers, body, completes }, undefined, demandUpload);
  }

  return {
    put({ index, last, bytes }) {
      if (index === 0 && last) return put("", { ...BYTES, "x-ms-blob-type": "BlockBlob" }, bytes);
      // The shape of Azure's SDK, from which proxies read a block's place.
      blockIds[index] = btoa(stem + `${index}`.padStart(12, "0"));
      return put(`comp=block&blockid=${encodeURIComponent(blockIds[index])}`, BYTES, bytes);
    },
    async finish(size) {
      const list = blockIds.map((id) => `<Latest>${id}</Latest>`).join("");
      const xml = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?><BlockList>${list}</BlockList>`;
      if (list) await put("comp=blocklist", { ...AZURE, "content-type": "application/xml" }, Buffer.from(xml), size);
    },
  };
}

/** github.com's protocol: three Twirp calls, and Azure's blob requests to the addresses that they give. */
export function v2(service: Service): Protocol {
  const { http, authorization } = service;
  const twirp = (method: string, json: object): Request => ({
    method: "POST",
    url: new URL(`/twirp/github.actions.results.api.v1.CacheService/${method}`, service.url),
    headers: { "content-type": "application/json" },
    body: Buffer.from(JSON.stringify(json)),
  });

  return {
    lookUp: ([key, ...others], version) =>
      http.ask(twirp("GetCacheEntryDownloadURL", { key, restore_keys: others, version }), authorization, (reply) => {
        const found = readReply("a lookup", LookupReply, reply);
        return found ? { key: found.matched_key, url: found.signed_download_url } : undefined;
      }),
    async reserve(key, version, _size, patience) {
      const reply = await http.send(twirp("CreateCacheEntry", { key, version }), patience, authorization);
      const blob = azureBlob(service, granted(ReserveReply, reply).signed_upload_url);
      async function finish(size: number): Promise<void> {
        await blob.finish(size);
        const request = twirp("FinalizeCacheEntryUpload", { key, size_bytes: `${size}`, version });
        await http.ask({ ...request, completes: size }, authorization, (answer) => granted(FinalizeReply, answer));
      }
      return { key, put: blob.put, finish };
    },
  };
}
