import { dirname, join } from "node:path";
import { type Build, planTarget, type TargetUnit } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin, matchGlobs, readText, type SaveFacts, type Unit } from "@cache-presets/core";
import { type Context, isIncremental } from "../inputs.ts";
import { readAllLocked } from "../lock-files.ts";
import { realPath, upwards } from "../paths.ts";
import type { Secrets } from "../secrets.ts";
import { cargoHomeOf, lockFileOf, type Workspace } from "../workspaces.ts";
import { incrementalUnits } from "./incremental.ts";
import { writersOf, writtenOutside } from "./scripts.ts";
import type { Unpacked } from "./unpacked.ts";

/** What one layer caches. */
export interface Target {
  readonly context: Context;
  readonly workspaces: readonly Workspace[];
  /** Target and build directories. */
  readonly outputs: readonly string[];
  /** What cargo's records say, read once in a step. */
  builds(): readonly Build[];
  readonly unpacked: Unpacked;
  readonly secrets: Secrets;
}

/** In a run's fingerprint. Cargo goes by that one's hash, and reads the value only to say why it rebuilds. */
const WATCHED_VARIABLE = /"var":"([^"]+)","val":("(?:[^"\\]|\\.)+")/g;
const RUSTCS_OUTPUT = /([\\/][\w-]+|\.(d|rlib|rmeta|so|dylib|dll|exe|lib|exp|a|o|pdb|dwo|dwp|dSYM|wasm))$/;

/** Whether a unit is of a package that never changes, so that cargo's own word on it can be trusted. */
export function isDownloaded({ workspace }: Context, workspaces: readonly Workspace[], build: Build): boolean {
  const { kind, origin, packageDirectory = workspace } = build;
  if (kind === "doc" || origin === "local" || origin === "unknown") return false;
  // A checkout makes the times of its vendored crates new.
  if (origin === "vendored") return !isWithin(realPath(packageDirectory), realPath(workspace));
  // `cargo package` serves the members to each other from a registry without a host.
  const isMember = workspaces.some(({ members }) => members.some(({ name }) => name === build.package));
  return !(isMember && /[\\/]registry[\\/]src[\\/]-/.test(packageDirectory));
}

/** Cargo puts a product such as `target/debug/app` back whenever it is asked for it. Until then it must not be found. */
function isProduct(path: string): boolean {
  return !/[\\/]deps[\\/][^\\/]+$|(^|[-\\/])[0-9a-f]{16}(\.[^\\/]*)?$/.test(path);
}

/** Why a unit's files must not be stored. A script's watched values are taken out of its fingerprint instead. */
async function secretIn(
  build: Build,
  files: readonly FoundFile[],
  secrets: Secrets,
  facts: SaveFacts,
): Promise<string | undefined> {
  const compiledIn = build.depInfo && secrets.inVariables(build);
  // Only a macro can read a variable without rustc's knowledge, or a wrapper that writes files of its own.
  const hasMacro = build.dependencies.some((each) => each.build.outputs.some((path) => /\.(so|dylib|dll)$/.test(path)));
  const isRustcs = !hasMacro && build.outputs.every((path) => RUSTCS_OUTPUT.test(path));
  if (compiledIn || (build.depInfo && isRustcs)) return compiledIn;
  const record = files.find(({ path }) => build.records.includes(path) && path.endsWith(".json"));
  const text = (record && readText(record.path)) ?? "";
  const withheld = text.replace(WATCHED_VARIABLE, (whole, name: string, quoted: string) => {
    secrets.learn(name, JSON.parse(quoted));
    return secrets.isHarmless(name, JSON.parse(quoted)) ? whole : `"var":"${name}","val":""`;
  });
  if (record && withheld !== text) facts.rewrite(record.path, Buffer.from(withheld), record.mtimeMs);
  const isNew = (file: FoundFile): boolean => file.type === "file" && (!file.restored || withheld !== text);
  return secrets.inFiles(files.filter(isNew).map(({ path }) => path));
}

/** For `verify`: a crate's outputs must equal the snapshot's, if cargo would have found those fresh. */
function comparedOf(build: Build, files: readonly FoundFile[], { supplied }: SaveFacts): string[] {
  const hashes = files.filter(({ path }) => build.records.includes(`${path}.json`));
  return supplied && hashes.every((file) => supplied(file.path) === file.hash()) ? [...build.outputs] : [];
}

/** Each unit's files, by its directory. Those in no unit have none. */
function sortFiles(files: readonly FoundFile[], units: readonly TargetUnit[]): Map<string | undefined, FoundFile[]> {
  const owners = new Map(units.flatMap((unit) => unit.paths.map((path) => [path, unit.paths[0]] as const)));
  const sorted = new Map<string | undefined, FoundFile[]>();
  for (const file of files.filter(({ type }) => type !== "directory")) {
    const owner = owners.get(upwards(file.path).find((above) => owners.has(above)) ?? "");
    if (!sorted.get(owner)?.push(file)) sorted.set(owner, [file]);
  }
  return sorted;
}

/** What is worth keeping in the output directories. */
export async function selectUnits(target: Target, facts: SaveFacts): Promise<Unit[]> {
  const { context, workspaces, outputs, unpacked, secrets } = target;
  const builds = target.builds();
  const plan = planTarget({
    directories: outputs,
    locked: readAllLocked(workspaces.map(lockFileOf), context.log),
    // Every job builds its local units, so what lies below those is what it used.
    use: { sinceMs: facts.restoredAtMs, shown: false },
    rustc: workspaces[0]?.compiler.version,
  });
  const planned = new Map(plan.units.map((unit) => [unit.paths[0], unit]));
  const sorted = sortFiles(facts.files, plan.units);
  const loose = (sorted.get(undefined) ?? []).filter(({ path }) => !isWithin(path, unpacked.path));
  const isKeepable = (build: Build): boolean => isDownloaded(context, workspaces, build);
  const runs = builds.filter(({ kind }) => kind === "run");
  const written = writersOf(
    loose,
    runs.filter(isKeepable),
    runs.filter((run) => !isKeepable(run)),
  );
  const carried = [...outputs, ...["registry", "git"].map((name) => join(cargoHomeOf(context), name))];
  const filesOf = (build: Build): FoundFile[] => [
    ...(sorted.get(build.directory) ?? []),
    ...(written.get(build) ?? []),
  ];

  async function ownObjection(build: Build): Promise<string | undefined> {
    if (!isKeepable(build)) return "it is local";
    if (!build.finished) return "its build did not finish";
    const siblings = runs.filter((run) => run.package === build.package && run.startedMs >= facts.restoredAtMs);
    const outside = siblings.includes(build) && writtenOutside(build, siblings, carried, context.home);
    const reason = outside ? `it wrote in "${outside}"` : await secretIn(build, filesOf(build), secrets, facts);
    if (reason && !facts.supplied) context.log.info(`Not kept: ${build.name}: ${reason}.`);
    return reason;
  }

  /** Cargo builds a unit again with any that it depends on. */
  const objections = new Map<Build, string | undefined>();
  async function objectionTo(build: Build): Promise<string | undefined> {
    if (!objections.has(build)) {
      objections.set(build, await ownObjection(build));
      for (const each of objections.get(build) ? [] : build.dependencies)
        if (await objectionTo(each.build)) objections.set(build, "a dependency is not kept");
    }
    return objections.get(build);
  }

  const units: Unit[] = [];
  for (const build of builds) {
    const unit = planned.get(build.directory);
    if (!unit) continue;
    const reason = unit.verdict === "dropped" ? unit.reason : await objectionTo(build);
    const sources = unpacked.altered().filter((directory) => directory === unpacked.crateOf(build));
    units.push({
      name: unit.name,
      paths: [
        ...unit.paths.filter((path) => !isProduct(path)),
        ...(written.get(build) ?? []).map(({ path }) => path),
        ...sources,
      ],
      verdict: reason ? "dropped" : unit.used || !filesOf(build).some(({ restored }) => restored) ? "used" : "idle",
      reason,
      compared: facts.supplied && comparedOf(build, filesOf(build), facts),
    });
  }
  const wanted = context.inputs["cache-directories"];
  const matched = new Set(wanted.length > 0 ? await matchGlobs(wanted, context.workspace, { followLinks: false }) : []);
  // Cargo makes these once, and never asks whether they are still there.
  const tags = new Set(
    [...outputs, ...builds.map(({ profile }) => dirname(profile))].map((top) => join(top, "CACHEDIR.TAG")),
  );
  const asked = loose.map(({ path }) => path).filter((path) => matched.has(path) || tags.has(path));
  return [
    ...units,
    ...(isIncremental(context)
      ? await incrementalUnits(
          facts,
          builds.filter((build) => !isKeepable(build)),
          secrets,
        )
      : []),
    { name: "cache-directories", paths: asked, verdict: "needed", compared: [] },
    // A clean build would not find them there: products, packages, reports, a test's scratch files.
    {
      name: "other steps' files",
      paths: [...outputs, unpacked.path],
      verdict: "dropped",
      reason: "no unit needs them",
    },
  ];
}
