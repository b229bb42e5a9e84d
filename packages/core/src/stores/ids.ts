// A manifest's id is its key and a unique name, joined by dots. A stored format, which docs/formats.md describes.
import type { Key } from "../keys/keys.ts";
import { skewOf } from "../system/clock.ts";
import { StoreError } from "../system/errors.ts";

export const UNIQUE_NAME = "[0-9a-z]{11}[0-9a-f]{8}";
export const SCOPE = "tags|[bp][0-9a-f]{16}";
export const MANIFEST_ID = new RegExp(`^(?:[a-z0-9-]+\\.)+${UNIQUE_NAME}$`);

export const uniqueOf = (id: string): string => id.slice(id.lastIndexOf(".") + 1);
export const keyOf = (id: string): Key => id.split(".").slice(0, -1);
export const newestFirst = (a: string, b: string): number => (uniqueOf(a) < uniqueOf(b) ? 1 : -1);
const microsecondsOf = (id: string): number => Number.parseInt(uniqueOf(id).slice(0, 11), 36);

/** When a manifest was saved. From its id, because copying a store changes the times of its files. */
export const timeOf = (id: string): Date => new Date(microsecondsOf(id) / 1000);

/**
 * A name that no other write gets, and that sorts after those made before it. `skew` leads to the store's clock.
 * It also sorts after the id `newest`, even if a machine whose clock runs ahead wrote that.
 */
export function uniqueName(skew = 0, newest = "0"): string {
  const now = performance.timeOrigin + performance.now();
  const time = Math.max(Math.round((now + skewOf(Date.now() + skew, now)) * 1000), microsecondsOf(newest) + 1);
  return `${time.toString(36).padStart(11, "0")}${crypto.randomUUID().slice(0, 8)}`;
}

export function newManifestId(key: Key, skew: number, newest?: string): string {
  const id = [...key, uniqueName(skew, newest)].join(".");
  if (MANIFEST_ID.test(id)) return id;
  throw new StoreError(`${JSON.stringify(key)} is not a key.`);
}

/** `owner` is `cp-PRESET-LAYER`. The scope is the last such word: a layer's name may look like one. */
export function splitHead(key: Key | undefined): { owner: string; scope: string } {
  const [, owner = "cp", scope = "other"] = new RegExp(`^(.*)-(${SCOPE})(?:-|$)`).exec(key?.[0] ?? "") ?? [];
  return { owner, scope };
}
