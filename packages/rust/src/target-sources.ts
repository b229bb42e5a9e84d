import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { readBuilds } from "@cache-presets/cargo-cleaner";
import { outermost, type SourceFacts, type Sources } from "@cache-presets/core";
import { reachFinder } from "./evidence/reach.ts";
import { type Context, isRelease } from "./inputs.ts";
import { realPath } from "./paths.ts";
import { buildWorkspaceOf, lockFileOf, type Workspace } from "./workspaces.ts";

/** A snapshot of format 1 has no claims. So after any change, all that runs code at build time is built again. */
function withoutClaims(workspaces: readonly Workspace[], { changes }: SourceFacts): string[] {
  const builds = readBuilds({
    directories: workspaces.flatMap(({ outputs }) => outputs),
    workspaces: workspaces.map(buildWorkspaceOf),
  }).filter(({ origin }) => origin === "local");
  // Nor has it the folder that cargo makes when it compiles a test.
  for (const { profile, name } of builds)
    if (/\((test-)?(integration-test|bench) /.test(name)) mkdirSync(join(dirname(profile), "tmp"), { recursive: true });

  // Every cold job adds to a workspace's root: a target directory, or a lock file.
  const routine = workspaces.flatMap((workspace) => [workspace.root, lockFileOf(workspace)]);
  if (changes.every(({ path }) => routine.includes(path))) return [];
  const reachOf = reachFinder();
  return builds.flatMap((build) => {
    if (build.kind === "doc") return [join(build.packageDirectory ?? "", "Cargo.toml")];
    const script = build.run && build.dependencies.find((each) => each.build.kind === "build-script")?.build;
    return reachOf(build) ? (script ?? build).sources.slice(0, 1).map(realPath) : [];
  });
}

export function sourcesOf(context: Context, workspaces: readonly Workspace[]): Sources {
  return {
    roots: outermost(
      workspaces.flatMap(({ root, packages, vendored }) => [root, ...packages.map(([, path]) => path), ...vendored]),
    ),
    rebuild: context.inputs["cache-workspace-crates"] === "auto" && isRelease(context),
    judgesUnits: true,
    alsoChanged: (facts) => (facts.claimed ? [] : withoutClaims(workspaces, facts)),
  };
}
