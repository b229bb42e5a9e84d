import { formerStoreKey, presentKey } from "../format-1/keys.ts";
import type { Log } from "../job/host.ts";
import type { Level, Wanted } from "../keys/cascade.ts";
import { isUnder, storeKey } from "../keys/keys.ts";
import { OPEN } from "../keys/user-keys.ts";
import { parseManifest } from "../snapshot/envelope.ts";
import { FORMAT, type Manifest } from "../snapshot/manifest.ts";
import type { Found, Key, Store } from "../stores/store.ts";
import { DamagedError, unlessDamaged } from "../system/errors.ts";

/** Of a level for one ref: one for each format. */
const PREFIXES_OF_A_REF = 2;
const PREFIXES_OF_A_LOOKUP = 8;

type Lookup = { readonly prefix: Key; readonly level: Level }[];
type Finder = Pick<Store, "name" | "find" | "list" | "findsByText">;

/** Within a lookup a near ref beats a better match, so levels share one only when there is but one ref to read. */
function lookupsFor(levels: readonly Level[]): Lookup[] {
  const lookups = levels.map((level) => level.prefixes.map((prefix) => ({ prefix, level })));
  if (lookups.some((lookup) => lookup.length > PREFIXES_OF_A_REF)) return lookups;
  const all = lookups.flat();
  return Array.from({ length: Math.ceil(all.length / PREFIXES_OF_A_LOOKUP) }, () =>
    all.splice(0, PREFIXES_OF_A_LOOKUP),
  );
}

const isOpen = (prefix: Key): boolean => prefix.at(-1)?.endsWith(OPEN) === true;

/** Most stores know only whole segments. The newest under those mostly begins as is wanted. */
async function findIn(store: Finder, prefixes: readonly Key[], lookupOnly: boolean): Promise<Found | undefined> {
  if (store.findsByText || !prefixes.some(isOpen)) return store.find(prefixes, { lookupOnly });
  for (const [index, prefix] of prefixes.entries()) {
    let found = await store.find([isOpen(prefix) ? prefix.slice(0, -1) : prefix], { lookupOnly });
    if (found && !isUnder(found.id.split("."), prefix)) {
      const listed = (await store.list()).find(({ key }) => isUnder(key, prefix));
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

/** Throws a `DamagedError` unless the bytes are a manifest that belongs under one of the prefixes. */
export function manifestUnder(prefixes: readonly Key[], bytes: Buffer, { key, job }: Wanted): Manifest {
  const manifest = parseManifest(bytes);
  const isPresent = manifest.format === FORMAT;
  const filed = (isPresent ? storeKey : formerStoreKey)(manifest.key, manifest.origin.ref);
  if (!prefixes.some((prefix) => isUnder(filed, prefix)))
    throw new DamagedError("the manifest does not belong to its key");
  return isPresent ? manifest : { ...manifest, key: presentKey(manifest.key, key, job) };
}

/** The newest snapshot under the first prefix that has any, unless it is unreadable or among the ids to pass over. */
export async function newest(
  store: Pick<Store, "find">,
  wanted: Wanted,
  prefixes: readonly Key[],
  passedOver: readonly (string | undefined)[] = [],
): Promise<Manifest | undefined> {
  const found = await store.find(prefixes);
  if (!found || passedOver.includes(found.id)) return undefined;
  return found
    .read()
    .then((bytes) => manifestUnder(prefixes, bytes, wanted))
    .catch(unlessDamaged);
}

export async function hasAllPacks(store: Pick<Store, "hasPack">, { packs }: Manifest): Promise<boolean> {
  return (await Promise.all(packs.map((pack) => store.hasPack(pack.id)))).every(Boolean);
}
