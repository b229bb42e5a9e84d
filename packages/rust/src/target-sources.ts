import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { outermost, type SourceFacts, type Sources } from "@cache-presets/core";
import { changedPackages, filesOf, type Layout } from "./changed-packages.ts";
import type { Context } from "./inputs.ts";
import { realPath, shortPath } from "./paths.ts";
import { readSourcesOfUnits } from "./unit-sources.ts";
import { cargoHomeOf, type Workspace } from "./workspaces.ts";

const MOST_REASONS = 10;

/**
 * Cargo judges documentation by the newest time in its package alone, so it misses an edit to an included README that
 * lies above. A new time for the manifest runs rustdoc again, and not rustc.
 */
function toDocumentAgain(workspaces: readonly Workspace[], { changes }: SourceFacts): string[] {
  if (!changes.some(({ path, change, type }) => change === "edited" && type === "file" && !path.endsWith(".rs")))
    return [];
  const hasDocs = (output: string): boolean =>
    existsSync(output) && [".", ...readdirSync(output)].some((triple) => existsSync(join(output, triple, "doc")));
  const documented = workspaces.filter(({ outputs }) => outputs.some(hasDocs));
  return documented.flatMap(({ packages }) => packages.map(([, directory]) => join(directory, "Cargo.toml")));
}

/** The sources of some workspaces. `all` has those of other layers too, whose outputs may lie among them. */
export function sourcesOf(context: Context, workspaces: readonly Workspace[], all: readonly Workspace[]): Sources {
  const { job, inputs, log } = context;
  const layout: Layout = {
    workspaces: workspaces.map(({ root, packages }) => ({
      root,
      packages: packages.map(([, directory]) => directory),
    })),
    caches: [...all.flatMap(({ outputs }) => outputs), cargoHomeOf(context)],
  };
  return {
    roots: outermost([
      ...layout.workspaces.flatMap(({ root, packages }) => [root, ...packages]),
      ...workspaces.flatMap(({ vendored }) => vendored),
    ]),
    rebuild: inputs["cache-workspace-crates"] === "auto" && (job.ref.type === "tag" || job.event === "release"),
    alsoChanged(facts: SourceFacts): string[] {
      const added = facts.changes.filter(({ change, type }) => change === "added" && type !== "directory");
      if (facts.changes.length === 0 || added.length === facts.files.length) return [];
      const readers = readSourcesOfUnits(workspaces);
      const changed = changedPackages(facts, layout, readers);
      const checkout = realPath(context.workspace);
      for (const [place, [directory, { path, change }]] of [...changed].entries()) {
        const reason = `The package in "${shortPath(checkout, directory)}" counts as changed: "${shortPath(checkout, path)}" was ${change}.`;
        if (place < MOST_REASONS) log.info(reason);
        else log.debug(reason);
      }
      return [...filesOf(new Set(changed.keys()), facts, layout, readers), ...toDocumentAgain(workspaces, facts)];
    },
  };
}
