// Run by root, as in a container job, actions/cache's tar keeps owners and the set-user-id, set-group-id and sticky bits.
// A manifest has none of them, so they travel in a file of the snapshot. A stored format: docs/formats.md describes it.
import { chmodSync, lchownSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onDisk, type PresetContext, type Root, readText, type UserPaths, unlessUnreadable } from "@cache-presets/core";

export interface Owners {
  /** Those of the paths, and last the one with the file of owners. */
  readonly roots: readonly Root[];
  /** Comes before the scan. */
  prepare(): void;
  giveBack(): void;
}

const NOTE = /^(\d{1,9}):(\d{1,9}):([0-7]{1,4})$/;

export function ownersOf(paths: UserPaths, { scratch, step }: Pick<PresetContext, "scratch" | "step">): Owners {
  const folder = join(scratch, "owners");
  const file = join(folder, "owners");
  const isRoot = process.getuid?.() === 0;
  const found = new Map<string, string>();
  const noting = (root: Root): Root => ({
    ...root,
    onScanned(relative, { uid, gid, mode }) {
      if (uid || gid || mode & 0o7000n)
        found.set(`${root.name}/${relative}`, `${uid}:${gid}:${(mode & 0o7777n).toString(8)}`);
    },
  });
  // It is filled when the scan comes to it, which spares a second look at every file.
  const ownRoot: Root = {
    // No line of `path` starts with `#`, so none has a root of this name.
    name: "#owners",
    path: folder,
    skip: () => step === "save" && found.size === 0,
    standIn() {
      writeFileSync(file, JSON.stringify(Object.fromEntries(found)));
      return file;
    },
  };
  return {
    roots: [...(isRoot ? paths.roots.map(noting) : paths.roots), ownRoot],
    prepare() {
      rmSync(file, { force: true });
      mkdirSync(folder, { recursive: true });
      writeFileSync(file, "");
    },
    giveBack() {
      const text = isRoot && readText(file);
      if (!text) return;
      const notes: Record<string, unknown> = JSON.parse(text);
      // The disk's list leads, so that a note can name nothing outside the paths.
      for (const { root, relative, path, type } of paths.list()) {
        const [, uid, gid, mode] = NOTE.exec(`${notes[`${root}/${relative}`]}`) ?? [];
        if (mode === undefined) continue;
        // A container without root's real powers may refuse an owner. The bits then stay off.
        unlessUnreadable(() => {
          lchownSync(onDisk(path), Number(uid), Number(gid));
          if (type !== "link") chmodSync(onDisk(path), mode);
        });
      }
    },
  };
}
