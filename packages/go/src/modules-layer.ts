import { statSync } from "node:fs";
import { join } from "node:path";
import { type FoundFile, type Layer, readText, type SaveFacts, type Unit } from "@cache-presets/core";
import { namedModules } from "./module-files.ts";
import type { Project } from "./project.ts";

const DOWNLOAD = /^cache\/download\/(.+)\/@v\/(.+)\.(info|mod|zip|ziphash)$/;
const LOOKUP = /^cache\/download\/sumdb\/.+?\/lookup\/(.+)$/;
const TILE = /^cache\/download\/sumdb\/.+?\/tile\//;
const TOOLCHAINS = "cache/download/golang.org/toolchain/@v/";
const GO_MOD = "/go.mod";

/** Go unpacks modules from their downloads offline. The rest is larger and read-only, and `cache/vcs` may hold secrets. */
function skip(relative: string): boolean {
  if (relative === "cache" || relative === "cache/download") return false;
  return !relative.startsWith("cache/download/") || /\/@v\/[^/]+\.(lock|partial|tmp)$/.test(relative);
}

/** The files of each module version, by the names of `namedModules`. A module's code needs its go.mod too. */
function groupByModule(files: readonly FoundFile[]): Map<string, FoundFile[]> {
  const groups = new Map<string, FoundFile[]>();
  for (const file of files) {
    const [, path, version, extension] = DOWNLOAD.exec(file.relative) ?? [];
    const module = path ? `${path}@${version}` : LOOKUP.exec(file.relative)?.[1];
    if (!module) continue;
    const name = extension?.startsWith("zip") ? module : module + GO_MOD;
    groups.set(name, [...(groups.get(name) ?? []), file]);
  }
  return groups;
}

function selectModules(project: Project, { files, restoredAtMs }: SaveFacts): Unit[] {
  const plain = files.filter((file) => file.type === "file");
  const groups = groupByModule(plain);
  const touched = (file: FoundFile): boolean => Math.max(file.atimeMs, file.mtimeMs) >= restoredAtMs;
  const named = new Set(project.moduleFiles.flatMap((file) => namedModules(readText(file) ?? "")));
  const isNeeded = (name: string): boolean =>
    named.has(name) ||
    named.has(name.replace(/\/go\.mod$/, "")) ||
    project.toolchains.some((go) => name.startsWith(`golang.org/toolchain@v0.0.1-${go}.`));

  // Where the file system keeps no access times, a tool shows its use by being unpacked, and its go.sum tells the rest.
  const unpacked = [...groups.keys()].filter(
    (name) =>
      !name.endsWith(GO_MOD) &&
      (statSync(join(project.moduleCache, name), { throwIfNoEntry: false })?.mtimeMs ?? 0) >= restoredAtMs,
  );
  const used = new Set([
    ...unpacked,
    ...unpacked
      .filter((name) => !isNeeded(name))
      .flatMap((tool) => namedModules(readText(join(project.moduleCache, tool, "go.sum")) ?? ""))
      .filter((name) => name.endsWith(GO_MOD)),
  ]);

  const units = Array.from(groups, ([name, own]): Unit => {
    const lists = own.filter((file) => DOWNLOAD.test(file.relative)).map((file) => join(file.path, "..", "list"));
    const paths = [...own, ...(groups.get(name + GO_MOD) ?? [])].map((file) => file.path);
    const verdict = isNeeded(name) ? "needed" : used.has(name) || own.some(touched) ? "used" : "idle";
    return { name, paths: [...new Set([...paths, ...lists])], verdict };
  });

  // The checksum database's tiles prove its answers for what no go.sum lists: tools, and toolchains above all.
  const showsReads = plain.some((file) => file.restored && touched(file));
  const mayBeRead = !showsReads && unpacked.some((name) => !named.has(name));
  for (const file of plain.filter(({ relative }) => TILE.test(relative)))
    units.push({ name: file.relative, paths: [file.path], verdict: mayBeRead || touched(file) ? "used" : "idle" });
  return units;
}

function downloadLayer(project: Project, name: string, wanted: (relative: string) => boolean): Layer {
  return {
    name,
    kind: "download",
    times: "aged",
    roots: [
      {
        name: "GOMODCACHE",
        path: project.moduleCache,
        skip: (relative) => skip(relative) || !wanted(relative),
        namedByContent: (relative) => /\/@v\/[^/]+\.(mod|zip|ziphash)$/.test(relative),
      },
    ],
    select: (facts) => selectModules(project, facts),
  };
}

/** Modules serve every system. A toolchain is a module too, but a large one that serves only its own. */
export function moduleLayers(project: Project): Layer[] {
  const isOwnToolchain = (relative: string): boolean =>
    relative.startsWith(TOOLCHAINS) && relative.includes(`.${project.system}.`);
  // Snapshots of format 1 hold toolchains among the modules, so this system's is still restored from there.
  const takesToolchain = !project.downloadsToolchain || project.step !== "save";
  const isModule = (relative: string): boolean =>
    !relative.startsWith(TOOLCHAINS) || (takesToolchain && isOwnToolchain(relative));
  const modules = downloadLayer(project, "modules", isModule);
  const toolchains = downloadLayer(
    project,
    "toolchains",
    (path) => TOOLCHAINS.startsWith(`${path}/`) || isOwnToolchain(path),
  );
  return [
    { ...modules, portable: true, preferred: { "module files": project.moduleDigest } },
    ...(project.downloadsToolchain ? [{ ...toolchains, preferred: { go: project.toolchains.join(", ") } }] : []),
  ];
}
