// Joins the rules for what Go would reuse though it cannot see all the inputs.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { readText } from "@cache-presets/core";
import { connects, readArchive } from "./archive.ts";
import { isStandard, packagesToLeaveOut } from "./cgo.ts";
import { type GoEntry, listEntries, testedPackage, writeBookkeeping } from "./entries.ts";
import { byProductsOf, type LinkFinder } from "./packages.ts";
import type { Project } from "./project.ts";
import { resultsToLeaveOut } from "./test-results.ts";

/** A file in GOCACHE that has the saving job's `groundsOf`. Earlier releases wrote none. */
export const VOUCHED_FILE = "cache-presets-vouched";
const VOUCHED = "vouched";

/** What test results and cgo packages rest on. Workflows set variables, and new modules may come with new headers. */
const groundsOf = ({ inputs, workflowDigest, moduleDigest }: Project): string[] => [
  inputs["cache-test-results"] === "true" ? VOUCHED : workflowDigest,
  inputs["cache-cgo"] === "true" ? VOUCHED : moduleDigest,
];

/** @param fresh The entries that were not restored. The others were judged by the job that made them. */
export async function entriesToLeaveOut(fresh: readonly GoEntry[], linkedInto: LinkFinder, project: Project) {
  const { inputs, log } = project;
  const packages = await packagesToLeaveOut(fresh, project);
  // Go links again only if a package's bytes change, and a library's are not among those. Nor does it log what C reads.
  function doubtAboutLink(entry: GoEntry): string | undefined {
    const needsLog = entry.kind === "test result" && inputs["cache-test-results"] === "auto";
    if (!needsLog && inputs["cache-cgo"] === "true") return undefined;
    const linked = linkedInto(entry);
    const cause = linked
      .filter((one) => !isStandard(one, project) && (one.usesCgo || (needsLog && connects(one))))
      .find((one) => needsLog || packages.has(one.entry) || one.linkerFlags.some((flag) => !/^-[Og]/.test(flag)));
    if (cause) return `it links ${cause.importPath}, which ${cause.usesCgo ? "has C code" : "may contact a service"}`;
    return linked.length === 0 ? "it links unknown code" : undefined;
  }
  const reasons = new Map([...packages, ...resultsToLeaveOut(fresh, project, doubtAboutLink)]);
  const owned = new Set(fresh.filter((one) => one.kind === "package").flatMap(byProductsOf));
  const orphans = new Set([...packages.keys()].flatMap(byProductsOf));
  for (const entry of fresh) {
    if (entry.kind === "executable") reasons.set(entry, doubtAboutLink(entry));
    // `go list` has cgo write its code, and compiles no package.
    if (orphans.has(entry.name) || (entry.kind === "cgo source" && !owned.has(entry.name)))
      reasons.set(entry, "its package is not kept");
    if (entry.kind === "test result" && reasons.get(entry))
      log.debug(`Tested again in the next job: ${testedPackage(entry)}: ${reasons.get(entry)}.`);
  }
  for (const reason of new Set(packages.values())) log.info(`Compiled again in the next job: ${reason}.`);
  return reasons;
}

export function writeVouched(project: Project): void {
  // Go makes this folder with the cache. Without it there is nothing to save.
  if (existsSync(join(project.buildCache, "00")))
    writeBookkeeping(project.buildCache, VOUCHED_FILE, groundsOf(project).join("\n"));
}

/** After a restore: has Go forget what rests on grounds that this job does not share. The outputs stay. */
export async function forgetUnvouched(project: Project): Promise<void> {
  const theirs = readText(join(project.buildCache, VOUCHED_FILE))?.split("\n") ?? [VOUCHED, VOUCHED];
  const [oldResults, oldCgo] = groundsOf(project).map((own, index) => own !== VOUCHED && own !== theirs[index]);
  const entries = oldResults || oldCgo ? listEntries(project.buildCache) : [];
  const doubted = await packagesToLeaveOut(oldCgo ? entries : [], project, true);
  const packages = [...doubted.keys()].filter((entry) => theirs[1] === VOUCHED || readArchive(entry)?.usesCgo);
  const linksAgain = oldResults || (oldCgo && theirs[1] === VOUCHED);
  const linked = entries.filter(({ kind }) => linksAgain && (kind.startsWith("test") || kind === "executable"));
  const names = [...packages.flatMap(byProductsOf), ...[...packages, ...linked].map(({ name }) => name)];
  for (const name of names) rmSync(join(project.buildCache, name), { force: true });
}
