import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { findFiles, messageOf, outermost } from "@cache-presets/core";
import type { Context, WorkspaceLine } from "./inputs.ts";
import { realPath, shortPath, upwards } from "./paths.ts";
import { type Place, probe, type Workspace } from "./workspaces.ts";

/** Each costs two calls of cargo, and a repository of examples may have hundreds. */
const MOST_FOUND = 32;

interface Candidate extends Place {
  /** No line names it, so it may well be a template or a fixture. */
  readonly found?: boolean;
}

const hasManifest = (directory: string): boolean => existsSync(join(directory, "Cargo.toml"));

/** The workspace that a line names, or else those below its directory, or else the one that cargo finds above it. */
async function placesOf(context: Context, line: WorkspaceLine): Promise<Candidate[]> {
  const directory = realPath(context.resolve(line.path.replace(/(^|[\\/])Cargo\.toml$/, "$1.")));
  if (hasManifest(directory)) return [{ line, directory }];
  const manifests = await findFiles(directory, (name) => name === "Cargo.toml", context.env);
  const below = outermost(manifests.map((path) => dirname(path))).sort((a, b) => upwards(a).length - upwards(b).length);
  const named = (path: string): string => shortPath(realPath(context.workspace), path);
  if (below.length > MOST_FOUND)
    context.log.warn(
      `Only ${MOST_FOUND} of the ${below.length} workspaces in "${line.path}" are cached. Name those that the job builds in "workspaces".`,
    );
  if (below.length > 0)
    return below
      .slice(0, MOST_FOUND)
      .map((path) => ({ line: { ...line, path: named(path) }, directory: path, found: true }));
  if (existsSync(directory) && upwards(directory).some(hasManifest)) return [{ line, directory }];
  context.log.warn(
    existsSync(directory)
      ? `No Cargo.toml in "${line.path}" or below it, so no build outputs are cached there. Check out the repository first, or set "workspaces".`
      : `There is no folder "${line.path}", which "workspaces" names. It is not cached.`,
  );
  return [];
}

function pinsToolchain({ env }: Context, directory: string): boolean {
  const files = upwards(directory).flatMap((above) => [
    join(above, "rust-toolchain"),
    join(above, "rust-toolchain.toml"),
  ]);
  return Boolean(env.RUSTUP_TOOLCHAIN) || files.some((file) => existsSync(file));
}

/** Asks cargo and rustc about every workspace, side by side where that is safe. Throws if none of them answers. */
export async function probeWorkspaces(context: Context): Promise<Workspace[]> {
  const named = (await Promise.all(context.inputs.workspaces.map((line) => placesOf(context, line)))).flat();
  const places: Candidate[] = named.length > 0 ? named : [{ directory: realPath(context.workspace) }];
  // The first call installs a pinned toolchain that is missing, and two rustups that install at once break each other.
  let installing: Promise<unknown> = Promise.resolve();
  const outcomes = await Promise.allSettled(
    places.map((place) => {
      if (!pinsToolchain(context, place.directory)) return probe(context, place);
      const workspace = probe(context, place, installing);
      installing = workspace.catch(() => undefined);
      return workspace;
    }),
  );
  const workspaces = outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? [outcome.value] : []));
  for (const [index, outcome] of outcomes.entries()) {
    if (outcome.status === "fulfilled") continue;
    if (workspaces.length === 0) throw outcome.reason;
    context.log[places[index]?.found ? "info" : "warn"](`One workspace is not cached: ${messageOf(outcome.reason)}`);
  }
  return workspaces;
}
