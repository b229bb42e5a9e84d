import { stripVTControlCharacters } from "node:util";
import { sum } from "../table.ts";

export interface Work {
  /** The runs of rustc (shown by `-v`) and of Go's compiler (by `-x`), CMake's objects and Bazel's actions that really ran. */
  readonly compiled: number;
  /** Crates and modules that came from their registries. */
  readonly fetched: number;
}

/** As in `INFO: 9 processes: 5 remote cache hit, 1 internal, 3 local.` */
function bazelActions(log: string): number {
  const kinds = [...log.matchAll(/^INFO: \d+ process(?:es)?: (.*)$/gm)].flatMap((match) => match[1]?.split(",") ?? []);
  return sum(kinds, (kind) => (/cache hit|internal/.test(kind) ? 0 : Number.parseInt(kind, 10)));
}

/** What a job's log says that it did. */
export function workIn(output: string): Work {
  const log = stripVTControlCharacters(output);
  const count = (pattern: RegExp): number => log.match(pattern)?.length ?? 0;
  const calls = count(/^ *Running `.* --crate-name /gm);
  // Cargo shows a call that we answered as if it had run.
  const [, reused = 0, all = calls] = /^rust: Reused (\d+) of (\d+)/m.exec(log)?.map(Number) ?? [];
  return {
    compiled:
      // Without `-v`, cargo names only packages.
      (calls > 0 ? all - reused : count(/^ *(Compiling|Checking) \S+ v\d/gm)) +
      count(/[\\/]compile(\.exe)?"? -o /g) +
      count(/\] Building \w+ object /g) +
      bazelActions(log),
    fetched: count(/^ *Downloaded \S+ v\d|^go: downloading /gm),
  };
}
