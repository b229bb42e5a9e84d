import { basename, dirname, join } from "node:path";
import { type FoundFile, type Layer, osRelease, type SaveFacts, statTarget, type Unit } from "@cache-presets/core";
import type { Context } from "../inputs.ts";
import { compilersOf } from "../key-parts.ts";
import type { Workspace } from "../workspaces.ts";
import { RECORD, readRecord } from "./records.ts";

const isOutput = (relative: string): boolean => /\/[0-9a-f]{64}$/.test(relative);

export function callsFolder({ scratch }: Context): string {
  return join(scratch, "calls");
}

/** The helper hashed each output before it wrote their record. Only one that was touched since is read for this. */
function isIntact(output: FoundFile | undefined, recordedMs: number): boolean {
  if (!output) return false;
  const name = basename(output.path);
  const isUntouched = (statTarget(output.path)?.ctimeMs ?? Number.NaN) <= recordedMs;
  return output.hash(isUntouched ? name : undefined) === name;
}

function selectCalls(top: string, { files, restoredAtMs }: SaveFacts): Unit[] {
  const byPath = new Map(files.map((file) => [file.path, file]));
  const calls = files.flatMap(({ path, mtimeMs }): Unit[] => {
    const record = basename(path) === RECORD && readRecord(dirname(path));
    if (!record) return [];
    const { name, buildMs, incremental } = record;
    const outputs = record.outputs.map(({ hash }) => join(dirname(path), hash));
    const paths = [path, ...outputs];
    if (!outputs.every((output) => isIntact(byPath.get(output), mtimeMs)))
      return [{ name, paths, verdict: "dropped", reason: "an output is gone, or a later step changed it" }];
    const verdict = mtimeMs >= restoredAtMs ? "used" : "idle";
    return [{ name, paths, verdict, volatile: true, buildMs, compared: incremental ? [] : outputs }];
  });
  return [...calls, { name: "unfinished calls", paths: [top], verdict: "dropped" }];
}

/** The compilations of local crates. Each one's own key makes it right, so the layer's only keeps apart what cannot match. */
export function callsLayer(context: Context, workspaces: readonly Workspace[]): Layer {
  const path = callsFolder(context);
  return {
    name: "calls",
    kind: "build",
    pooled: true,
    times: "aged",
    roots: [{ name: "calls", path, namedByContent: isOutput }],
    required: {
      rustc: compilersOf(workspaces),
      system: osRelease(),
      workspaces: [...new Set(workspaces.map(({ name }) => name))].sort().join(", "),
    },
    // It is in every call's key, so this names the cause of their misses.
    preferred: { "the checkout's path": context.workspace },
    lazy: isOutput,
    select: (facts) => selectCalls(path, facts),
  };
}
