import { Readable } from "node:stream";
import { type Ref, type Store, StoreError } from "@cache-presets/core";
import { EntryTable } from "../../../packages/core/src/testing/service/table.ts";
import { temporaryFolder } from "../rig.ts";
import { MAIN, MINUTE } from "./workload.ts";

const LIMITS = { uploads: 200, downloads: 1500 };
const MANIFEST_BYTES = 200e3;

const fullRef = ({ type, name }: Ref): string => `refs/${type}/${name}`;

/** A job that the service refuses goes on without it. */
export function unlessRefused(error: unknown): undefined {
  if (error instanceof StoreError) return undefined;
  throw error;
}

/** The stand-in service's entry table on a simulated clock. Entries have sizes, and no bodies. */
export class SimulatedCache {
  now = 0;
  /** Since the last `resetCounts`. Peaks are requests asked for in one minute, lookups among the downloads. */
  counts = { bytesUp: 0, refused: 0, uploads: 0, downloads: 0 };
  private readonly table = new EntryTable(temporaryFolder(), { now: () => this.now, onlyReadsCount: true });
  private readonly asked = { uploads: [] as number[], downloads: [] as number[] };
  private readonly manifests = new Map<string, Buffer>();
  private written = 0;

  resetCounts(): void {
    this.counts = { bytesUp: 0, refused: 0, uploads: 0, downloads: 0 };
  }

  private admit(kind: keyof typeof LIMITS): void {
    const times = this.asked[kind];
    while (this.now - (times[0] ?? this.now) >= MINUTE) times.shift();
    this.counts[kind] = Math.max(this.counts[kind], times.push(this.now));
    if (times.length <= LIMITS[kind]) return;
    this.counts.refused++;
    throw new StoreError("rate limited");
  }

  /** The key that matched. */
  find(ref: Ref, keys: readonly string[]): string | undefined {
    this.admit("downloads");
    return this.table.find([fullRef(ref), fullRef(MAIN)], keys, "")?.key;
  }

  /** Only this counts as use. */
  read(ref: Ref, key: string): boolean {
    const slot = this.table.find([fullRef(ref), fullRef(MAIN)], [key], "", 1);
    if (slot) this.table.use(slot);
    return slot !== undefined;
  }

  put(ref: Ref, key: string, size: number): void {
    this.admit("uploads");
    const slot = this.table.reserve(fullRef(ref), key, "");
    if (!slot) return;
    this.table.finalize(slot, size);
    this.counts.bytesUp += size;
  }

  /** Writes under a key that is never used twice, and returns that. */
  putNew(ref: Ref, prefix: string, size: number): string {
    const key = `${prefix}${`${this.written++}`.padStart(9, "0")}`;
    this.put(ref, key, size);
    return key;
  }

  /** What core sees of the cache in a job on this ref. */
  store(ref: Ref): Required<Pick<Store, "name" | "find" | "list" | "readBlob" | "putManifest">> {
    return {
      name: "github",
      list: () => Promise.reject(new Error("The cache cannot be listed.")),
      find: async (prefixes) => {
        const keys = prefixes.map((key) => `${key.join(".")}.`);
        const id = this.find(ref, keys);
        if (id === undefined) return undefined;
        const index = keys.findIndex((key) => id.startsWith(key));
        return { id, index, read: async () => (this.read(ref, id) && this.manifests.get(id)) || Buffer.alloc(0) };
      },
      readBlob: async (id) => (this.find(ref, [id]) === id && this.read(ref, id) ? Readable.from([]) : undefined),
      putManifest: async (key, manifest) => {
        const id = this.putNew(ref, `${key.join(".")}.`, MANIFEST_BYTES);
        this.manifests.set(id, manifest);
        return { id, transferred: MANIFEST_BYTES };
      },
    };
  }
}
