import { createHash } from "node:crypto";
import { runTool } from "@cache-presets/core";
import type { Place } from "./go-tool.ts";
import type { Native, Packages } from "./packages.ts";

/** Enough for ten imports that each have two forms. */
const MOST_COMBINATIONS = 1024;

/** Go's quoting differs from JSON's only for what is not printable, and such a line will then match nothing. */
function unquote(quoted: string): string {
  return quoted.replace(/\\([nt"\\])/g, (_, letter: string) => ({ n: "\n", t: "\t" })[letter] ?? letter);
}

/** For each cgo package that a go command would build, the lines of which its entry's name is the hash. */
async function hashedLines([verb = "build", ...args]: readonly string[], { cwd, env }: Place): Promise<string[][]> {
  const result = await runTool("go", [verb, "-n", ...args], { cwd, env: { ...env, GODEBUG: "gocachehash=1" } });
  const hashes: string[][] = [];
  for (const [, rest, line] of result?.stderr.matchAll(/^HASH\[build [^\]]*\](: "(.*)")?$/gm) ?? []) {
    if (rest === undefined) hashes.push([]);
    else hashes.at(-1)?.push(unquote(line ?? ""));
  }
  return hashes.filter((lines) => lines.some((line) => line.startsWith("CC=")));
}

/** What a line may have been in the job's own command, where that has no bearing on the C compiler. */
function formsOf(line: string, native: Native, packages: Packages): string[] {
  // A program's own output, once written, makes the checkout look modified. Some commands stamp nothing.
  if (line.startsWith("modinfo "))
    return [line, line.replace("vcs.modified=true", "vcs.modified=false").replace("+dirty", ""), ""];
  // Tags, coverage and tests give other forms of the packages that it imports.
  const [, path = ""] = /^import (\S+) \S+\n$/.exec(line) ?? [];
  const isRace = (flags: readonly string[]): boolean => flags.includes("-race");
  const forms = packages.used(path).filter(({ fingerprint }) => fingerprint === native.imports.get(path));
  const alike = forms.filter(({ compilerFlags }) => isRace(compilerFlags) === isRace(native.compilerFlags));
  const lines = [line, ...(alike.length > 0 ? alike : forms).map(({ contentId }) => `import ${path} ${contentId}\n`)];
  // Atomic coverage adds this import once for each reason that the package has to be covered.
  return path === "sync/atomic" && native.covered ? ["", ...lines, ...lines.map((one) => one + one)] : lines;
}

function* combinations([first, ...rest]: readonly (readonly string[])[]): Generator<string> {
  if (!first) yield "";
  else for (const tail of combinations(rest)) for (const line of first) yield line + tail;
}

/**
 * Whether a go command, such as `["test", "-race", "app/db"]`, names the very entry that the job wrote. That name is
 * a hash of the package's files, its C compiler and that compiler's flags, so a match proves all of them.
 */
export async function wouldBuild(
  command: readonly string[],
  place: Place,
  native: Native,
  packages: Packages,
): Promise<boolean> {
  const isEntry = (text: string): boolean =>
    createHash("sha256").update(text).digest("hex") === native.entry.name.slice(3, -2);
  const hashes = await hashedLines(command, place);
  if (hashes.some((lines) => isEntry(lines.join("")))) return true;
  const own = hashes.filter(
    (lines) => native.importPath === "main" || lines.includes(`import "${native.importPath}"\n`),
  );
  for (const lines of own) {
    let tries = 0;
    for (const text of combinations(lines.map((line) => [...new Set(formsOf(line, native, packages))].reverse()))) {
      if (isEntry(text)) return true;
      if (++tries === MOST_COMBINATIONS) break;
    }
  }
  return false;
}
