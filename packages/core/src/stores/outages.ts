import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Host } from "../job/host.ts";
import { digest } from "../system/digest.ts";
import { messageOf, ReadOnlyError, StoreError } from "../system/errors.ts";
import { readText } from "../system/files.ts";

interface Named {
  readonly name: string;
}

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
    const known = this.down[store.name] ?? (this.host.kind === "runner" ? readText(this.marker(store)) : undefined);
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
      if (error instanceof ReadOnlyError) return undefined;
      this.host.log.warn(`The job goes on without the store ${store.name}: ${error.message}`);
      return undefined;
    }
  }

  /** Marks a store as down, for the job's other actions too. */
  note(store: Named, cause: string): void {
    this.down[store.name] = cause;
    try {
      if (this.host.kind === "runner") writeFileSync(this.marker(store), cause);
    } catch (error) {
      // The outage may be this very disk being full, which must not stop the other stores.
      this.host.log.debug(`Could not note the outage: ${messageOf(error)}`);
    }
  }

  private marker(store: Named): string {
    return join(this.host.jobFolder, `cache-presets-down-${digest(store.name)}`);
  }
}
