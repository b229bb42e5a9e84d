// The present state of what a step rests on. The save and the next job's configure must work it out alike.
import { createHash } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { digest, type Environment, hashFile, isWithin, runGit, unlessUnreadable } from "@cache-presets/core";
import { bornMs, follow, isFile, look, memo, namesOf } from "./disk.ts";
import type { Step } from "./graph/step.ts";
import { wordsOf } from "./graph/words.ts";
import type { Fact, Toolchain } from "./record.ts";

export const ABSENT = "absent";
export const COMMIT = "the commit";
export const FOLDER = "folder";
/** Larger files are not searched for text. */
const LARGEST_TEXT = 1e6;
const PROBE = /__has_include(?:_next)?\s*\(\s*["<]([^">\n]+)/g;

export interface Scene {
  readonly toolchains: readonly Toolchain[];
  readonly commit: string;
  /** What came into a folder after this is not in its listing. */
  readonly configuredMs: number;
  /** The state of a file that the build makes, which may not be in place yet. */
  output(path: string): string | undefined;
}

export async function describeCommit(cwd: string, env: Environment): Promise<string> {
  return (await runGit(["describe", "--tags", "--always", "--long", "--abbrev=40"], { cwd, env }))?.trim() ?? "";
}

/** A link's own state, for one that a build made. What it leads to is another fact. */
export const linkState = (path: string): string => `link ${readlinkSync(path)}`;

/** The values of options such as `-I`, whether or not a space follows. */
function optionValues(words: readonly string[], option: RegExp): string[] {
  return words.flatMap((word, index) => (option.test(word) ? word.replace(option, "") || words[index + 1] || [] : []));
}

/** Each way to split a path into a folder and a name, with the name's first part. */
function splitsOf(path: string): [folder: string, name: string, first: string][] {
  const parts = path.split(sep);
  return parts.map((first, index) => [parts.slice(0, index).join(sep), parts.slice(index).join(sep), first]);
}

export class Facts {
  private readonly scene: Scene;
  /** The headers that each file asks for with `__has_include`. */
  private readonly probes = new Map<string, string[]>();
  /** The searched folders that hold each name. */
  private readonly holders = new Map<string, string[]>();
  private readonly splits = memo(splitsOf);
  private readonly isFile = memo(isFile);
  private readonly list = memo((folder) => {
    for (const name of namesOf(folder)) this.holders.set(name, [...(this.holders.get(name) ?? []), folder]);
  });
  private readonly ownFolder = memo((header) =>
    this.scene.toolchains.some(({ includes }) => includes.some((top) => isWithin(header, top))) ? [] : dirname(header),
  );

  /** A file counts by its content, and a folder by its names. */
  readonly stateOf = memo((path): string => this.scene.output(path) ?? this.read(path) ?? ABSENT);

  constructor(scene: Scene) {
    this.scene = scene;
  }

  /** What a step rests on besides files. */
  values({ command, kind, inputs, outputs }: Step): Fact[] {
    const used = this.scene.toolchains.filter(({ compiler }) => kind === "script" || command.includes(compiler));
    return [
      ["value", "its command", digest([command, inputs, outputs])],
      ...used.map(({ language, state }): Fact => ["value", `the ${language} toolchain`, state]),
      ["value", COMMIT, this.scene.commit],
    ];
  }

  /** The libraries that `-l` may stand for, those that the compiler adds among them. */
  libraries({ command, cwd, kind }: Step): string[] {
    const toolchains = this.scene.toolchains.filter(({ compiler }) => kind !== "compile" && command.includes(compiler));
    const words = toolchains.length > 0 ? wordsOf(command) : [];
    const own = optionValues(words, /^-L/).map((folder) => resolve(cwd, folder));
    const folders = [...own, ...toolchains.flatMap(({ libraryFolders }) => libraryFolders)];
    const names = [...optionValues(words, /^-l/), ...toolchains.flatMap(({ libraries }) => libraries)].flatMap(
      (name) =>
        name.startsWith(":") ? name.slice(1) : ["so", "a", "dylib", "tbd"].map((ending) => `lib${name}.${ending}`),
    );
    return [...new Set(names)].flatMap((name) => folders.map((folder) => join(folder, name)).filter(this.isFile));
  }

  /**
   * The files that a step's searches can find, beside those that it read. A depfile does not tell that a header of the
   * same name, earlier on the search path, would take one's place.
   */
  rivals(step: Step, headers: readonly string[]): string[] {
    if (step.kind !== "compile") return this.libraries(step);
    const given = optionValues(wordsOf(step.command), /^(-I|-isystem|-iquote|-idirafter|\/I)/);
    const folders = new Set([
      ...given.map((folder) => resolve(step.cwd, folder)),
      ...this.scene.toolchains.flatMap(({ compiler, includes }) => (step.command.includes(compiler) ? includes : [])),
      ...headers.flatMap(this.ownFolder),
    ]);
    folders.forEach(this.list);
    const found = new Set<string>();
    const search = (name: string, first: string, known?: string): void => {
      for (const folder of this.holders.get(first) ?? []) {
        if (folder !== known && folders.has(folder) && this.isFile(folder + sep + name)) found.add(join(folder, name));
      }
    };
    for (const header of headers) {
      for (const name of this.probesOf(header)) search(name, name.split("/")[0] ?? "");
      if (step.inputs.includes(header)) continue;
      for (const [folder, name, first] of this.splits(header)) if (folders.has(folder)) search(name, first, folder);
    }
    for (const header of headers) found.delete(header);
    return [...found].sort();
  }

  private probesOf(header: string): readonly string[] {
    this.stateOf(header);
    return this.probes.get(header) ?? [];
  }

  private read(path: string): string | undefined {
    const stats = follow(path);
    if (stats?.isDirectory()) {
      const wasThere = (name: string, child = look(join(path, name))): boolean =>
        child !== undefined && bornMs(child) <= this.scene.configuredMs;
      return digest(
        namesOf(path)
          .filter((name) => wasThere(name))
          .sort(),
      );
    }
    if (!stats?.isFile()) return undefined;
    if (stats.size > LARGEST_TEXT) return unlessUnreadable(() => hashFile(path));
    const bytes = unlessUnreadable(() => readFileSync(path));
    const probes = bytes?.includes("__has_include") ? bytes.toString().matchAll(PROBE) : [];
    const names = Array.from(probes, ([, name = ""]) => name);
    if (names.length > 0) this.probes.set(path, names);
    return bytes && createHash("sha256").update(bytes).digest("hex");
  }
}
