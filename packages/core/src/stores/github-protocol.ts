/** The one file in every cache entry. Its name goes into the entry's version, so it must never change. */
export const ENTRY_FILE = "cache-presets-entry";

/** One call of `@actions/cache`, which the store sends to its client process. */
export interface Call {
  readonly id: number;
  readonly action: "lookup" | "restore" | "save";
  readonly keys: readonly string[];
  /** The call's own folder, which holds `ENTRY_FILE`. */
  readonly folder: string;
  /** A restored file may not grow past this. */
  readonly maxBytes: number;
}

export interface Reply {
  readonly id: number;
  /** The key that was matched or saved. Absent after a miss or a fault. */
  readonly key?: string;
  readonly transferred: number;
  /** An `outage` is the service's fault. Any other is this entry's or this transfer's. */
  readonly fault?: { readonly outage: boolean; readonly message: string };
}
