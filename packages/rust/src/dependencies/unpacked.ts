// Some build scripts write among their own unpacked sources. Cargo would unpack those afresh, and take the script's
// work for done. So such a crate is saved whole, with the mark that tells cargo to leave it be.
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { join, sep } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { isWithin, type Root } from "@cache-presets/core";
import { changedMs } from "../disk.ts";
import type { Context } from "../inputs.ts";
import { realPath } from "../paths.ts";

/** An instrumented script or macro leaves one wherever it runs, and nothing reads it in a later job. */
export const COVERAGE = /\.profraw$/;

/** Whether anything was written in a crate or a git checkout since cargo finished unpacking it. */
export function isAltered(directory: string): boolean {
  const unpackedMs = lstatSync(join(directory, ".cargo-ok"), { throwIfNoEntry: false })?.mtimeMs;
  if (unpackedMs === undefined) return false;
  const isNew = (folder: string): boolean =>
    readdirSync(folder, { withFileTypes: true }).some((entry) => {
      const path = join(folder, entry.name);
      if (/^\.(git|cargo-ok)$/.test(entry.name) || COVERAGE.test(path)) return false;
      return entry.isDirectory() ? isNew(path) : changedMs(lstatSync(path, { throwIfNoEntry: false })) > unpackedMs;
    });
  return isNew(directory);
}

export class Unpacked {
  readonly path: string;
  readonly #builds: () => readonly Build[];
  #altered: string[] | undefined;
  /** The snapshot's crates, and whether an earlier step had unpacked each. Nothing can be restored over those. */
  readonly #wasThere = new Map<string, boolean>();

  constructor(cargoHome: string, builds: () => readonly Build[]) {
    this.path = join(cargoHome, "registry", "src");
    this.#builds = builds;
  }

  root(step: Context["step"]): Root {
    const skip = (relative: string): boolean => {
      const [registry = "", crate = ""] = relative.split("/");
      const path = join(this.path, registry, crate);
      if (step === "save") return !this.altered().some((directory) => (directory + sep).startsWith(path + sep));
      if (crate && !this.#wasThere.has(path)) this.#wasThere.set(path, existsSync(path));
      return this.#wasThere.get(path) ?? false;
    };
    return { name: "unpacked", path: this.path, skip };
  }

  /** The crates whose scripts have run, and which are not as cargo unpacked them. */
  altered(): readonly string[] {
    this.#altered ??= [...new Set(this.#builds().flatMap((build) => this.crateOf(build) ?? []))].filter(isAltered);
    return this.#altered;
  }

  /** Where a run's crate is unpacked. */
  crateOf({ kind, packageDirectory }: Build): string | undefined {
    const path = kind === "run" && packageDirectory && realPath(packageDirectory);
    return path && isWithin(path, this.path) ? path : undefined;
  }

  lacksWorkOf(build: Build): boolean {
    return this.#wasThere.get(this.crateOf(build) ?? "") === true;
  }
}
