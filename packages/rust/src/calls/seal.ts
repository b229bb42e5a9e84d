// A build script, a macro or a step can take a secret from anywhere, and encode it so that no search finds it. So what is made
// of their output is stored encrypted, under a hash of the call's own inputs. Whoever can open it could have compiled it.
import { createCipheriv, createDecipheriv, createHmac } from "node:crypto";
import { createReadStream, createWriteStream, writeFileSync } from "node:fs";
import type { Transform } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import zlib from "node:zlib";
import { hashFile, sha256 } from "@cache-presets/core";

/** Node has these from 22.15. */
const { createZstdCompress, createZstdDecompress } = zlib as {
  createZstdCompress?(options: zlib.BrotliOptions): Transform;
  createZstdDecompress?(options: zlib.BrotliOptions): Transform;
};
/** It goes into a sealed call's key, so a Node finds only what it can unpack. */
export const SEAL_FORMAT = createZstdCompress ? "zstd" : "brotli";
const CIPHER = "aes-256-ctr";
const IV_BYTES = 16;
const PIECES = { chunkSize: 1 << 20, highWaterMark: 1 << 20 };

/** The first half of a key or a state names a folder. The second is stored nowhere. */
export const folderName = (hash: string): string => hash.slice(0, 32);

export class Seal {
  readonly #key: Buffer;

  constructor(...hashes: string[]) {
    this.#key = Buffer.from(sha256(hashes.join()), "hex");
  }

  /** By content and not by chance, so that `verify` finds equal outputs equal. */
  #ivFor(content: string): Buffer {
    return createHmac("sha256", this.#key).update(content).digest().subarray(0, IV_BYTES);
  }

  close(text: string): string {
    const iv = this.#ivFor(text);
    return Buffer.concat([iv, createCipheriv(CIPHER, this.#key, iv).update(text, "utf8")]).toString("base64");
  }

  open(text: string): string {
    const bytes = Buffer.from(text, "base64");
    return createDecipheriv(CIPHER, this.#key, bytes.subarray(0, IV_BYTES)).update(bytes.subarray(IV_BYTES)).toString();
  }

  /** Compresses first, since the save no longer can. */
  async closeFile(from: string, to: string): Promise<void> {
    const iv = this.#ivFor(hashFile(from));
    writeFileSync(to, iv);
    await pipeline(
      createReadStream(from, PIECES),
      createZstdCompress?.(PIECES) ??
        zlib.createBrotliCompress({ ...PIECES, params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } }),
      createCipheriv(CIPHER, this.#key, iv),
      createWriteStream(to, { flags: "a" }),
    );
  }

  async openFile(from: string, to: string): Promise<void> {
    const iv = await buffer(createReadStream(from, { end: IV_BYTES - 1 }));
    await pipeline(
      createReadStream(from, { ...PIECES, start: IV_BYTES }),
      createDecipheriv(CIPHER, this.#key, iv),
      (createZstdDecompress ?? zlib.createBrotliDecompress)(PIECES),
      createWriteStream(to),
    );
  }
}
