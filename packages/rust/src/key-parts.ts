import { digest, environmentParts, type KeyParts, osRelease } from "@cache-presets/core";
import { buildEnvironment, changesCompilation } from "./environment.ts";
import type { Context } from "./inputs.ts";
import type { Workspace } from "./workspaces.ts";

function distinct(workspaces: readonly Workspace[], describe: (workspace: Workspace) => string): string {
  return [...new Set(workspaces.map(describe))].filter(Boolean).sort().join(", ");
}

function together(workspaces: readonly Workspace[], part: keyof Workspace["digests"]): string {
  return digest(distinct(workspaces, ({ digests }) => digests[part]));
}

export function compilersOf(workspaces: readonly Workspace[]): string {
  return distinct(workspaces, ({ compiler }) => compiler.version.replace(/^rustc /, ""));
}

/** What must match for anything compiled to be of use. */
export function compileParts(context: Context, workspaces: readonly Workspace[]): KeyParts {
  const processor = distinct(workspaces, (workspace) => workspace.processor);
  const machine = {
    rustc: compilersOf(workspaces),
    host: distinct(workspaces, ({ compiler }) => compiler.host),
    system: osRelease(),
    ...(processor ? { processor } : {}),
  };
  if (!context.inputs["add-rust-environment-hash-key"]) return machine;
  return {
    ...machine,
    ...workspaces[0]?.sdk,
    "Cargo configuration": together(workspaces, "configuration"),
    ...environmentParts(buildEnvironment(context), changesCompilation),
  };
}

/** What tells the best snapshot from a usable one. */
export function dependencyParts(context: Context, workspaces: readonly Workspace[]): KeyParts {
  if (!context.inputs["add-rust-environment-hash-key"]) return {};
  return { "Cargo.lock": together(workspaces, "lock"), "Cargo.toml": together(workspaces, "manifests") };
}

/** The part of a build layer that says whose it is. */
export function ownerOf(context: Context): { sharedKey?: string } {
  return context.inputs["add-job-id-key"] ? {} : { sharedKey: "all jobs" };
}
