import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { hasCode } from "../system/errors.ts";
import { makeTemporaryFolder, removeLeftovers } from "../system/leftovers.ts";
import { namesIn, onDisk } from "../system/names.ts";
import { setTime, toMicroseconds } from "../system/times.ts";
import { makeFolder, move } from "../system/writing.ts";
import { STAGING_PREFIX } from "./roots.ts";

/** Staging folders in use. A command that is interrupted must not leave gigabytes hidden in a checkout. */
const live = new Set<Staging>();
process.on("exit", () => {
  for (const staging of [...live].reverse()) staging.remove();
});

/** Removes what killed restores of these roots left. That is in the nearest folder that a root had at the time. */
export function removeOldStaging(roots: readonly string[]): void {
  const folders = new Set(roots);
  for (const folder of folders) {
    folders.add(dirname(folder));
    removeLeftovers(folder, STAGING_PREFIX);
  }
}

function copyTree(from: string, to: string): void {
  const stats = lstatSync(onDisk(from), { bigint: true });
  if (stats.isSymbolicLink()) symlinkSync(readlinkSync(onDisk(from), "buffer"), onDisk(to));
  else if (!stats.isDirectory()) copyFileSync(onDisk(from), onDisk(to));
  else {
    mkdirSync(onDisk(to), Number(stats.mode));
    for (const name of namesIn(from)) copyTree(join(from, name), join(to, name));
  }
  setTime(to, toMicroseconds(stats.mtimeNs));
}

export interface Merging {
  /** Whether what is there gives way. */
  readonly replace?: boolean;
  /** Whether the link at this path below the root counts as a folder. */
  follows(relative: string): boolean;
}

/** A folder beside a root's place, on the same file system if it can be, from which checked files move in by renaming. */
export class Staging {
  /** Stands for the root while its files are written. */
  readonly tree: string;
  /** Whether its disk takes names that differ only in case for one. */
  readonly ignoresCase: boolean;
  private readonly folder: string;
  /** Our folders, by the folder that each serves. */
  private readonly folders = new Map<string, string>();
  /** The modes of read-only folders that were opened for us. */
  private readonly unlocked = new Map<string, number | undefined>();
  private readonly moves: [from: string, to: string][] = [];

  constructor(root: string) {
    let nearest = root;
    while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
    live.add(this);
    try {
      this.folder = this.folderNear(nearest);
      this.tree = join(this.folder, "tree");
      mkdirSync(this.tree);
      this.ignoresCase = existsSync(join(this.folder, "TREE"));
    } catch (error) {
      this.remove();
      throw error;
    }
  }

  /** Moves the tree's files to `root`, which is a real path. */
  commit(root: string, merging: Merging): void {
    makeFolder(dirname(root));
    if (existsSync(root)) this.merge(this.tree, root, "", merging);
    else this.put(this.tree, root, false);
  }

  undo(): void {
    for (const [from, to] of this.moves.splice(0).reverse()) move(to, from);
  }

  remove(): void {
    live.delete(this);
    for (const folder of this.folders.values()) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    for (const [folder, mode] of this.unlocked) if (mode !== undefined) chmodSync(onDisk(folder), mode);
  }

  /** Another user's folder stays as it is, and the write fails. */
  private unlock(folder: string): void {
    if (this.unlocked.has(folder)) return;
    const { mode, uid } = statSync(onDisk(folder));
    const isLocked = uid === process.getuid?.() && (mode & 0o300) !== 0o300;
    if (isLocked) chmodSync(onDisk(folder), mode | 0o300);
    this.unlocked.set(folder, isLocked ? mode : undefined);
  }

  private folderIn(parent: string): string {
    const known = this.folders.get(parent);
    if (known) return known;
    this.unlock(parent);
    const folder = makeTemporaryFolder(parent, STAGING_PREFIX);
    this.folders.set(parent, folder);
    // It may lie in the checkout, where git must not list it.
    writeFileSync(join(folder, ".gitignore"), "*\n");
    return folder;
  }

  /** We may be allowed to write only further down. */
  private folderNear(parent: string): string {
    try {
      return this.folderIn(parent);
    } catch (error) {
      if (!hasCode(error, "EACCES", "EROFS")) throw error;
      return this.folderIn(tmpdir());
    }
  }

  private merge(source: string, destination: string, prefix: string, merging: Merging): void {
    for (const name of namesIn(source)) {
      const [from, to] = [join(source, name), join(destination, name)];
      const there = lstatSync(onDisk(to), { throwIfNoEntry: false });
      const isFolder = there?.isDirectory() || (there?.isSymbolicLink() && merging.follows(prefix + name));
      if (isFolder && lstatSync(onDisk(from)).isDirectory()) this.merge(from, to, `${prefix}${name}/`, merging);
      else if (!there || merging.replace) this.put(from, to, there !== undefined);
    }
  }

  private put(from: string, to: string, replaces: boolean): void {
    this.unlock(dirname(to));
    const swap = (source: string, folder: string): void => {
      if (replaces) this.move(to, join(folder, `old-${this.moves.length}`));
      this.move(source, to);
    };
    try {
      swap(from, this.folder);
    } catch (error) {
      // A mount point lies between.
      if (!hasCode(error, "EXDEV")) throw error;
      const folder = this.folderIn(dirname(to));
      const copy = join(folder, `new-${this.moves.length}`);
      copyTree(from, copy);
      swap(copy, folder);
    }
  }

  private move(from: string, to: string): void {
    move(from, to);
    this.moves.push([from, to]);
  }
}
