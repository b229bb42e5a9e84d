import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { runTool } from "@cache-presets/core";
import { peek } from "../entries.ts";
import type { Place } from "./go-tool.ts";
import { isFile, locate, namedFiles } from "./search.ts";

const ATTEMPT = /attempt to open (.*) (?:succeeded|failed)$/gim;
/** How linkers name a file that they read: alone on its line, or after one of these. */
const OPENED = /^(?:opened script file |found \S+ at |\S+: )?(.+?)(?:\([^()]*\))?$/gm;
/** The trial program needs no library and lacks Go's symbols. Apple's linker knows only the second set. */
const TRACING = ["-Wl,--verbose,--no-as-needed,--warn-unresolved-symbols", "-Wl,-t"];

export interface Link {
  readonly reads: readonly string[];
  readonly succeeded: boolean;
}

/** A thin archive only names its objects. */
async function membersOfThin(path: string, place: Place): Promise<string[]> {
  if (!isFile(path) || peek(path, 8) !== "!<thin>\n") return [];
  const listed = await runTool("ar", ["t", path], place);
  if (listed?.code !== 0) throw new Error(`ar cannot list ${path}`);
  return listed.stdout.split("\n").flatMap((name) => (name ? [locate(place.cwd, name)] : []));
}

/**
 * Links an empty program, to see which paths the linker opens or looks for in vain. `undefined` if it does not say.
 *
 * @param command The compiler and its flags.
 */
export async function librariesOf(
  command: readonly string[],
  linkerFlags: readonly string[],
  place: Place,
  scratch: string,
): Promise<Link | undefined> {
  const [compiler = "cc", ...flags] = command;
  const source = join(scratch, "_cgo_main.c");
  writeFileSync(source, "int main(void) { return 0; }\n");
  for (const tracing of TRACING) {
    const args = [...flags, "-o", join(scratch, "_cgo_.o"), source, tracing, ...linkerFlags];
    const result = await runTool(compiler, args, { ...place, env: { ...place.env, TMPDIR: scratch } });
    if (!result) return undefined;
    const log = `${result.stdout}\n${result.stderr}`;
    const paths = (pattern: RegExp): string[] =>
      Array.from(log.matchAll(pattern), ([, path = ""]) => locate(place.cwd, path));
    const attempts = paths(ATTEMPT);
    const opened = [...new Set([...attempts, ...paths(OPENED).filter(isFile)])];
    if (opened.length === 0) continue;
    // Where the linker keeps quiet about its search, any new name in these could hide a library.
    const searched = linkerFlags.flatMap((flag, index) =>
      attempts.length === 0 && /^-[LF]/.test(flag)
        ? [locate(place.cwd, flag.slice(2) || (linkerFlags[index + 1] ?? ""))]
        : [],
    );
    const members = await Promise.all(opened.map((path) => membersOfThin(path, place)));
    const reads = [...opened, ...members.flat(), ...searched, ...namedFiles(linkerFlags, place.cwd)];
    return { reads, succeeded: result.code === 0 };
  }
  return undefined;
}
