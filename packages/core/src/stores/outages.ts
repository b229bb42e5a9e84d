import type { Host } from "../job/host.ts";
import { addNotes, readNotes } from "../job/notes.ts";
import { digest } from "../system/digest.ts";
import { ReadOnlyError, StoreError } from "../system/errors.ts";
import { unlessUnreadable } from "../system/files.ts";

type Named = { readonly name: string };

const topicOf = ({ name }: Named): string => `down-${digest(name)}`;

/** A store that has failed costs one wait and one warning: no later layer, step or action of the job tries it again. */
export class Outages {
  private readonly host: Host;
  private readonly down: Record<string, string>;

  constructor(host: Host, down: Record<string, string> = {}) {
    this.host = host;
    this.down = down;
  }

  /** Why the store is out of use, if it is. */
  of(store: Named): string | undefined {
    const known =
      this.down[store.name] ?? (this.host.kind === "runner" ? readNotes(this.host, topicOf(store))[0] : undefined);
    if (known) this.down[store.name] = known;
    return known;
  }

  /** Runs work on a store. `undefined` if the store is down, or goes down. */
  async attempt<T>(store: Named, work: () => Promise<T>): Promise<T | undefined> {
    if (this.of(store)) return undefined;
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      if (this.of(store)) return undefined;
      this.note(store, error.message);
      // The save tells of that, in one line.
      if (!(error instanceof ReadOnlyError))
        this.host.log.warn(`The job goes on without the store ${store.name}: ${error.message}`);
      return undefined;
    }
  }

  /** Marks a store as down, for the job's other actions too. */
  note(store: Named, cause: string): void {
    this.down[store.name] = cause;
    // The outage may be this very disk being full, which must not stop the other stores.
    if (this.host.kind === "runner") unlessUnreadable(() => addNotes(this.host, topicOf(store), [cause]));
  }
}
