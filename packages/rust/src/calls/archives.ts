// rustc copies a static library's members into its own archive, and no dep-info says so. The attribute that asks for
// that may come from a macro, so the archive itself is asked.
import { closeSync, openSync, readSync } from "node:fs";
import { join } from "node:path";
import { statTarget } from "@cache-presets/core";
import { listingOf, whileUnchanged } from "../disk.ts";

const ARCHIVE = /\.(a|lib|rlib)$/i;
const HEADER_BYTES = 60;
/** Tables of symbols and of long names. */
const TABLE = /^(\/(?!\d)|__\.SYMDEF)/;

/** Each member's file name. Nothing, if this is no archive. */
function* membersOf(path: string): Generator<string> {
  const file = openSync(path, "r");
  const read = (at: number, length: number): string => {
    const bytes = Buffer.alloc(length);
    return bytes.toString("latin1", 0, readSync(file, bytes, 0, length, at));
  };
  try {
    if (read(0, 8) !== "!<arch>\n") return;
    let longNames = "";
    for (let at = 8, header = read(at, HEADER_BYTES); header.endsWith("`\n"); header = read(at, HEADER_BYTES)) {
      const [short, size, start] = [header.slice(0, 16).trim(), Number(header.slice(48, 58)), at + HEADER_BYTES];
      if (short === "//") longNames = read(start, size);
      // GNU and Microsoft keep a long name in a table, and BSD before the member.
      const [, offset, length] = /^(?:\/(\d+)|#1\/(\d+))$/.exec(short) ?? [];
      const name = offset ? longNames.slice(Number(offset)) : length ? read(start, Number(length)) : short;
      if (offset || !TABLE.test(name))
        yield /^[^\n\0]*/
          .exec(name)?.[0]
          .match(/[^\\/]+/g)
          ?.at(-1) ?? "";
      at = start + size + (size % 2);
    }
  } finally {
    closeSync(file);
  }
}

const firstMemberOf = whileUnchanged((path, stats): string | undefined => {
  const [first] = stats?.isFile() ? membersOf(path) : [];
  return first;
});

/** The file names of the static libraries in these folders that may have gone into these outputs. */
export function bundledIn(outputs: readonly string[], searched: readonly string[]): string[] {
  const libraries = searched.flatMap((folder) =>
    [...listingOf(folder)].flatMap((name) => (ARCHIVE.test(name) ? { name, path: join(folder, name) } : [])),
  );
  const archives = libraries.length > 0 ? outputs.filter((path) => ARCHIVE.test(path) && statTarget(path)) : [];
  const members = new Set(archives.flatMap((path) => [...membersOf(path)]));
  // With `+whole-archive`, a library is one member.
  const isBundled = ({ name, path }: (typeof libraries)[number]): boolean =>
    members.has(name) || members.has(firstMemberOf(path) ?? name);
  return members.size > 0 ? libraries.filter(isBundled).map(({ name }) => name) : [];
}
