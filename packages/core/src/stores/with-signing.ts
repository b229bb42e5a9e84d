import type { Log } from "../job/host.ts";
import { isUnder } from "../keys/keys.ts";
import { UntrustedError, unlessDamaged } from "../system/errors.ts";
import { keyOf } from "./ids.ts";
import { type Signing, UNSIGNED } from "./signing.ts";
import type { Found, Key, Store } from "./store.ts";

/** The store says under which key an entry lies, and a hostile one may say anything. So that is held against the lookup. */
async function readTrusted(found: Found, prefix: Key, signing: Signing): Promise<Buffer> {
  const key = keyOf(found.id);
  if (found.unsigned) throw new UntrustedError(UNSIGNED);
  if (!isUnder(key, prefix)) throw new UntrustedError("it belongs to another key");
  const entry = await found.read();
  const objection = signing.objection(key, entry);
  if (objection) throw new UntrustedError(objection);
  return entry;
}

/** Signs each manifest that is put. One that is found, and that no trusted key signed, cannot be read. */
export function withSigning(store: Store, signing: Signing, log: Pick<Log, "warn">): Store {
  const find: Store["find"] = async (prefixes, options) => {
    const found = await store.find(prefixes);
    if (!found) return undefined;
    const prefix = prefixes[found.index] ?? [];
    const read = (): Promise<Buffer> =>
      readTrusted(found, prefix, signing).catch((error: unknown) => {
        // A first segment alone holds no repository, so what it finds may be none of this job's business.
        if (error instanceof UntrustedError && prefix.length > 1)
          log.warn(`Passed over ${found.id} in ${store.name}: ${error.message}.`);
        throw error;
      });
    // A caller that will not read it must not count it either.
    if (!options?.lookupOnly || (await read().catch(unlessDamaged))) return { ...found, read };
    const passed = found.index + 1;
    const next = passed < prefixes.length ? await find(prefixes.slice(passed), options) : undefined;
    return next && { ...next, index: passed + next.index };
  };

  return {
    ...store,
    find: signing.checks ? find : store.find,
    putManifest: async (key, manifest, ...rest) => store.putManifest(key, signing.sign(key, manifest), ...rest),
  };
}
