// Where to look for a snapshot. See "Keys" in docs/architecture.md.
import { formerKey, formerStoreKey } from "../format-1/keys.ts";
import type { Job } from "../job/job.ts";
import type { Layer, UserKey } from "../preset/layer.ts";
import { type Key, type LayerKey, shortened, storeKey } from "./keys.ts";
import { endsInSeparator, piecesOf } from "./user-keys.ts";

/** One job's key for one layer. */
export interface Wanted {
  readonly key: LayerKey;
  readonly job: Job;
}

/** Prefixes to look up, the nearest ref first. */
export interface Level {
  readonly name: string;
  readonly prefixes: readonly Key[];
}

/** How many of a key's segments each kind of lookup fixes. */
const DEPTH = { layer: 1, required: 2, jobId: 3, job: 4, exact: 5 };
/** A store takes no more in one lookup. */
const MOST_PREFIXES = 10;

/** Finds the newest snapshot of the same layer, with the same required parts, of the same job, and so on. */
export function prefixesOf({ key, job }: Wanted, depth: keyof typeof DEPTH, refs = job.readable): Key[] {
  if (key.userKey !== undefined) {
    const length = DEPTH[depth] > DEPTH.required ? undefined : DEPTH[depth];
    return refs.map((ref) => storeKey(key, ref).slice(0, length));
  }
  const keys = refs.flatMap((ref) => [storeKey(key, ref), formerStoreKey(formerKey(key, job), ref)]);
  return keys.map((whole) => whole.slice(0, DEPTH[depth]));
}

/** Finds the user's keys that begin most like this one. */
export function similarPrefixes({ key, job }: Wanted): Key[] {
  const prefixes = job.readable.flatMap((ref) => {
    const whole = storeKey(key, ref);
    const lengths = [whole.length - 2, whole.length - 3, 0].map((length) => Math.max(length, DEPTH.required));
    return [...new Set(lengths)].map((length) => whole.slice(0, length));
  });
  return prefixes.slice(0, MOST_PREFIXES);
}

/** The best match first. */
export function cascade(wanted: Wanted, layer: Layer, restoreKeys: readonly string[]): Level[] {
  const { key, job } = wanted;
  const level = (name: string, depth: keyof typeof DEPTH, owner = key.job): Level => ({
    name,
    prefixes: prefixesOf({ job, key: { ...key, job: owner } }, depth),
  });
  const exact = (name: string): Level[] => (Object.keys(key.preferred).length > 0 ? [level(name, "exact")] : []);
  if (layer.kind === "download") return [...exact("these lock files"), level("the newest", "job")];
  return [
    ...exact("this job, with these lock files"),
    level("this job", "job"),
    ...restoreKeys.map((other) => level(`restore key ${other}`, "jobId", shortened(other))),
    ...(layer.borrow === false ? [] : [level("any job", "required")]),
  ];
}

/**
 * As the Actions cache searches: all keys in one ref before the next ref, and each key whole before it is a beginning.
 * @param byPieces the store finds whole pieces at once, and must be listed for anything else
 */
export function userKeyCascade({ key, job }: Wanted, given: UserKey, byPieces: boolean): Level[] {
  if (given.saveOnly) return [];
  const level = (text: string, prefix: Key): Level => ({ name: `"${text}"`, prefixes: [prefix] });
  return job.readable.flatMap((ref) => {
    const start = storeKey(key, ref).slice(0, DEPTH.required);
    const whole = (text: string): Key => storeKey({ ...key, userKey: shortened(text) }, ref);
    const levels = given.restoreKeys.flatMap((text) => {
      const uncut = endsInSeparator(text) ? [] : [whole(text), ...(byPieces ? [[...start, ...piecesOf(text)]] : [])];
      return [...uncut, [...start, ...piecesOf(text, true)]].map((prefix) => level(text, prefix));
    });
    return [level(given.key, whole(given.key)), ...levels];
  });
}
