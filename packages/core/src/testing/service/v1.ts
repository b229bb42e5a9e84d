import { createWriteStream, statSync } from "node:fs";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import * as v from "valibot";
import { type Call, type Incoming, Key, type Reply, refusal } from "./call.ts";
import type { Slot } from "./table.ts";

const Reservation = v.object({ key: Key, version: v.string() });
const Keys = v.pipe(v.array(Key), v.maxLength(10));
const Commit = v.object({ size: v.number() });

/** The REST protocol of Enterprise Server and `act`. */
export async function readV1Call(incoming: Incoming): Promise<Call | undefined> {
  const { request, url, caller, table } = incoming;
  const route = `${request.method} ${url.pathname.replace("/_apis/artifactcache/", "")}`;
  if (route === "GET cache") {
    const keys = v.parse(Keys, url.searchParams.get("keys")?.split(","));
    return { kind: "lookup", caller, keys, perform: () => lookup(incoming, keys) };
  }
  if (route === "POST caches") {
    const { key, version } = v.parse(Reservation, await json(request));
    return { kind: "reserve", caller, keys: [key], perform: () => reserve(incoming, key, version) };
  }
  const slot = table.reservationById(Number(/^(?:PATCH|POST) caches\/(\d+)$/.exec(route)?.[1]));
  if (slot?.ref !== caller.ref) return undefined;
  const keys = [slot.key];
  if (request.method === "PATCH") return { kind: "upload", caller, keys, perform: (body) => put(incoming, slot, body) };
  const { size } = v.parse(Commit, await json(request));
  return { kind: "finalize", caller, keys, perform: () => finalize(incoming, slot, size) };
}

function lookup({ url, caller, table, sign }: Incoming, keys: readonly string[]): Reply {
  const slot = table.find(caller.readable, keys, url.searchParams.get("version") ?? "");
  if (!slot) return { status: 204 };
  const found = {
    cacheKey: slot.key,
    cacheVersion: slot.version,
    scope: slot.ref,
    creationTime: new Date(slot.createdAt).toISOString(),
    archiveLocation: sign(slot),
  };
  return { status: 200, json: found, matched: slot.key };
}

function reserve({ caller, table, options }: Incoming, key: string, version: string): Reply {
  if (options.writeDenied) return refusal(403, options.writeDenied);
  const slot = table.reserve(caller.ref, key, version);
  return slot ? { status: 201, json: { cacheId: slot.id } } : refusal(409, "Cache already exists.");
}

async function put({ request }: Incoming, slot: Slot, body: AsyncIterable<Uint8Array>): Promise<Reply> {
  const start = /^bytes (\d+)-\d+\//.exec(request.headers["content-range"] ?? "")?.[1];
  if (!start) return refusal(400, "A chunk needs a Content-Range.");
  await pipeline(body, createWriteStream(slot.path, { flags: "r+", start: Number(start) }));
  return { status: 204 };
}

function finalize({ table }: Incoming, slot: Slot, size: number): Reply {
  if (statSync(slot.path).size !== size) return refusal(400, "The upload has another size.");
  table.finalize(slot, size);
  return { status: 204 };
}
