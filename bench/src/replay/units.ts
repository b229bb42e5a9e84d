import { stripVTControlCharacters } from "node:util";
import { sum } from "../table.ts";

export interface Work {
  /** Cargo's packages, Go's compiler runs (shown by `-x`), CMake's objects and Bazel's actions that really ran. */
  readonly compiled: number;
  /** Crates and modules that came from their registries. */
  readonly fetched: number;
}

/** As in `INFO: 9 processes: 5 remote cache hit, 1 internal, 3 local.` */
function bazelActions(log: string): number {
  const kinds = [...log.matchAll(/^INFO: \d+ process(?:es)?: (.*)$/gm)].flatMap((match) => match[1]?.split(",") ?? []);
  return sum(kinds, (kind) => (/cache hit|internal/.test(kind) ? 0 : Number.parseInt(kind, 10)));
}

/** What a command's output says that it did. */
export function workIn(output: string): Work {
  const log = stripVTControlCharacters(output);
  const count = (pattern: RegExp): number => log.match(pattern)?.length ?? 0;
  return {
    compiled:
      count(/^ *(Compiling|Checking) \S+ v\d/gm) +
      count(/[\\/]compile(\.exe)?"? -o /g) +
      count(/\] Building \w+ object /g) +
      bazelActions(log),
    fetched: count(/^ *Downloaded \S+ v\d|^go: downloading /gm),
  };
}
