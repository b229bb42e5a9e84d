import { existsSync } from "node:fs";
import { join } from "node:path";
import { makefilesGraph } from "./makefiles.ts";
import { ninjaGraph } from "./ninja.ts";
import type { Graph } from "./step.ts";

/** `undefined` unless the folder is configured for Ninja or make. */
export function readGraph(folder: string): Graph | undefined {
  if (existsSync(join(folder, "build.ninja"))) return ninjaGraph(folder);
  return existsSync(join(folder, "CMakeFiles", "Makefile2")) ? makefilesGraph(folder) : undefined;
}
