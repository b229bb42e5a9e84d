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

/** Cargo shows a call that a cache answered as if it had run. mbx counts the runs of build scripts with those of rustc. */
function rustcRuns(log: string, calls: number): number {
  const outcomes = /^mbx\[cache\]: object cache: \d+ hits(.*?);/m.exec(log)?.[1]?.match(/\d+/g);
  if (outcomes) return Math.min(calls, sum(outcomes, Number));
  const [, reused = 0, all = calls] = /^rust: Reused (\d+) of (\d+)/m.exec(log)?.map(Number) ?? [];
  return all - reused;
}

/** What a job's log says that it did. */
export function workIn(output: string): Work {
  const log = stripVTControlCharacters(output);
  const count = (pattern: RegExp): number => log.match(pattern)?.length ?? 0;
  const calls = count(/^ *Running `(?!\S*rustdoc ).* --crate-name /gm);
  return {
    compiled:
      // Without `-v`, cargo names only packages.
      (calls > 0 ? rustcRuns(log, calls) : count(/^ *(Compiling|Checking) \S+ v\d/gm)) +
      count(/[\\/]compile(\.exe)?"? -o /g) +
      count(/\] Building \w+ object /g) +
      bazelActions(log),
    fetched: count(/^ *Downloaded \S+ v\d|^go: downloading /gm),
  };
}
