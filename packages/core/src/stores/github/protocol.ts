import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";

/** The one file, or folder of pieces, in every cache entry. Its name goes into the entry's version, so it must never change. */
export const ENTRY_FILE = "cache-presets-entry";

/** The bytes of the entry in a call's folder. `undefined` if there is none, or it is of neither kind. */
export function entrySize(folder: string): number | undefined {
  const path = join(folder, ENTRY_FILE);
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.isFile() ? stats.size : undefined;
  const sizeOf = (name: string): number => lstatSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0;
  return readdirSync(path).reduce((sum, name) => sum + sizeOf(name), 0);
}

/** One call of `@actions/cache`, which the store sends to its client process. */
export interface Call {
  readonly id: number;
  readonly action: "lookup" | "restore" | "save";
  readonly keys: readonly string[];
  /** The call's own folder, which holds `ENTRY_FILE`. */
  readonly folder: string;
  /** A restored entry may not grow past this. */
  readonly maxBytes?: number;
  /** Compresses in about half the time, to about an eighth more bytes. */
  readonly hasty?: boolean;
}

/** Sent ahead of a restore's reply, once its download is over. */
export interface Arrival {
  readonly arrived: number;
}

export interface Reply {
  readonly id: number;
  /** The key that was matched or saved. Absent after a miss or a fault. */
  readonly key?: string;
  readonly transferred: number;
  /** An `outage` is the service's fault. Any other is this entry's or this transfer's. */
  readonly fault?: { readonly outage: boolean; readonly message: string };
}
