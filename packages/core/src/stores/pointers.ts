// A registry or a bucket has a pointer to the newest manifest for each leading run of a key's segments. So no lookup lists.
import { DamagedError } from "../system/errors.ts";
import type { Found, Key, StoredManifest } from "./store.ts";

/** One request if the first prefix has any. The others are asked for side by side. */
export async function followPointers(
  [first, ...others]: readonly Key[],
  follow: (prefix: Key) => Promise<StoredManifest | undefined>,
): Promise<Found | undefined> {
  async function lookUp(prefix: Key, index: number): Promise<Found | undefined> {
    try {
      const manifest = await follow(prefix);
      return manifest && { id: manifest.id, read: manifest.read, index };
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      return { id: prefix.join("."), read: () => Promise.reject(error), index };
    }
  }
  const hit = first && (await lookUp(first, 0));
  return hit ?? (await Promise.all(others.map((prefix, at) => lookUp(prefix, at + 1)))).find(Boolean);
}

/** The exact pointer moves last: if this save dies half way, the next job sees that one is still due. */
export async function movePointers(key: Key, point: (prefix: Key) => Promise<void>): Promise<void> {
  await Promise.all(key.slice(1).map((_, index) => point(key.slice(0, index + 1))));
  await point(key);
}
