// The Actions cache. Each manifest and each pack is one entry, under a key that is never used twice.
// Keys and versions are a stored format, which docs/formats.md describes.
import { archiveVersion, unarchive } from "../../format-1/archive.ts";
import { sha256 } from "../../system/digest.ts";
import { StoreError } from "../../system/errors.ts";
import { openHttp } from "../../system/http.ts";
import { corrupt, readAll } from "../manifest-bytes.ts";
import { type Backend, MAX_MANIFEST_BYTES, type StoreContext } from "../store.ts";
import { Client } from "./client.ts";
import { asLabel, checkLabel, putLabel } from "./labels.ts";
import { manifestName, PACK_KEY, packName, parseManifestName, prefixOf } from "./names.ts";

/** A lookup has one version. Ours is the one that format 1 got from `@actions/cache`, so one lookup finds both. */
const VERSION = sha256("cache-presets-entry|zstd-without-long|1.0");
const ZSTD_MAGIC = "28b52ffd";

const checksumOf = (entry: Buffer): string => sha256(entry).slice(0, 16);
const unlistable = (): Promise<never> =>
  Promise.reject(new StoreError('This store cannot be listed or pruned. Use "gh cache list" and "gh cache delete".'));

export function openActionsCache(context: StoreContext): Backend {
  const http = openHttp(context, "the service");
  const client = new Client(context.env, http);
  const formerVersion = archiveVersion(context.env);
  const versionOf = (id: string): string =>
    PACK_KEY.test(id) || (id.includes(".") && parseManifestName(id).checksum) ? VERSION : formerVersion;

  async function readManifest(id: string): Promise<Buffer> {
    const { checksum } = parseManifestName(id);
    const [entry] = await Promise.all([client.read(id, versionOf(id)).then(readAll), checkLabel(client, id)]);
    if (checksum && checksumOf(entry) !== checksum) throw corrupt();
    // Earlier releases put each manifest in an archive.
    return !checksum || entry.toString("hex", 0, 4) === ZSTD_MAGIC ? unarchive(entry, MAX_MANIFEST_BYTES) : entry;
  }

  return {
    async find(keys) {
      const [prefixes, versions] = [keys.map(prefixOf), [...new Set([VERSION, formerVersion])]];
      const ids = await Promise.all(versions.map((version) => client.find(prefixes, version)));
      const found = ids.flatMap((id = "", at) => {
        const { unique, checksum } = parseManifestName(id);
        const index = prefixes.findIndex((prefix) => id.startsWith(prefix));
        // An archive of another kind of machine cannot be read, but may hide one under a later prefix.
        const rank = checksum || versions[at] === formerVersion ? unique : "";
        return index < 0 ? [] : { id, index, rank, unsigned: !checksum, read: () => readManifest(id) };
      });
      return found.sort((a, b) => a.index - b.index || (a.rank < b.rank ? 1 : -1))[0];
    },
    async putManifest(key, manifest, packs, wanted, after) {
      const [checksum, label] = [checksumOf(manifest), asLabel(wanted)];
      const writing = client.write(() => manifestName(key, checksum, packs, label), VERSION, [manifest], { after });
      return (await Promise.all([writing, label && putLabel(client, label, checksum, { after })]))[0];
    },
    writeBlob: (bytes, key, onNamed) => client.write(() => packName(key), VERSION, bytes, { onNamed }),
    readBlob: (id, range) => client.read(id, versionOf(id), range),
    hasPack: async (id) => (await client.locate(id, versionOf(id))) !== undefined,
    list: unlistable,
    prune: unlistable,
    now: unlistable,
    close: http.close,
  };
}
