// Run by root, as in a container job, actions/cache's tar keeps owners and the set-user-id, set-group-id and sticky bits.
// A manifest has none of them, so they travel in a file of the snapshot. A stored format: docs/formats.md describes it.
import { chmodSync, lchownSync, lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onDisk, type PresetContext, type Root, readText, type UserPaths, unlessUnreadable } from "@cache-presets/core";

export interface Owners {
  readonly root: Root;
  note(): void;
  giveBack(): void;
}

const NOTE = /^(\d{1,9}):(\d{1,9}):([0-7]{1,4})$/;

export function ownersOf(paths: UserPaths, { scratch }: Pick<PresetContext, "scratch">): Owners {
  const folder = join(scratch, "owners");
  const file = join(folder, "owners");
  const isRoot = process.getuid?.() === 0;
  return {
    // No line of `path` starts with `#`, so none has a root of this name.
    root: { name: "#owners", path: folder },
    note() {
      rmSync(file, { force: true });
      const notes = (isRoot ? paths.list() : []).flatMap(({ root, relative, path }) => {
        const { uid = 0, gid = 0, mode = 0 } = lstatSync(onDisk(path), { throwIfNoEntry: false }) ?? {};
        return uid || gid || mode & 0o7000
          ? [[`${root}/${relative}`, `${uid}:${gid}:${(mode & 0o7777).toString(8)}`]]
          : [];
      });
      if (notes.length === 0) return;
      mkdirSync(folder, { recursive: true });
      writeFileSync(file, JSON.stringify(Object.fromEntries(notes)));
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
