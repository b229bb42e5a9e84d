// File calls here are synchronous, which is several times faster over many small files.

import { createHash, randomUUID } from "node:crypto";
import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { dirname, join } from "node:path";
import { formatBytes, type HelperService, type LazyLayer } from "@cache-presets/core";
import { HASH, MAX_RESULT_BYTES } from "./action-result.ts";
import { hasHash } from "./blob-hash.ts";
import { entryPath, isComplete, likelyBlobs, readResult, type Section, sizeOnDisk } from "./disk-cache.ts";

/** How many requests for an action result had each outcome. */
export interface Counts {
  hits: number;
  misses: number;
  stored: number;
}

/** A blob is sent in pieces of this size. */
const PIECE_BYTES = 512 * 1024;

/** Bazel is taken to want every output once it has asked for this much, and for this share of what it was offered. */
const WANTS_ALL = { bytes: 16e6, share: 0.75 };
/** For each blob that it then asks for. A job that only seemed to want all wastes little. */
const AHEAD_BYTES = 128e6;

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

function reply(response: ServerResponse, status: number, body: string | Buffer = ""): void {
  const type = typeof body === "string" ? "text/plain; charset=utf-8" : "application/octet-stream";
  response.writeHead(status, { "content-type": type, "content-length": Buffer.byteLength(body) }).end(body);
}

/** Writes a request's body to a file, and gives its SHA-256. */
async function receive(request: IncomingMessage, path: string): Promise<string> {
  const received = createHash("sha256");
  const fd = openSync(path, "w");
  try {
    for await (const piece of request.iterator({ destroyOnReturn: false })) {
      received.update(piece);
      writeFileSync(fd, piece);
    }
  } finally {
    closeSync(fd);
  }
  return received.digest("hex");
}

/** With a new buffer for each piece, the garbage collector would take a quarter of the server's time. */
const sparePieces: Buffer[] = [];

async function send(path: string, response: ServerResponse): Promise<void> {
  const piece = sparePieces.pop() ?? Buffer.allocUnsafe(PIECE_BYTES);
  // A write to a connection that has just broken is never answered.
  const closed = new Promise((resolve) => response.once("close", resolve));
  const fd = openSync(path, "r");
  try {
    for (let count = readSync(fd, piece); count > 0 && !response.destroyed; count = readSync(fd, piece))
      await Promise.race([closed, new Promise((resolve) => response.write(piece.subarray(0, count), resolve))]);
  } finally {
    closeSync(fd);
  }
  sparePieces.push(piece);
  response.end();
}

function replace(target: string, temp: string): void {
  try {
    renameSync(temp, target);
  } catch (error) {
    // Windows cannot replace a file that another request is reading.
    if (sizeOnDisk(target) !== sizeOnDisk(temp)) throw error;
  }
}

/** Bazel's HTTP cache protocol: `GET` and `PUT` on `ac/HASH` and `cas/HASH`. */
export class HttpCache implements HelperService {
  readonly #counts: Counts = { hits: 0, misses: 0, stored: 0 };
  readonly #bytes = { offered: 0, asked: 0 };
  /** Those that were not yet fetched ahead, the next one last. */
  #likely: string[] | undefined;
  readonly #folder: string;
  readonly #lazy: LazyLayer | undefined;

  /** `folder` is laid out as a disk cache, and `lazy` has the blobs that are still in the store. */
  constructor(folder: string, lazy: LazyLayer | undefined) {
    this.#folder = folder;
    this.#lazy = lazy;
  }

  async handle(path: readonly string[], request: IncomingMessage, response: ServerResponse): Promise<void> {
    try {
      await this.#route(path, request, response);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      reply(response, error.status, `${error.message}\n`);
    }
  }

  finish(): Counts {
    return this.#counts;
  }

  async #route(path: readonly string[], request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [section, hash = "", ...rest] = path;
    if ((section !== "ac" && section !== "cas") || !HASH.test(hash) || rest.length > 0) {
      throw new Refusal(400, "The path must end in /ac/HASH or /cas/HASH, with the hash in lower-case hex.");
    }
    if (request.method === "PUT") {
      await this.#put(request, section, hash);
      return reply(response, 200);
    }
    if (request.method !== "GET") throw new Refusal(405, "The method must be GET or PUT.");
    return section === "ac" ? this.#getResult(hash, response) : this.#getBlob(hash, response);
  }

  /** Bazel takes a result as a promise that its blobs can be had, and fails the build if one cannot. */
  async #getResult(hash: string, response: ServerResponse): Promise<void> {
    const [folder, lazy] = [this.#folder, this.#lazy];
    const path = entryPath(folder, "ac", hash);
    const found = readResult(path);
    if (!found || !(await isComplete(found.result, folder, lazy, "available"))) {
      this.#counts.misses++;
      return reply(response, 404);
    }
    // The save tells use by this, as it does for Bazel's own disk cache.
    utimesSync(path, new Date(), new Date());
    this.#counts.hits++;
    for (const { size } of found.result.files) this.#bytes.offered += size;
    reply(response, 200, found.bytes);
  }

  async #getBlob(hash: string, response: ServerResponse): Promise<void> {
    const [folder, lazy] = [this.#folder, this.#lazy];
    const path = entryPath(folder, "cas", hash);
    const arriving = sizeOnDisk(path) === undefined && lazy?.fetch(path);
    this.#bytes.asked += lazy?.size(path) ?? 0;
    if (this.#bytes.asked > Math.max(WANTS_ALL.bytes, WANTS_ALL.share * this.#bytes.offered)) this.#fetchAhead();
    await arriving;
    const size = sizeOnDisk(path);
    if (size === undefined) return reply(response, 404);
    if (size <= PIECE_BYTES) return reply(response, 200, readFileSync(path));
    response.writeHead(200, { "content-type": "application/octet-stream", "content-length": size });
    await send(path, response);
  }

  #fetchAhead(): void {
    this.#likely ??= likelyBlobs(this.#lazy).reverse();
    for (let bytes = 0; bytes < AHEAD_BYTES && this.#likely.length > 0; ) {
      const path = this.#likely.pop() ?? "";
      bytes += this.#lazy?.size(path) ?? 0;
      void this.#lazy?.prefetch(path);
    }
  }

  async #put(request: IncomingMessage, section: Section, hash: string): Promise<void> {
    const length = request.headers["content-length"];
    if (section === "ac" && length === undefined) throw new Refusal(411, "An action result needs a Content-Length.");
    if (section === "ac" && Number(length) > MAX_RESULT_BYTES) {
      throw new Refusal(413, `An action result may have ${formatBytes(MAX_RESULT_BYTES)} at most.`);
    }
    const target = entryPath(this.#folder, section, hash);
    const temp = join(this.#folder, "tmp", randomUUID());
    for (const path of [temp, target]) mkdirSync(dirname(path), { recursive: true });
    try {
      const received = await receive(request, temp);
      if (section === "cas" && !(await hasHash(temp, hash, received))) {
        throw new Refusal(400, `The body does not have the hash ${hash}.`);
      }
      if (section === "ac" && !readResult(temp)) throw new Refusal(400, "The body is not an ActionResult.");
      replace(target, temp);
      if (section === "ac") this.#counts.stored++;
    } finally {
      rmSync(temp, { force: true });
    }
  }
}
