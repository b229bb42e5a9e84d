import { statSync } from "node:fs";
import { json } from "node:stream/consumers";
import * as v from "valibot";
import { type Call, type Incoming, Key, type Reply, refusal } from "./call.ts";

const Body = v.object({
  key: Key,
  version: v.string(),
  restore_keys: v.optional(v.pipe(v.array(Key), v.maxLength(9)), []),
  size_bytes: v.optional(v.union([v.string(), v.number()]), 0),
});

/** github.com's protocol: three Twirp calls. Bodies go to and from signed addresses. */
export async function readV2Call(incoming: Incoming): Promise<Call | undefined> {
  const { request, url, caller, table, options, sign } = incoming;
  const method = /^\/twirp\/github\.actions\.results\.api\.v1\.CacheService\/(\w+)$/.exec(url.pathname)?.[1];
  if (!method || request.method !== "POST") return undefined;
  const { key, version, restore_keys, size_bytes } = v.parse(Body, await json(request));
  const keys = [key, ...restore_keys];

  function lookup(): Reply {
    const slot = table.find(caller.readable, keys, version, options.firstKeyIsPrefix ? 0 : 1);
    const found = { ok: !!slot, signed_download_url: slot ? sign(slot) : "", matched_key: slot?.key ?? "" };
    return { status: 200, json: found, matched: slot?.key };
  }

  function reserve(): Reply {
    if (options.writeDenied) return { status: 200, json: { ok: false, message: options.writeDenied } };
    const slot = table.reserve(caller.ref, key, version);
    if (!slot) return refusal(409, "an entry with this key, version and scope already exists");
    return { status: 200, json: { ok: true, signed_upload_url: sign(slot) } };
  }

  function finalize(): Reply {
    const slot = table.reservation(caller.ref, key, version);
    if (!slot) return refusal(404, "no such reservation");
    if (statSync(slot.path).size !== Number(size_bytes)) return refusal(400, "the upload has another size");
    table.finalize(slot, Number(size_bytes));
    return { status: 200, json: { ok: true, entry_id: `${slot.id}` } };
  }

  if (method === "GetCacheEntryDownloadURL") return { kind: "lookup", caller, keys, perform: lookup };
  if (method === "CreateCacheEntry") return { kind: "reserve", caller, keys, perform: reserve };
  if (method === "FinalizeCacheEntryUpload") return { kind: "finalize", caller, keys, perform: finalize };
  return undefined;
}
