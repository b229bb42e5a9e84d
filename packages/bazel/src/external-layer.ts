import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  digest,
  type FoundFile,
  isWithin,
  type KeyParts,
  type Layer,
  type SaveFacts,
  type Unit,
} from "@cache-presets/core";
import type { ExternalOptions } from "./inputs.ts";
import { verdictOf } from "./use.ts";

/** Smaller repositories unpack from the repository cache about as fast as they would restore. */
const MIN_BYTES = 10 * 1024 * 1024;

/**
 * A repository is a folder and, beside it, Bazel's record of what it was fetched from. In the output base's `external`
 * they are `NAME` and `@NAME.marker`. In the contents cache they are `HASH/ID` and `HASH/ID.recorded_inputs`, and
 * `external/NAME` is a link to the folder.
 */
const LAYOUTS: Record<string, { record: RegExp; folder: RegExp }> = {
  external: { record: /^@([^/]*)\.marker$/, folder: /^([^/]+)/ },
  contents: { record: /^([^/]+\/[^/]+)\.recorded_inputs$/, folder: /^([^/]+\/[^/]+)/ },
};

/** The folder, below the root, of the repository that a path belongs to. */
function folderOf(root: string, relative: string): string | undefined {
  return (LAYOUTS[root]?.record.exec(relative) ?? LAYOUTS[root]?.folder.exec(relative))?.[1];
}

function targetOf(link: FoundFile): string {
  return resolve(dirname(link.path), readlinkSync(link.path));
}

/** Bazel writes links with either. */
function spellingsOf(path: string): string[] {
  return existsSync(path) ? [path, realpathSync(path)] : [path];
}

/** Bazel takes a repository with a good record as whole, and would not fetch the one that its link leads to. */
function linksToAnother(files: readonly FoundFile[], own: readonly string[], roots: readonly string[]): boolean {
  const within = (target: string, folders: readonly string[]): boolean => folders.some((one) => isWithin(target, one));
  const targets = files.filter(({ type }) => type === "link").map(targetOf);
  return targets.some((target) => within(target, roots) && !within(target, own));
}

function selectRepositories(facts: SaveFacts, roots: Readonly<Record<string, string>>): Unit[] {
  const byFolder = new Map<string, FoundFile[]>();
  for (const file of facts.files) {
    const folder = join(roots[file.root] ?? "", folderOf(file.root, file.relative) ?? "");
    if (!byFolder.get(folder)?.push(file)) byFolder.set(folder, [file]);
  }
  const rootSpellings = Object.values(roots).flatMap(spellingsOf);
  const cached = facts.files.filter((file) => file.root === "contents" && file.relative.split("/").length === 2);
  const cachedAt = new Map(cached.flatMap((file) => spellingsOf(file.path).map((path) => [path, file] as const)));

  function unitOf(top: FoundFile): Unit {
    const folder = (top.type === "link" && cachedAt.get(targetOf(top))) || top;
    const files = byFolder.get(folder.path) ?? [];
    const record = files.find(({ root, relative }) => LAYOUTS[root]?.record.test(relative));
    const unit = { name: top.relative, paths: [top.path, folder.path, ...(record ? [record.path] : [])] };
    const dropped = (reason: string): Unit => ({ ...unit, verdict: "dropped", reason });
    if (files.reduce((sum, { size }) => sum + size, 0) < MIN_BYTES) return dropped("under 10 MiB");
    if (!record) return dropped("its fetch did not finish");
    if (linksToAnother(files, [top.path, folder.path].flatMap(spellingsOf), rootSpellings))
      return dropped("it links into another repository");
    const verdict = verdictOf(record, facts);
    // Bazel touches this record at each use, which alone must not make a new snapshot.
    if (folder !== top) facts.rewrite(record.path, readFileSync(record.path), Math.floor(folder.mtimeMs / 1000) * 1000);
    return { ...unit, verdict };
  }

  const tops = facts.files.filter(({ relative }) => !relative.includes("/"));
  const units = tops
    .filter(({ root, relative }) => root === "external" && folderOf(root, relative) === relative)
    .map(unitOf);
  const rest = tops.map(({ path }) => path);
  return [
    ...units,
    { name: "other files", paths: rest, verdict: "dropped", reason: "of no repository that is cached" },
  ];
}

/** Unpacked external repositories. Repository rules run programs and write absolute paths, so this is a build layer. */
export function externalLayer(
  options: ExternalOptions,
  { outputBase, moduleRoot, contentsCache }: { outputBase: string; moduleRoot: string; contentsCache?: string },
  key: { required: KeyParts; preferred: KeyParts },
): Layer {
  const external = join(outputBase, "external");
  const skip = (relative: string): boolean => options.leftOut.includes(folderOf("external", relative) ?? "");
  return {
    name: "external",
    kind: "build",
    roots: [
      { name: "external", path: external, skip },
      ...(contentsCache ? [{ name: "contents", path: contentsCache }] : []),
    ],
    required: { ...key.required, paths: digest([outputBase, moduleRoot]) },
    preferred: key.preferred,
    sharedKey: options.name || undefined,
    occupied: () => existsSync(external) && readdirSync(external).length > 0,
    select: (facts) => selectRepositories(facts, { external, ...(contentsCache && { contents: contentsCache }) }),
  };
}
