// A script that prints no `rerun-if` line runs again after any edit in its package, and so all that needs it is compiled again.
// Downloading that would be in vain. The run itself is still restored, as a script may build on what it left in OUT_DIR.
import { basename, dirname, join, relative, sep } from "node:path";
import { type Build, readToml } from "@cache-presets/cargo-cleaner";
import { isWithin } from "@cache-presets/core";
import { upwards } from "../paths.ts";
import { isTable, strings, tableAt } from "../toml-values.ts";
import { cached } from "./maps.ts";
import { isInAny, type Scene, statOf } from "./scene.ts";

/** Each is a line of the manifest. */
const MOST_TRIGGERS = 2000;

/** True of every path that the pattern matches, and of a few more. */
function mayMatch(pattern: string, path: string): boolean {
  const [plain = ""] = pattern.trim().split(/[[{\\]/);
  return plain.split(/[*?/]/).every((piece) => path.includes(piece));
}

/** Files that cargo is sure to count as the package's. One too many would cost a compilation, one too few only a download. */
function filesOf(scene: Scene, directory: string): string[] {
  const { include, exclude } = tableAt(readToml(join(directory, "Cargo.toml")), "package");
  if (include !== undefined || isTable(exclude)) return [];
  const inside = scene.observe().traces.filter(({ path, type }) => type === "file" && isWithin(path, directory));
  const nested = inside.flatMap(({ path }) => (basename(path) === "Cargo.toml" ? dirname(path) : []));
  const others = [join(directory, "target"), ...nested.filter((each) => each !== directory)];
  const inGit = upwards(directory).some((above) => statOf(join(above, ".git")));
  const counts = (name: string): boolean =>
    basename(name) !== "Cargo.lock" &&
    (inGit || !name.split(sep).some((part) => part.startsWith("."))) &&
    !strings(exclude).some((pattern) => mayMatch(pattern, name));
  return inside
    .map(({ path }) => path)
    .filter((path) => scene.isRecordedSource(path) && !isInAny(path, others) && counts(relative(directory, path)))
    .slice(0, MOST_TRIGGERS);
}

export function triggerFinder(scene: Scene): (build: Build) => string[] {
  const filesIn = cached((directory: string) => filesOf(scene, directory));
  return ({ kind, dependencies }) =>
    (kind === "run" ? [] : dependencies).flatMap(({ build: { run, origin, wholePackage, packageDirectory } }) =>
      run && wholePackage && origin === "local" && packageDirectory ? filesIn(packageDirectory) : [],
    );
}
