// rustc's incremental state: `PROFILE/incremental/CRATE-ID/s-TIME-RANDOM-HASH`, beside `s-TIME-RANDOM.lock`.
import { basename, dirname, join } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin, type SaveFacts, type Unit } from "@cache-presets/core";
import type { Secrets } from "../secrets.ts";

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

/** The newest of each folder, the newest first. */
function newestSessions(files: readonly FoundFile[]): Session[] {
  const sessions = files.flatMap(({ type, relative, path }): Session[] => {
    const [, name, stem, time = ""] = (type === "directory" && SESSION.exec(relative)) || [];
    if (!name) return [];
    const crate = join(path, "../../..", name);
    return [{ crate, time: Number.parseInt(time, 36), path, lock: join(dirname(path), `${stem}.lock`) }];
  });
  sessions.sort((a, b) => b.time - a.time);
  return sessions.filter(({ path }) => sessions.find((other) => dirname(other.path) === dirname(path))?.path === path);
}

function crateOf({ profile, depInfo = "" }: Build): string {
  return join(profile, basename(depInfo).replace(/(-[0-9a-f]{16})?\.d$/, ""));
}

/**
 * The newest session of each crate. A library and its tests have a folder each under one name, and nothing says which is
 * whose. So a name keeps as many folders as it has units, the newest first.
 */
export async function incrementalUnits(
  { files }: SaveFacts,
  builds: readonly Build[],
  secrets: Secrets,
): Promise<Unit[]> {
  // Under MSVC a package's programs are one build, with a dep-info each.
  const local = builds.flatMap((build) =>
    build.outputs.filter((path) => path.endsWith(".d")).map((depInfo) => ({ ...build, depInfo })),
  );
  const secret = new Set<Build>();
  for (const build of local) if (await secrets.inCrate(build)) secret.add(build);
  for (const build of secret)
    for (const user of local)
      if (user.dependencies.some((each) => each.build.directory === build.directory)) secret.add(user);

  const units: Unit[] = [];
  const sessions = newestSessions(files);
  for (const session of sessions) {
    const { crate, path, lock } = session;
    const own = local.filter((build) => crateOf(build) === crate);
    const place = sessions.filter((other) => other.crate === crate).indexOf(session);
    // A job that did not build the crate leaves its state to the size rule.
    if (own.length > 0 && (place >= own.length || own.some((build) => secret.has(build)))) continue;
    const written = files.filter((file) => file.type === "file" && !file.restored && isWithin(file.path, path));
    if ((own.length === 0 && written.length > 0) || (await secrets.inFiles(written.map((file) => file.path)))) continue;
    // It changes with every edit, and pays all the same.
    const verdict = own.length > 0 ? "needed" : "idle";
    units.push({
      name: `the incremental state of ${basename(crate)}`,
      paths: [path, lock],
      verdict,
      volatile: true,
      compared: [],
    });
  }
  return units;
}
