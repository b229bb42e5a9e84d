import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { createGunzip, createGzip } from "node:zlib";
import { archiveVersion, unarchive } from "../../format-1/archive.ts";
import { sha256 } from "../../system/digest.ts";
import { tooShort } from "../../system/download.ts";
import { DamagedError } from "../../system/errors.ts";
import { guarded } from "../guard.ts";
import { atMost, packsOver, twice } from "../packs.ts";
import { MAX_MANIFEST_BYTES, type Store, type StoreContext, uniqueName } from "../store.ts";
import { Client, NO_ENTRY } from "./client.ts";
import { ENTRY_FILE, unwrap, wrap } from "./envelope.ts";
import { asLabel, checkLabel, putLabel } from "./labels.ts";
import { BLOB_PREFIX, manifestName, parseManifestName, prefixOf } from "./names.ts";
import { upkeepOf } from "./upkeep.ts";

// Keys and versions are a stored format, which docs/formats.md describes.

/** A lookup has one version. Ours is the one that release 1.0 got from `@actions/cache`, so one lookup finds both. */
const VERSION = sha256(`${ENTRY_FILE}|zstd-without-long|1.0`);
const GZIP = { encoder: () => createGzip({ level: 1 }), decoder: createGunzip };

const checksumOf = (entry: Buffer): string => sha256(entry).slice(0, 16);

function unreadable(what: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof DamagedError ? new DamagedError(`${what} unreadable (${error.message})`) : error;
  };
}

class Entries {
  readonly client: Client;
  /** The version of the archives that release 1.0 wrote, and could read, on a machine like this. */
  private readonly archives: string;

  constructor(context: StoreContext) {
    this.client = new Client(context);
    this.archives = archiveVersion(context.env);
  }

  versionOf(id: string): string {
    return id.startsWith(BLOB_PREFIX) || (id.includes(".") && parseManifestName(id).checksum) ? VERSION : this.archives;
  }

  async find(prefixes: readonly string[]): Promise<{ id: string; index: number } | undefined> {
    const versions = [...new Set([VERSION, this.archives])];
    const ids = await Promise.all(versions.map((version) => this.client.find(prefixes, version)));
    const found = ids.flatMap((id = "", at) => {
      const { unique, checksum } = parseManifestName(id);
      const index = prefixes.findIndex((prefix) => id.startsWith(prefix));
      // An archive that this machine cannot unpack is no candidate, but may hide one under a later prefix.
      return index < 0 ? [] : [{ id, index, rank: checksum || versions[at] === this.archives ? unique : "" }];
    });
    const [best] = found.sort((a, b) => a.index - b.index || (a.rank < b.rank ? 1 : -1));
    return best && { id: best.id, index: best.index };
  }

  async readManifest(id: string): Promise<Buffer> {
    const { checksum } = parseManifestName(id);
    return twice(async () => {
      const chunks = await this.client.read(id, this.versionOf(id));
      if (!chunks) throw new DamagedError("it was evicted");
      const entry = await buffer(atMost(MAX_MANIFEST_BYTES, chunks));
      if (!checksum) return unarchive(entry, MAX_MANIFEST_BYTES);
      if (checksumOf(entry) !== checksum) throw new DamagedError("it is cut short or corrupt");
      return unwrap(entry);
    });
  }
}

function open(context: StoreContext): Store {
  const entries = new Entries(context);
  const { client } = entries;
  const blobs: Pick<Store, "readBlob" | "writeBlob"> = {
    writeBlob: (bytes) => client.write(() => BLOB_PREFIX + uniqueName(), VERSION, bytes),
    async readBlob(id, range) {
      if (id !== NO_ENTRY) return client.read(id, entries.versionOf(id), range);
      return range ? Promise.reject(tooShort()) : Readable.from([]);
    },
  };
  const packs = packsOver(blobs, GZIP, context.temp);

  return {
    name: "github",
    ...blobs,
    async find(prefixes) {
      const found = await entries.find(prefixes.map(prefixOf));
      if (!found) return undefined;
      const archived = !parseManifestName(found.id).checksum;
      const read = (): Promise<Buffer> => entries.readManifest(found.id).catch(unreadable("manifest"));
      return { ...found, archived, read: async () => (await Promise.all([read(), checkLabel(client, found.id)]))[0] };
    },
    async putManifest(key, manifest, named, wanted) {
      const entry = wrap(manifest);
      const [checksum, label] = [checksumOf(entry), asLabel(wanted)];
      const name = (): string => manifestName(key, checksum, named, label);
      return (await Promise.all([client.write(name, VERSION, [entry]), label && putLabel(client, label, checksum)]))[0];
    },
    hasPack: async (id) => id === NO_ENTRY || (await client.locate(id, entries.versionOf(id))) !== undefined,
    getPack: (id, size) => packs.getPack(id, size).catch(unreadable("pack")),
    putPack: packs.putPack,
    close: () => client.close(),
  };
}

/** The Actions cache. Each manifest and each blob is one entry, under a key that is never used twice. */
export function githubStore(context: StoreContext): Store {
  const store = guarded("the Actions cache", context, open);
  const properties = { rationed: true, evictsByUse: true, hasOwnScopes: true, findsByText: true };
  return { ...store, ...properties, upkeep: upkeepOf(store, context) };
}
