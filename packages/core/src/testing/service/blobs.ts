import { randomUUID } from "node:crypto";
import { closeSync, createReadStream, existsSync, openSync, writeFileSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { text } from "node:stream/consumers";
import { releaseChunk } from "../../system/memory.ts";
import { type Call, type Incoming, type Reply, refusal } from "./call.ts";
import type { Slot } from "./table.ts";

const CREATED: Reply = { status: 201 };
/** Azure takes the same list of blocks again, as when the reply to the first was lost. */
const commits = new WeakMap<Slot, { list: string; reply: Promise<Reply> }>();

/** The part of Azure's blob protocol that cache clients use: Put Blob, Put Block, Put Block List and Get Blob. */
export function readBlobCall(incoming: Incoming, slot: Slot): Call | undefined {
  const { request, caller } = incoming;
  const keys = [slot.key];
  if (request.method === "PUT") return { kind: "upload", caller, keys, perform: (body) => put(incoming, slot, body) };
  if (request.method !== "GET" && request.method !== "HEAD") return undefined;
  return { kind: "download", caller, keys, perform: () => get(incoming, slot) };
}

function get({ request, table, options }: Incoming, slot: Slot): Reply {
  if (!table.isStored(slot)) return refusal(404, "The blob does not exist.");
  if (request.method === "GET") table.use(slot);
  const headers = { "accept-ranges": "bytes", etag: `"${slot.id}"`, "x-ms-blob-type": "BlockBlob" };
  const range = /^bytes=(\d+)-(\d*)$/.exec(`${request.headers["x-ms-range"] ?? request.headers.range}`);
  if (!range || options.ignoresRange)
    return { status: 200, headers, file: { path: slot.path, start: 0, length: slot.size } };
  const start = Number(range[1]);
  const end = Math.min(range[2] ? Number(range[2]) : Infinity, slot.size - 1);
  if (start > end) return refusal(416, "The range is outside the blob.");
  return {
    status: 206,
    headers: { ...headers, "content-range": `bytes ${start}-${end}/${slot.size}` },
    file: { path: slot.path, start, length: end - start + 1 },
  };
}

async function put({ url, table }: Incoming, slot: Slot, body: AsyncIterable<Uint8Array>): Promise<Reply> {
  if (!table.reservationById(slot.id)) return refusal(403, "The blob cannot be written.");
  const blockPath = (id: string): string => `${slot.path}.${Buffer.from(id).toString("hex")}`;
  const part = url.searchParams.get("comp");
  if (part === "block") return writeWhole(blockPath(url.searchParams.get("blockid") ?? ""), body);
  if (part !== "blocklist") return writeWhole(slot.path, body);
  const list = await text(body);
  const earlier = commits.get(slot);
  if (earlier?.list === list) return earlier.reply;
  const listed = list.matchAll(/<(?:Latest|Uncommitted)>([^<]*)</g);
  const blocks = [...listed].map((match) => blockPath(match[1] ?? ""));
  if (!blocks.every((block) => existsSync(block))) return refusal(400, "The block list is invalid.");
  const reply = writeWhole(slot.path, consume(blocks));
  commits.set(slot, { list, reply });
  return reply;
}

async function* consume(blocks: readonly string[]): AsyncIterable<Uint8Array> {
  for (const block of blocks) {
    yield* createReadStream(block, { highWaterMark: 1024 * 1024 });
    await rm(block);
  }
}

/** Azure keeps nothing of a body that broke off. */
async function writeWhole(path: string, body: AsyncIterable<Uint8Array>): Promise<Reply> {
  const partial = `${path}.${randomUUID()}`;
  try {
    const fd = openSync(partial, "wx");
    try {
      for await (const chunk of body) {
        writeFileSync(fd, chunk);
        releaseChunk(chunk);
      }
    } finally {
      closeSync(fd);
    }
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
  return CREATED;
}
