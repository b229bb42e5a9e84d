import { statSync } from "node:fs";
import { basename, dirname, sep } from "node:path";
import { digest, findFiles, matchGlobs, readText, type SaveFacts } from "@cache-presets/core";
import type { Context } from "./inputs.ts";

export type Tool = "npm" | "pnpm" | "yarn";

export const LOCK_FILES: Readonly<Record<string, Tool>> = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "package-lock.json": "npm",
  "npm-shrinkwrap.json": "npm",
};

/** The projects that one package manager serves. */
export interface Projects {
  readonly tool: Tool;
  /** Their lock files, or failing those their manifests. The one nearest to the top comes first. */
  readonly files: readonly string[];
  readonly folders: readonly string[];
  readonly digest: string;
}

const isManifest = (path: string): boolean => basename(path) === "package.json";

function toolOf(path: string): Tool {
  const locked = LOCK_FILES[basename(path)];
  if (locked) return locked;
  const declared = /"packageManager"\s*:\s*"(\w+)@/.exec(readText(path) ?? "")?.[1];
  return declared === "pnpm" || declared === "yarn" ? declared : "npm";
}

async function listFiles({ inputs, workspace, env }: Context): Promise<string[]> {
  const globs = inputs["cache-dependency-path"];
  const found = await (globs.length > 0
    ? matchGlobs(globs, workspace, { followLinks: false })
    : findFiles(workspace, (name) => isManifest(name) || Object.hasOwn(LOCK_FILES, name), env));
  const all = found.sort((a, b) => a.split(sep).length - b.split(sep).length);
  const hasLock = new Set(all.filter((path) => !isManifest(path)).map(dirname));
  // Other manifests may be a workspace's members, which have no say in the tool.
  return all.filter((path, index) => !isManifest(path) || (index === 0 && !hasLock.has(dirname(path))));
}

export function findProjects(context: Context): Promise<Projects[]> {
  return context.remember("projects", async () => {
    const { cache } = context.inputs;
    const all = await listFiles(context);
    const tools = cache === "auto" ? [...new Set(all.map(toolOf))] : [cache];
    if (tools.length === 0)
      context.log.warn('Found no lock file and no package.json. Check out first, or name the tool in "cache".');
    return tools.map((tool) => {
      const own = all.filter((path) => toolOf(path) === tool);
      const files = own.length > 0 ? own : all;
      const folders = files.length > 0 ? [...new Set(files.map(dirname))] : [context.workspace];
      return { tool, files, folders, digest: digest(files.map(readText)) };
    });
  });
}

/** The text of the lock files that the job left alone. What it wrote into one, other jobs do not see. */
export function readLocks({ files }: Projects, { restoredAtMs }: SaveFacts): string {
  const isAsFound = (path: string): boolean => (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < restoredAtMs;
  return files.filter(isAsFound).map(readText).join("\n");
}

/** The checksums in a text, such as `sha512-BASE64`, each in hex. */
export function checksumsIn(text: string): string[] {
  const matches = text.matchAll(/\bsha(?:1|512)-([A-Za-z0-9+/]{27,86})=/g);
  return Array.from(matches, ([, base64 = ""]) => Buffer.from(base64, "base64").toString("hex"));
}

/** The SHA-512 sums that a text has in hex. */
export const hexChecksumsIn = (text: string): string[] => text.match(/[0-9a-f]{128}/g) ?? [];
