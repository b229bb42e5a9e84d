import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { blake3 } from "@noble/hashes/blake3";

interface Hasher {
  update(piece: Uint8Array): unknown;
  digest(): Uint8Array;
}

const ALGORITHMS: Record<number, string> = { 32: "md5", 40: "sha1", 64: "sha256", 96: "sha384", 128: "sha512" };

async function hashWith(hasher: Hasher, path: string): Promise<string> {
  for await (const piece of createReadStream(path)) hasher.update(piece);
  return Buffer.from(hasher.digest()).toString("hex");
}

/**
 * Whether the file has this hash under any of Bazel's digest functions: nothing in a request or a name tells which one
 * is in use. Callers have the SHA-256 at hand, so the usual file is not read again.
 */
export async function hasHash(path: string, hash: string, sha256: string): Promise<boolean> {
  if (hash === sha256) return true;
  const algorithm = ALGORITHMS[hash.length];
  if (algorithm === undefined) return false;
  return hash === (await hashWith(algorithm === "sha256" ? blake3.create({}) : createHash(algorithm), path));
}
