import { existsSync, lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { makeTemporaryFolder, removeLeftovers } from "../system/leftovers.ts";
import { namesIn, onDisk } from "../system/names.ts";
import { makeFolder, move } from "../system/writing.ts";
import { STAGING_PREFIX } from "./roots.ts";

/** Staging folders in use. A command that is interrupted must not leave gigabytes hidden in a checkout. */
const live = new Set<Staging>();
process.on("exit", () => {
  for (const staging of live) staging.remove();
});

/** Removes what killed restores of these roots left. That is in the nearest folder that a root had at the time. */
export function removeOldStaging(roots: readonly string[]): void {
  const folders = new Set(roots);
  for (const folder of folders) {
    folders.add(dirname(folder));
    removeLeftovers(folder, STAGING_PREFIX);
  }
}

/** A folder beside a root's place, on the same file system, from which checked files move in by renaming. */
export class Staging {
  /** Stands for the root while its files are written. */
  readonly tree: string;
  private readonly root: string;
  private readonly folder: string;
  private readonly moves: [from: string, to: string][] = [];

  constructor(root: string) {
    let nearest = root;
    while (!existsSync(nearest) && dirname(nearest) !== nearest) nearest = dirname(nearest);
    this.root = root;
    this.folder = makeTemporaryFolder(nearest, STAGING_PREFIX);
    live.add(this);
    this.tree = join(this.folder, "tree");
    try {
      mkdirSync(this.tree);
      // It may lie in the checkout, where git must not list it.
      writeFileSync(join(this.folder, ".gitignore"), "*\n");
    } catch (error) {
      this.remove();
      throw error;
    }
  }

  /** Moves in what the root lacks. Nothing is overwritten, and no link below the root is followed. */
  commit(): void {
    makeFolder(dirname(this.root));
    if (existsSync(this.root)) this.merge(this.tree, this.root);
    else this.move(this.tree, this.root);
  }

  undo(): void {
    for (const [from, to] of this.moves.splice(0).reverse()) move(to, from);
  }

  remove(): void {
    live.delete(this);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }

  private merge(source: string, destination: string): void {
    for (const name of namesIn(source)) {
      const [from, to] = [join(source, name), join(destination, name)];
      const there = lstatSync(onDisk(to), { throwIfNoEntry: false });
      if (!there) this.move(from, to);
      else if (there.isDirectory() && lstatSync(onDisk(from)).isDirectory()) this.merge(from, to);
    }
  }

  private move(from: string, to: string): void {
    move(from, to);
    this.moves.push([from, to]);
  }
}
