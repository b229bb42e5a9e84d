import { closeSync, openSync, readSync, rmSync, truncateSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { CacheEntry, ServiceOptions } from "./types.ts";

const WEEK = 7 * 86_400_000;

export interface Slot extends CacheEntry {
  readonly id: number;
  size: number;
  createdAt: number;
  usedAt: number;
  /** Orders uses that the clock cannot tell apart. */
  lastUse: number;
}

/** The service's rules, apart from any protocol: what a lookup finds, what may be written, and what goes. */
export class EntryTable {
  readonly #folder: string;
  readonly #options: ServiceOptions;
  readonly #reserved = new Set<Slot>();
  /** In the order in which they were finalized. */
  readonly #stored = new Set<Slot>();
  #counter = 0;

  constructor(folder: string, options: ServiceOptions) {
    this.#folder = folder;
    this.#options = options;
  }

  now(): number {
    return (this.#options.now ?? Date.now)();
  }

  all(): Slot[] {
    for (const slot of [...this.#stored, ...this.#reserved]) if (this.now() - slot.usedAt > WEEK) this.remove(slot);
    return [...this.#stored];
  }

  /** Keys before `firstPrefix` match only whole. */
  find(refs: readonly string[], keys: readonly string[], version: string, firstPrefix = 0): Slot | undefined {
    const shownBefore = this.#options.visibleAfter ? this.now() - this.#options.visibleAfter : Infinity;
    const visible = this.all().filter((slot) => slot.version === version && slot.createdAt <= shownBefore);
    for (const ref of refs) {
      const own = visible.filter((slot) => slot.ref === ref);
      for (const [index, key] of keys.map((text) => this.#spelled(text)).entries()) {
        const begins = (slot: Slot): boolean => index >= firstPrefix && slot.key.startsWith(key);
        const found = own.find((slot) => slot.key === key) ?? own.findLast(begins);
        if (found) return this.#options.onlyReadsCount ? found : this.use(found);
      }
    }
    return undefined;
  }

  /** `undefined` if the entry exists, or another writer has reserved it. */
  reserve(ref: string, key: string, version: string): Slot | undefined {
    if (this.#among([...this.all(), ...this.#reserved], ref, key, version)) return undefined;
    const id = ++this.#counter;
    const times = { createdAt: this.now(), usedAt: this.now(), lastUse: id };
    const slot = { id, key: this.#spelled(key), version, ref, size: 0, path: join(this.#folder, `${id}`), ...times };
    writeFileSync(slot.path, "");
    this.#reserved.add(slot);
    return slot;
  }

  reservation(ref: string, key: string, version: string): Slot | undefined {
    return this.#among([...this.#reserved], ref, key, version);
  }

  reservationById(id: number): Slot | undefined {
    return [...this.#reserved].find((slot) => slot.id === id);
  }

  isStored(slot: Slot): boolean {
    return this.#stored.has(slot);
  }

  finalize(slot: Slot, size: number): void {
    this.#reserved.delete(slot);
    this.#stored.add(Object.assign(this.use(slot), { size, createdAt: this.now() }));
    const byUse = this.all().sort((a, b) => a.lastUse - b.lastUse);
    let total = byUse.reduce((sum, each) => sum + each.size, 0);
    for (const oldest of byUse) {
      if (total <= (this.#options.capacity ?? 10 * 1024 ** 3)) break;
      total -= oldest.size;
      this.remove(oldest);
    }
  }

  remove(slot: Slot): void {
    this.#stored.delete(slot);
    this.#reserved.delete(slot);
    rmSync(slot.path, { force: true });
  }

  damage(slot: Slot, how: "cut" | "corrupt"): void {
    const middle = Math.floor(slot.size / 2);
    if (how === "cut") {
      slot.size = middle;
      truncateSync(slot.path, middle);
      return;
    }
    const fd = openSync(slot.path, "r+");
    const bytes = Buffer.alloc(16);
    const count = readSync(fd, bytes, 0, bytes.length, middle);
    writeSync(fd, garble(bytes), 0, count, middle);
    closeSync(fd);
  }

  #among(slots: readonly Slot[], ref: string, key: string, version: string): Slot | undefined {
    return slots.find((slot) => slot.ref === ref && slot.key === this.#spelled(key) && slot.version === version);
  }

  #spelled(key: string): string {
    return this.#options.lowerCaseKeys ? key.toLowerCase() : key;
  }

  use(slot: Slot): Slot {
    return Object.assign(slot, { usedAt: this.now(), lastUse: ++this.#counter });
  }
}

export function garble(bytes: Uint8Array): Uint8Array {
  return bytes.map((byte) => byte + 1);
}
