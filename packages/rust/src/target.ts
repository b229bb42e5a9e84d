import { digest, outermost, type Root } from "@cache-presets/core";
import { FACTS } from "./evidence/claims.ts";
import type { Commit } from "./evidence/commit.ts";
import { type Context, isIncremental } from "./inputs.ts";
import { realPath } from "./paths.ts";
import { alteredCrates } from "./unpacked.ts";
import { cargoHomeOf, type Workspace } from "./workspaces.ts";

/** What one layer caches. */
export interface Target {
  readonly workspaces: readonly Workspace[];
  /** Target and build directories. */
  readonly outputs: readonly string[];
  /** Where a build may read without saying so. */
  readonly checkout: readonly string[];
  readonly commit: Commit;
  /** The value of each of `FACTS`. */
  readonly facts: Readonly<Record<string, string>>;
  /** The crates among whose sources a script wrote. */
  unpacked(): readonly string[];
}

/** Cargo writes these on every run, at moments that cannot be told from a script's. */
const CARGOS_NOTES =
  /(^|\/)(\.(rustc_info|rustdoc_fingerprint|future-incompat-report)\.json|\.cargo(-build|-artifact)?-lock)$/;

export function rootsOf(workspaces: readonly Workspace[]): Root[] {
  const skip = (relative: string): boolean => CARGOS_NOTES.test(relative);
  const named = workspaces.flatMap(({ name, outputs }) =>
    outputs.map((path, place) => ({ name: `${name} ${place}`, path, skip })),
  );
  return outermost(named.map(({ path }) => path)).flatMap((path) => named.find((root) => root.path === path) ?? []);
}

export function targetOf(context: Context, workspaces: readonly Workspace[], commit: Commit): Target {
  const outputs = rootsOf(workspaces).map(({ path }) => path);
  const places = workspaces.flatMap(({ top, root, packages }) => [top, root, ...packages.map(([, path]) => path)]);
  const versions = workspaces.flatMap((workspace) => Object.entries(workspace.versions));
  let altered: string[] | undefined;
  return {
    workspaces,
    outputs,
    checkout: outermost([realPath(context.workspace), ...places]),
    commit,
    facts: {
      ...Object.fromEntries(versions.map(([name, version]) => [FACTS.version(name), version])),
      [FACTS.commit]: commit.digest,
      [FACTS.checkout]: digest(workspaces.map(({ root }) => root)),
      [FACTS.incremental]: `${isIncremental(context)}`,
      [FACTS.target]: digest(outputs),
    },
    unpacked: () => (altered ??= alteredCrates(cargoHomeOf(context), outputs)),
  };
}
