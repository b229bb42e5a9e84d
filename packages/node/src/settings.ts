// The tools are not asked: each takes up to a second to start, may not be installed yet, or may refuse the project.
import { dirname, join, resolve } from "node:path";
import { type Environment, isWithin, type Root, readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";

/** These tools take their variables in any letter case. */
export function variable(env: Environment, name: string): string | undefined {
  return env[name] || Object.entries(env).find(([other, value]) => value && other.toLowerCase() === name)?.[1];
}

/** The files by this name that may hold a project's settings, the nearest first. */
export function rcFiles(name: string, folder: string, context: Context): string[] {
  const isTop = folder === context.workspace || !isWithin(folder, context.workspace);
  return [join(folder, name), ...(isTop ? [join(context.home, name)] : rcFiles(name, dirname(folder), context))];
}

/** A setting from the first file that has it, as `name=value`, `name: value` or `name "value"`. */
export function setting(name: string, files: readonly string[], env: Environment): string | undefined {
  const line = new RegExp(
    `^[ \\t]*["']?${name}["']?(?:[ \\t]*[=:]|[ \\t])[ \\t]*(?:"(.*?)"|'(.*?)'|([^#;\\n]*))`,
    "gm",
  );
  for (const file of files) {
    const [, double, single, bare] = [...(readText(file) ?? "").matchAll(line)].at(-1) ?? [];
    const value = double?.replaceAll("\\\\", "\\") ?? single ?? bare?.trim();
    if (value) return value.replace(/\$\{(\w+)(?:\?|:?-([^}]*))?\}/g, (_, key, fallback = "") => env[key] || fallback);
  }
  return undefined;
}

/** A path as a tool that runs in `folder` reads it. */
export function pathFrom(folder: string, path: string, context: Context): string {
  return path.startsWith("~") ? context.resolve(path) : resolve(folder, path);
}

/** One root for each distinct path. Projects mostly share one. */
export function rootsAt(name: string, paths: readonly string[], rules: Omit<Root, "name" | "path">): Root[] {
  return Array.from(new Set(paths), (path, index) => ({ ...rules, name: index ? `${name}-${index + 1}` : name, path }));
}
