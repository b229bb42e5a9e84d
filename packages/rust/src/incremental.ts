// rustc's incremental state: `PROFILE/incremental/CRATE-ID/s-TIME-RANDOM-HASH`, beside `s-TIME-RANDOM.lock`.
import { basename, dirname, join } from "node:path";
import type { FoundFile, Unit } from "@cache-presets/core";
import { FACTS } from "./evidence/claims.ts";
import { groupBy } from "./evidence/maps.ts";
import type { Found } from "./target-scene.ts";

/** A session that rustc did not finish ends in `-working`. */
const SESSION = /(?:^|\/)incremental\/([^/]+)-[0-9a-z]+\/(s-([0-9a-z]+)-[0-9a-z]+)-(?!working$)[0-9a-z]+$/;

interface Session {
  /** Its profile's directory, and its crate's name. */
  readonly crate: string;
  readonly time: number;
  readonly path: string;
  /** rustc passes over a session that it cannot lock. */
  readonly lock: string;
}

function newestSessions(files: readonly FoundFile[]): Session[] {
  const sessions = files.flatMap(({ type, relative, path }): Session[] => {
    const [, name, stem, time = ""] = (type === "directory" && SESSION.exec(relative)) || [];
    if (!name) return [];
    const crate = join(path, "../../..", name);
    return [{ crate, time: Number.parseInt(time, 36), path, lock: join(dirname(path), `${stem}.lock`) }];
  });
  const byFolder = groupBy(
    sessions.toSorted((a, b) => b.time - a.time),
    ({ path }) => dirname(path),
  );
  return [...byFolder.values()].flatMap((each) => each.slice(0, 1));
}

function crateOf({ build }: Found): string {
  const record = build.outputs.find((path) => path.endsWith(".d")) ?? "";
  return join(build.profile, basename(record).replace(/(-[0-9a-f]{16})?\.d$/, ""));
}

/**
 * The newest session of each crate. A library and its tests have a folder each under one name, and nothing says which is
 * whose. So a name keeps as many folders as it has units, the newest first.
 */
export function incrementalUnits(
  files: readonly FoundFile[],
  units: readonly Found[],
  values: Readonly<Record<string, string>>,
  holdsSecret: (unit: Found) => boolean,
): Unit[] {
  const owners = groupBy(
    units.filter(({ planned }) => planned.local && planned.verdict !== "dropped"),
    crateOf,
  );
  return [...groupBy(newestSessions(files), ({ crate }) => crate)].flatMap(([crate, sessions]) => {
    const own = owners.get(crate) ?? [];
    if (own.some(holdsSecret)) return [];
    // With another version or path, rustc starts afresh.
    const named = [FACTS.incremental, FACTS.checkout, ...own.map(({ build }) => FACTS.version(build.package))];
    const facts = Object.fromEntries(Object.entries(values).filter(([name]) => named.includes(name)));
    return sessions.slice(0, own.length).map(
      ({ path, lock }): Unit => ({
        name: `the incremental state of ${basename(crate)}`,
        paths: [path, lock],
        // It changes with every edit, and pays all the same.
        verdict: own.every(({ planned }) => planned.verdict === "idle") ? "idle" : "needed",
        volatile: true,
        claim: { startedMs: 0, finishedMs: 0, reads: [], facts },
        compared: [],
      }),
    );
  });
}
