import { readFileSync, statSync } from "node:fs";
import { dirname, relative, sep } from "node:path";
import { digest, environmentParts, hashFile, type KeyParts, osRelease, runTool } from "@cache-presets/core";
import type { Context } from "./inputs.ts";

const C_VARIABLE =
  /^(CGO_(C|CPP|CXX|F|LD)FLAGS|CXX|CPATH|C(PLUS)?_INCLUDE_PATH|LIBRARY_PATH|PKG_CONFIG_PATH|SDKROOT|MACOSX_DEPLOYMENT_TARGET)$/;
const HEADER = /\.(h|hh|hpp|hxx)$/;
const IMPORT_C = /^\s*(import\s*\(?\s*)?"C"/m;

export function isCFile(name: string): boolean {
  return HEADER.test(name) || /\.(c|cc|cpp|cxx|inc|a)$/.test(name);
}

/** Go hashes the C files in a cgo package's own directory. These are the others that one might include or link. */
function unseenCFiles(files: readonly string[], workspace: string): string[] {
  const own = files.filter((file) => !relative(workspace, file).split(sep).includes("vendor"));
  const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  const cFiles = own.filter((file) => isCFile(file) && isFile(file));
  if (cFiles.length === 0) return [];
  const usesCgo = (file: string): boolean =>
    file.endsWith(".go") && isFile(file) && IMPORT_C.test(readFileSync(file, "latin1"));
  const packages = new Set(own.filter(usesCgo).map((file) => dirname(file)));
  if (packages.size === 0) return [];
  return cFiles.filter(
    (file) => !packages.has(dirname(file)) || /\.(inc|a)$/.test(file) || (packages.size > 1 && HEADER.test(file)),
  );
}

/** What cgo's outputs depend on, and Go's own cache keys leave out. `compiler` is CC, split into words. */
export async function cgoParts(
  compiler: readonly string[],
  files: readonly string[],
  { workspace, env }: Context,
): Promise<KeyParts> {
  const [command = "cc", ...args] = compiler;
  const probe = runTool(command, [...args, "--version"], { cwd: workspace, env: { ...env, LC_ALL: "C" } });
  const os = osRelease();
  const unseen = unseenCFiles(files, workspace).map((file) => [relative(workspace, file), hashFile(file)]);
  const version = await probe;
  return {
    os,
    cc: (version?.code === 0 && version.stdout.split("\n")[0]?.trim()) || "none",
    ...(unseen.length > 0 ? { "C files": digest(unseen) } : {}),
    ...environmentParts(env, (name) => C_VARIABLE.test(name)),
  };
}
