import { existsSync, readdirSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { isWithin, readText } from "@cache-presets/core";
import { type GoEntry, peek, subEntry, testedPackage } from "../entries.ts";
import type { Project } from "../project.ts";
import { type Archive, assembledFiles, isMarkedStandard, type Member, membersOf, readArchive } from "./archive.ts";

/** A compiled package in the build cache. */
export interface Compiled extends Archive {
  readonly entry: GoEntry;
}

/** One that is not Go's own, and holds more than Go code. */
export interface Native extends Compiled {
  readonly usesCgo: boolean;
  /** The names of the Go and assembly files that it was built from. */
  readonly sources: readonly string[];
  /** Their directory. With `-trimpath` it is an import path, which may have a version in it. */
  readonly location: string | undefined;
  /** The entries that hold the Go code which cgo wrote for it. Vet and other tools read those. */
  readonly generated: readonly GoEntry[];
}

/** The packages of a build cache, and which of them a program or a test was linked from. */
export class Packages {
  readonly native: Native[] = [];
  /** Entries that hold more than Go code, in a format that we do not know. */
  readonly unreadable: GoEntry[] = [];
  private readonly entries: ReadonlyMap<string, GoEntry>;
  private readonly project: Project;
  private readonly isUsed: (entry: GoEntry) => boolean;
  private usedByPath: Map<string, Compiled[]> | undefined;

  constructor(entries: readonly GoEntry[], project: Project, isUsed: (entry: GoEntry) => boolean) {
    this.entries = new Map(entries.map((entry) => [entry.name, entry]));
    this.project = project;
    this.isUsed = isUsed;
    for (const entry of entries.filter(({ kind }) => kind === "package")) {
      const members = membersOf(entry.output, entry.size);
      if (members.length <= 2 || isMarkedStandard(entry.output, members)) continue;
      const archive = readArchive(entry.output, members);
      if (!archive) this.unreadable.push(entry);
      else if (!this.isInGoRoot(archive)) this.native.push(this.describe({ ...archive, entry }, members));
    }
  }

  private isInGoRoot({ importPath }: Archive): boolean {
    const directory = join(this.project.goRoot, "src", importPath);
    return existsSync(directory) && readdirSync(directory).some((name) => name.endsWith(".go"));
  }

  private describe(compiled: Compiled, members: readonly Member[]): Native {
    const { entry } = compiled;
    const byProduct = (name: string): GoEntry[] => {
      const found = this.entries.get(subEntry(entry.name, name));
      return found ? [found] : [];
    };
    // Lines that start with `./` are the package's own files. The others are by-products.
    const listed = byProduct("srcfiles").flatMap(({ output }) => readText(output)?.split("\n").filter(Boolean) ?? []);
    const sources = listed.map((name) => name.replace(/^\.\//, "").replace(/(\.cover|\.cgo1)+\.go$/, ".go"));
    const own = [...assembledFiles(entry.output, members), ...compiled.files].find(
      (file) => file.includes("/") && !file.startsWith("$GOROOT") && sources.includes(posix.basename(file)),
    );
    const usesCgo = listed.length > 0 ? listed.includes("_cgo_gotypes.go") : compiled.imports.has("runtime/cgo");
    const generated = usesCgo ? listed.filter((name) => !name.startsWith("./")).flatMap(byProduct) : [];
    return { ...compiled, usesCgo, sources, location: own && posix.dirname(own), generated };
  }

  get usedEntries(): GoEntry[] {
    return [...this.entries.values()].filter(this.isUsed);
  }

  /** The forms of a package that this job built or used. Reads every such package, the first time. */
  used(importPath: string): readonly Compiled[] {
    if (!this.usedByPath) {
      this.usedByPath = new Map();
      for (const entry of this.usedEntries) {
        const compiled = entry.kind === "package" ? compiledIn(entry) : undefined;
        if (compiled) this.usedByPath.set(compiled.importPath, [...this.used(compiled.importPath), compiled]);
      }
    }
    return this.usedByPath.get(importPath) ?? [];
  }

  /** The main package of a cached executable, or the packages of a test. */
  rootsOf({ kind, output, size }: GoEntry): Compiled[] {
    if (kind === "test result") {
      const tested = testedPackage(output, size) ?? "";
      return [...this.used(tested), ...this.used(`${tested}_test`)];
    }
    // An executable's build ID is near its start, and holds that of its main package.
    const [name] = existsSync(output) ? readdirSync(output) : [];
    const start = name ? peek(join(output, name), 65_536) : "";
    return this.used("main").filter(({ actionId, contentId }) => start.includes(`/${actionId}/${contentId}/`));
  }

  /** The cgo packages that were linked into an executable or a test. In doubt, all that the job used. */
  linkedInto(entry: GoEntry): Native[] {
    const candidates = this.native.filter((one) => one.usesCgo && this.isUsed(one.entry));
    if (candidates.length === 0) return [];
    const reached = new Set(this.rootsOf(entry));
    if (reached.size === 0) return candidates;
    for (const { imports } of reached) {
      for (const [path, fingerprint] of imports) {
        for (const one of this.used(path)) if (one.fingerprint === fingerprint) reached.add(one);
      }
    }
    const entries = new Set([...reached].map((one) => one.entry));
    return candidates.filter((one) => entries.has(one.entry));
  }

  /** Whether this is Go code that cgo wrote from a file that is not Go's own. */
  isTranslation({ kind, output }: GoEntry): boolean {
    const [, source] = (kind === "cgo source" && /^\/\/line (.*):1:1$/m.exec(peek(output, 2048))) || [];
    if (!source) return false;
    return !isWithin(join(source), this.project.goRoot) && !dirname(source).includes("toolchain@v0.0.1-go");
  }
}

export function compiledIn(entry: GoEntry): Compiled | undefined {
  const archive = readArchive(entry.output, membersOf(entry.output, entry.size));
  return archive && { ...archive, entry };
}
