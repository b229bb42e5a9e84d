import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../system/errors.ts";
import { ownMark } from "../../system/leftovers.ts";
import { pauseBeforeRenaming } from "../../system/writing.ts";
import { type StoreContext, uniqueName } from "../store.ts";
import type { Layout } from "./layout.ts";

/** Not the synchronous one: a network drive may hang. */
function move(from: string, to: string, failures = 0): Promise<void> {
  return rename(from, to).catch(async (error: unknown) => {
    const pause = pauseBeforeRenaming(error, failures);
    if (pause === undefined) throw error;
    await sleep(pause);
    return move(from, to, failures + 1);
  });
}

/** Adds to a folder that other jobs read and clean at the same time. */
export class Writer {
  private readonly layout: Layout;
  private readonly context: StoreContext;
  private readonly claims = new Map<string, string>();

  constructor(layout: Layout, context: StoreContext) {
    this.layout = layout;
    this.context = context;
  }

  /** For bookkeeping that a read-only folder refuses, and that no job depends on. */
  async bestEffort(what: string, work: Promise<unknown>): Promise<void> {
    await work.catch((error: unknown) => this.context.log.debug(`Could not ${what} in the store: ${messageOf(error)}`));
  }

  async createFolders(): Promise<void> {
    const { work, packs, manifests } = this.layout;
    for (const folder of [work, packs, manifests]) await mkdir(folder, { recursive: true });
  }

  /** The file appears whole or not at all. */
  async publish(destination: string, bytes: Buffer | AsyncIterable<Uint8Array>): Promise<void> {
    const part = join(this.layout.work, `${uniqueName()}.${ownMark()}.part`);
    try {
      await writeFile(part, bytes);
      this.context.signal.throwIfAborted();
      await move(part, destination);
    } catch (error) {
      await this.bestEffort("remove an unfinished file", rm(part, { force: true }));
      throw error;
    }
  }

  /** Keeps other jobs' cleanup away from a pack until a manifest names it. */
  async claim(id: string): Promise<void> {
    if (this.claims.has(id)) return;
    const file = join(this.layout.work, `${uniqueName()}.claims.${id}`);
    this.claims.set(id, file);
    await writeFile(file, ownMark());
  }

  async dropClaims(ids: readonly string[] = [...this.claims.keys()]): Promise<void> {
    for (const id of ids) {
      const file = this.claims.get(id);
      this.claims.delete(id);
      if (file) await this.bestEffort("drop a claim", rm(file, { force: true }));
    }
  }
}
