// The program inside the executable. Node runs only one script from there, while the command is many files, which
// load late, start each other and go to rustc. So this writes the package's files out, and then acts as Node for them.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, resolve, sep } from "node:path";
import { getAsset, getRawAsset } from "node:sea";
import { setFlagsFromString } from "node:v8";
import { userCacheFolder } from "../packages/core/src/system/environment.ts";
import { messageOf } from "../packages/core/src/system/errors.ts";
import { unlessUnreadable } from "../packages/core/src/system/files.ts";
import { makeTemporaryFolder, ownMark } from "../packages/core/src/system/leftovers.ts";

/** The asset `index.json`. Each file is an asset too. */
export interface Index {
  /** A hash of all files, which names their folder. */
  readonly id: string;
  readonly program: readonly string[];
  readonly manual: readonly string[];
}

const { id, program, manual }: Index = JSON.parse(getAsset("index.json", "utf8"));

/** Every start compares the bytes, since a build or a restore may have removed or changed any. */
function unpack(files: readonly string[], folder: string): string {
  for (const file of files) {
    const [path, bytes] = [join(folder, file), Buffer.from(getRawAsset(file) as ArrayBuffer)];
    if (unlessUnreadable(() => readFileSync(path))?.equals(bytes)) continue;
    // Jobs that start at once share the folder.
    const part = `${path}.${ownMark()}`;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(part, bytes);
    renameSync(part, path);
  }
  return folder;
}

function unpackSomewhere(files: readonly string[]): string {
  try {
    return unpack(files, resolve(userCacheFolder(process.env), "cache-presets", "program", id));
  } catch {
    // A container's user may have no home that it can write.
    return unpack(files, join(makeTemporaryFolder(tmpdir(), "cache-presets-program-"), id));
  }
}

/** The script to run, and its arguments. */
function prepare(args: readonly string[]): [string, ...string[]] {
  const at = args.findIndex((word) => !word.startsWith("-"));
  const script = args[at] ?? "";
  // One of our processes starts another as it would with Node: V8's flags, a script, and its arguments.
  if (dirname(script).endsWith(`${sep}${id}${sep}dist`)) {
    for (const flag of args.slice(0, at)) setFlagsFromString(flag);
    unpack(program, dirname(dirname(script)));
    return [script, ...args.slice(at + 1)];
  }
  // Only the help names the manual. A build should not find its example projects in a cache folder.
  const files = at < 0 && !args.includes("--version") ? [...program, ...manual] : program;
  return [join(unpackSomewhere(files), "dist", "cache-presets.js"), ...args];
}

function start(): void {
  try {
    process.argv = [process.execPath, ...prepare(process.argv.slice(2))];
  } catch (error) {
    console.error(
      `error: Cannot unpack cache-presets (${messageOf(error)}). Set TMPDIR to a folder that you may write.`,
    );
    process.exit(1);
  }
  // An `import()` in this script finds only Node's own modules. One in a file on disk finds all.
  createRequire(process.execPath)(join(dirname(process.argv[1] ?? ""), "start.cjs"));
}

start();
