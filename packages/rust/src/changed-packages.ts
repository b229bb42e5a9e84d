import { basename, dirname, sep } from "node:path";
import type { UnitSources } from "@cache-presets/cargo-cleaner";
import { isWithin, type SourceChange, type SourceFacts } from "@cache-presets/core";
import { realPath, upwards } from "./paths.ts";

/** Where things lie among the sources. All paths are absolute. */
export interface Layout {
  readonly workspaces: readonly { readonly root: string; readonly packages: readonly string[] }[];
  /** Target and build directories, and the Cargo home. */
  readonly caches: readonly string[];
}

export type Reader = Pick<UnitSources, "packageDirectory" | "sources">;

const MARKDOWN = /\.(md|markdown)$/i;
/** Cargo reads these by meaning, or the key does. */
const CARGOS_OWN = /[\\/](Cargo\.(toml|lock)|rust-toolchain(\.toml)?|\.cargo[\\/]config(\.toml)?)$/;

function index(readers: readonly Reader[], keysOf: (source: string) => readonly string[]): Map<string, Set<string>> {
  const packages = new Map<string, Set<string>>();
  for (const { packageDirectory, sources } of readers) {
    if (packageDirectory === undefined) continue;
    for (const key of sources.flatMap(keysOf))
      packages.set(key, (packages.get(key) ?? new Set()).add(packageDirectory));
  }
  return packages;
}

/** Changes that no build can have read. */
function isInert({ path, change, type }: SourceChange, { workspaces, caches }: Layout): boolean {
  const roots = workspaces.map(({ root }) => root);
  if (caches.some((cache) => isWithin(path, cache))) return true;
  if (roots.some((root) => isWithin(path, root) && `${path.slice(root.length)}${sep}`.includes(`${sep}.github${sep}`)))
    return true;
  // Every cold job adds to these: a target directory, or a lock file. Its other additions are changes of their own.
  if (type === "directory") return roots.includes(path) || caches.some((cache) => isWithin(cache, path));
  return change === "edited"
    ? type === "file" && MARKDOWN.test(path)
    : basename(path) === "Cargo.lock" && roots.includes(dirname(path));
}

/** Finds the package that a path lies in. A Cargo.toml that nothing builds, such as a template's, makes no package. */
function ownerFinder(layout: Layout, readers: readonly Reader[]): (path: string) => string | undefined {
  const packages = new Set([
    ...layout.workspaces.flatMap((workspace) => workspace.packages),
    ...readers.flatMap((reader) => reader.packageDirectory ?? []),
  ]);
  return (path) => upwards(path).find((directory) => packages.has(directory));
}

/**
 * The packages to build again, by directory, each with the first change that says so. Cargo sees an edit to a file
 * that a unit names. This is for what it does not see: all that build scripts and macros read without telling it.
 */
export function changedPackages(
  { changes, files }: SourceFacts,
  layout: Layout,
  readers: readonly Reader[],
): Map<string, SourceChange> {
  const ownerOf = ownerFinder(layout, readers);
  const naming = index(readers, (source) => [source]);
  const namingInside = index(readers, (source) => [dirname(source)]);
  const manifests = [...files, ...changes.map(({ path }) => path)].filter((path) => basename(path) === "Cargo.toml");
  const otherProjects = new Set(manifests.map((path) => dirname(path)));
  for (const { root } of layout.workspaces) otherProjects.delete(root);

  function affectedBy({ path, change, type }: SourceChange): Iterable<string> {
    const owner = ownerOf(path);
    // Only Rust is trusted to be read as declared. A test may include the data that a macro reads in silence.
    if (change === "edited" && type === "file" && path.endsWith(".rs") && owner && naming.get(path)?.has(owner))
      return [];
    // A macro that embeds a folder names the files that were in it, and cannot name those to come.
    const listing = change === "edited" || type === "directory" ? [] : (namingInside.get(dirname(path)) ?? []);
    if (owner) return [owner, ...listing];
    const harmless =
      type === "directory" ||
      MARKDOWN.test(path) ||
      CARGOS_OWN.test(path) ||
      upwards(path).some((above) => otherProjects.has(above));
    // A file in no package, such as a migration beside a virtual manifest, may be read by any.
    const around = harmless ? [] : layout.workspaces.filter(({ root }) => isWithin(path, root));
    return [
      ...around.flatMap(({ root, packages }) => packages.filter((directory) => isWithin(directory, root))),
      ...listing,
    ];
  }

  const changed = new Map<string, SourceChange>();
  const filesFirst = changes.toSorted((a, b) => Number(a.type === "directory") - Number(b.type === "directory"));
  for (const change of filesFirst.filter((each) => !isInert(each, layout))) {
    for (const directory of affectedBy(change)) if (!changed.has(directory)) changed.set(directory, change);
  }
  return changed;
}

/** The files whose new times make cargo build these packages again, build scripts and all. */
export function filesOf(
  packages: ReadonlySet<string>,
  facts: SourceFacts,
  layout: Layout,
  readers: readonly Reader[],
): string[] {
  const ownerOf = ownerFinder(layout, readers);
  const own = facts.files.filter((path) => packages.has(ownerOf(path) ?? ""));
  // A crate's root may lie outside its package, or behind a link.
  const crateRoots = readers.flatMap(({ packageDirectory = "", sources }) =>
    packages.has(packageDirectory) ? sources.slice(0, 1) : [],
  );
  return [...own, ...crateRoots.map(realPath)];
}
