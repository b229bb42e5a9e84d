// Which manifests and packs no job will read again, whatever the store.
import type { Key } from "../keys/keys.ts";

/** A job's snapshot for older lock files still serves a branch that has those, until it has been unread this long. */
const OLDER_LOCK_FILES_MS = 24 * 3_600_000;

/** What a job's snapshots for all lock files have in common. A verdict's key, or a user's own, stands alone. */
export function jobOf(key: Key): string {
  const isOfLayer = key.length === 5 && key.slice(1).every((segment) => /^[0-9a-f]{16}$/.test(segment));
  return (isOfLayer ? key.slice(0, -1) : key).join(".");
}

/** The keys of newer manifests. A lookup gives the newest under a key, so one with the same key is superseded at once. */
export class Successors {
  private readonly keys = new Set<string>();

  add(key: Key): void {
    this.keys.add(key.join(".")).add(jobOf(key));
  }

  supersede(key: Key, unreadMs: number): boolean {
    return this.keys.has(key.join(".")) || (unreadMs > OLDER_LOCK_FILES_MS && this.keys.has(jobOf(key)));
  }
}

interface Naming {
  /** `undefined` if the manifest cannot be read just now. */
  readonly packs: readonly string[] | undefined;
}

/**
 * Tells whether a pack can go with the manifests that are `gone`. One that no manifest names may belong to one that cannot
 * be read, or, unless it `isAbandoned`, to a save that is under way.
 */
export function freedBy(
  gone: readonly Naming[],
  kept: readonly Naming[],
): (id: string, isAbandoned: boolean) => boolean {
  const namedBy = (manifests: readonly Naming[]): Set<string> => new Set(manifests.flatMap(({ packs }) => packs ?? []));
  const [released, needed, allRead] = [namedBy(gone), namedBy(kept), kept.every(({ packs }) => packs)];
  return (id, isAbandoned) => !needed.has(id) && (released.has(id) || (allRead && isAbandoned));
}
