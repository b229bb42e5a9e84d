// The functions that a preset's author calls most, as core exports them: they name a wrong argument.
import * as parts from "./keys/parts.ts";
import * as paths from "./paths/user-paths.ts";
import { callback, checked, having, type Shape, text, texts } from "./preset/mistakes.ts";
import * as use from "./preset/use.ts";
import * as environment from "./system/environment.ts";
import * as files from "./system/files.ts";
import * as tool from "./system/tool.ts";

const env = having();
const test = callback();
const context = having("workspace", "log");
const options = having("cwd", "env");
const facts = having("files", "restoredAtMs");

/* @__NO_SIDE_EFFECTS__ */
function taking<F extends (...args: never[]) => unknown>(call: F, shapes: Record<string, Shape<unknown>>): F {
  const signature = `${call.name}(${Object.keys(shapes).join(", ")})`;
  return ((...args) => {
    for (const [index, [name, shape]] of Object.entries(shapes).entries())
      checked(`In ${signature}, ${name}`, shape, args[index]);
    return call(...args);
  }) as F;
}

export const hashFiles = taking(parts.hashFiles, { globs: texts, context });
export const environmentParts = taking(parts.environmentParts, { env, wanted: test });
export const runTool = taking(tool.runTool, { command: text, args: texts, options });
export const findFiles = taking(files.findFiles, { directory: text, wanted: test, env });
export const matchGlobs = taking(files.matchGlobs, { globs: texts, workspace: text });
export const userCacheFolder = taking(environment.userCacheFolder, { env });
export const unitsByUse = taking(use.unitsByUse, { facts, entryOf: test });
export const userPaths = taking(paths.userPaths, { lines: texts, context });
