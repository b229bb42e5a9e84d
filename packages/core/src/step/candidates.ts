import type { Log } from "../job/host.ts";
import { describeRef, type Ref } from "../job/refs.ts";
import {
  describeChanges,
  isUnder,
  type LayerKey,
  type Level,
  level,
  sameJob,
  similarKeys,
  storeKey,
} from "../keys/keys.ts";
import { OPEN, textOfPieces } from "../keys/user-keys.ts";
import type { Layer } from "../preset/layer.ts";
import { parseManifest } from "../snapshot/envelope.ts";
import type { Manifest } from "../snapshot/manifest.ts";
import type { Found, Key, Store } from "../stores/store.ts";
import { digest } from "../system/digest.ts";
import { DamagedError } from "../system/errors.ts";

export const FIRST_RUN = "first run of this job";

/** Of a level for one ref: one for each format. */
const PREFIXES_OF_A_REF = 2;
const PREFIXES_OF_A_LOOKUP = 8;

type Lookup = { readonly prefix: Key; readonly level: Level }[];

/** Within a lookup a near ref beats a better match, so levels share one only when there is but one ref to read. */
function lookupsFor(levels: readonly Level[]): Lookup[] {
  const lookups = levels.map((step) => step.prefixes.map((prefix) => ({ prefix, level: step })));
  if (lookups.some((lookup) => lookup.length > PREFIXES_OF_A_REF)) return lookups;
  const all = lookups.flat();
  return Array.from({ length: Math.ceil(all.length / PREFIXES_OF_A_LOOKUP) }, () =>
    all.splice(0, PREFIXES_OF_A_LOOKUP),
  );
}

type Finder = Pick<Store, "name" | "find" | "list" | "findsByText">;

const isOpen = (prefix: Key): boolean => prefix.at(-1)?.endsWith(OPEN) === true;

/** Most stores know only whole segments. The newest under those mostly begins as is wanted. */
async function findIn(store: Finder, prefixes: readonly Key[], lookupOnly: boolean): Promise<Found | undefined> {
  if (store.findsByText || !prefixes.some(isOpen)) return store.find(prefixes, { lookupOnly });
  for (const [index, prefix] of prefixes.entries()) {
    let found = await store.find([isOpen(prefix) ? prefix.slice(0, -1) : prefix], { lookupOnly });
    if (found && !isUnder(found.id.split("."), prefix)) {
      const listed = (await store.list?.())?.find(({ key }) => isUnder(key, prefix));
      found = listed && (await store.find([listed.key], { lookupOnly }));
    }
    if (found) return { ...found, index };
  }
  return undefined;
}

/** Yields each distinct manifest that the cascade finds, the best first. It looks up no more than is asked for. */
export async function* candidates(
  store: Finder,
  levels: readonly Level[],
  log: Pick<Log, "debug">,
  lookupOnly = false,
): AsyncGenerator<Found & { level: Level }> {
  const seen = new Set<string>();
  for (let lookup of lookupsFor(levels)) {
    while (lookup.length > 0) {
      const prefixes = lookup.map(({ prefix }) => prefix);
      const found = await findIn(store, prefixes, lookupOnly);
      const names = [...new Set(lookup.map((one) => one.level.name))].join("; ");
      const keys = prefixes.map((key) => key.join(".")).join(", ");
      log.debug(`Looked in ${store.name} for ${names} (${keys}): ${found?.id ?? "nothing"}`);
      const match = found && lookup[found.index];
      if (!match) break;
      if (!seen.has(found.id)) yield { ...found, level: match.level };
      seen.add(found.id);
      lookup = lookup.slice(found.index + 1);
    }
  }
}

/** Reads a manifest, and makes sure that it is what it was filed as. */
export async function readManifest(found: Found, step: Level): Promise<{ manifest: Manifest; bytes: Buffer }> {
  const bytes = await found.read();
  const manifest = parseManifest(bytes);
  const filed = storeKey(manifest.key, manifest.origin.ref, manifest.format);
  const key = (manifest.format === 1 && step.renamed?.(manifest.key)) || manifest.key;
  if (step.prefixes.some((prefix) => isUnder(filed, prefix))) return { manifest: { ...manifest, key }, bytes };
  throw new DamagedError("the manifest does not belong to its key");
}

/** `undefined` for one that cannot be read. */
export async function usableManifest(found: Found, step: Level): Promise<Manifest | undefined> {
  try {
    return (await readManifest(found, step)).manifest;
  } catch (error) {
    if (error instanceof DamagedError) return undefined;
    throw error;
  }
}

/** The newest snapshot at one level, unless it is unreadable or among those to pass over. */
export async function newest(
  store: Pick<Store, "find">,
  step: Level,
  known: readonly (string | undefined)[] = [],
): Promise<{ id: string; manifest: Manifest } | undefined> {
  const found = await store.find(step.prefixes);
  if (!found || known.includes(found.id)) return undefined;
  const manifest = await usableManifest(found, step);
  return manifest && { id: found.id, manifest };
}

export async function hasAllPacks(store: Pick<Store, "hasPack">, { packs }: Manifest): Promise<boolean> {
  return (await Promise.all(packs.map((pack) => store.hasPack(pack.id)))).every(Boolean);
}

/** Why a snapshot that a lookup found must not be restored, if it must not. */
export function objectionTo(found: LayerKey, key: LayerKey, { pinned, userKey }: Layer): string | undefined {
  if (pinned) return describeChanges(found.preferred, key.preferred).join(", ") || undefined;
  if (!userKey || found.userKey === key.userKey) return undefined;
  const begins = userKey.restoreKeys.some((text) => found.userKey?.startsWith(text));
  return begins && !userKey.refuses?.(found.userKey ?? "") ? undefined : `"${found.userKey}" is only a similar key`;
}

/** Why a snapshot that can be used is not quite this job's, for these lock files. */
export function causesOfMismatch(found: LayerKey, key: LayerKey): string[] {
  if (found.userKey !== key.userKey) return [`it has the key "${found.userKey}", as none has "${key.userKey}"`];
  return sameJob(found, key) ? describeChanges(found.preferred, key.preferred) : [FIRST_RUN];
}

/** By ids where it can: a large folder's manifest takes a second to read, and every new key is a miss. */
async function causeOfKeyMiss(store: Store, key: LayerKey, refs: readonly Ref[]): Promise<string> {
  const anyPaths = level("the nearest", key, refs, "layer");
  const [similar, any] = await Promise.all(
    [similarKeys(key, refs), anyPaths].map(({ prefixes }) => store.find(prefixes, { lookupOnly: true })),
  );
  const none = `nothing has the key "${key.userKey}" in ${refs.map(describeRef).join(" or ")}`;
  const other = any?.id.split(".").at(-2) === digest(key.userKey) ? await usableManifest(any, anyPaths) : undefined;
  const changes = other ? describeChanges(other.key.required, key.required) : [];
  if (changes.length > 0) return `${none} as this step needs it: ${changes.join(", ")}`;
  return similar
    ? `${none}. The nearest for these paths is like "${textOfPieces(similar.id.split(".").slice(2, -2))}"`
    : `${none}, and nothing was saved for these paths`;
}

/** Why nothing can be used, as far as the layer's newest snapshot with other required parts shows. */
export async function causesOfMiss(store: Store, key: LayerKey, refs: readonly Ref[]): Promise<string[]> {
  if (key.userKey !== undefined) return [await causeOfKeyMiss(store, key, refs)];
  const nearest = (await newest(store, level("the nearest", key, refs, "layer")))?.manifest;
  const changes = nearest ? describeChanges(nearest.key.required, key.required) : [];
  if (!nearest || changes.length === 0) return [];
  return sameJob(nearest.key, key)
    ? changes
    : [`${changes.join(", ")}, compared with another job's snapshot (${nearest.origin.job})`];
}
