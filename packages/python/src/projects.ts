import { statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { digest, findFiles, matchGlobs, readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { MARKER } from "./marker.ts";

/** Such as `requirements/dev.txt`. */
const IN_FOLDER = /[\\/]requirements[\\/][^\\/]+\.txt$/;

export interface Projects {
  /** The files that list dependencies. The one nearest to the top comes first. */
  readonly files: readonly string[];
  readonly folders: readonly string[];
  readonly digest: string;
}

/** The SHA-256 sums, in hex, that lock files give for packages. */
export interface Locked {
  readonly all: ReadonlySet<string>;
  /** Those of the files that the job left alone, which other jobs see too. */
  readonly shared: ReadonlySet<string>;
  /** Those that Poetry takes from an address or a path, and not from an index. */
  readonly direct: ReadonlySet<string>;
  /** Where uv fetches the files that have these sums. */
  readonly addresses: ReadonlySet<string>;
}

async function listFiles({ inputs, workspace, env }: Context): Promise<string[]> {
  const globs = inputs["cache-dependency-path"];
  if (globs.length > 0) return matchGlobs(globs, workspace, { followLinks: false });
  const found = await findFiles(workspace, (name) => MARKER.test(name) || name.endsWith(".txt"), env);
  return found.filter((path) => MARKER.test(path.slice(dirname(path).length + 1)) || IN_FOLDER.test(path));
}

export function findProjects(context: Context): Promise<Projects> {
  return context.remember("projects", async () => {
    const files = (await listFiles(context)).sort((a, b) => a.split(sep).length - b.split(sep).length);
    const folders = [...new Set([context.workspace, ...files.map(dirname)])];
    return { files, folders, digest: digest(files.map(readText)) };
  });
}

export function hashesIn(text: string): string[] {
  return text.match(/(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])/g) ?? [];
}

/** Reads the lock files as they are now, since the job may have written them. */
export function lockedHashes({ files, folders }: Projects, restoredAtMs: number): Locked {
  const written = folders.flatMap((folder) => [join(folder, "uv.lock"), join(folder, "poetry.lock")]);
  const [all, shared, direct] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const addresses = new Set<string>();
  for (const path of new Set([...files, ...written])) {
    const isAsFound = (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < restoredAtMs;
    for (const text of readText(path)?.split("[[package]]") ?? []) {
      for (const [, address = ""] of text.matchAll(/\burl = "([^"]+)"/g)) addresses.add(address);
      const isDirect = /^\s*type\s*=\s*["'](url|file)["']/m.test(text);
      for (const hash of hashesIn(text)) {
        all.add(hash);
        if (isAsFound) shared.add(hash);
        if (isDirect) direct.add(hash);
      }
    }
  }
  return { all, shared, direct, addresses };
}
