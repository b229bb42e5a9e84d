import { statSync } from "node:fs";
import { register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError, messageOf, type Preset } from "@cache-presets/core";
import * as v from "valibot";

const CORE = "@cache-presets/core";
/** Flags of the command itself, whose names no input can have. */
const TAKEN = ["workspace", "verbose", "help", "json", "format", "status", "ref", "base-ref", "default-branch", "job"];

/** What `definePreset` returns. */
const Exported = v.object({ definition: v.object({}), main: v.function(), post: v.function() });

const InputName = v.pipe(
  v.string(),
  v.regex(/^[a-z][\w-]*$/i, "a name takes letters, digits, - and _"),
  v.notValues(TAKEN, "the command has a flag of this name, so choose another"),
);
const Declared = v.object({ inputs: v.optional(v.record(InputName, v.unknown())) });

/** No preset of ours has a dot or a slash in its name. */
export function isPresetFile(word: string): boolean {
  return !word.startsWith("-") && /[./\\]/.test(word);
}

const moduleUrl = (source: string): string => `data:text/javascript,${encodeURIComponent(source)}`;

/** Makes core's name resolve to the copy in this process. In a bundle that is no file, so a module stands in for it. */
async function lendCore(): Promise<void> {
  const core = await import("@cache-presets/core");
  Object.assign(globalThis, { [Symbol.for(CORE)]: core });
  const standIn = moduleUrl(`export const { ${Object.keys(core)} } = globalThis[Symbol.for("${CORE}")];`);
  const answer = JSON.stringify({ url: standIn, shortCircuit: true });
  register(
    moduleUrl(`export const resolve = (name, from, next) => name === "${CORE}" ? ${answer} : next(name, from);`),
  );
}

function cureFor(error: unknown): string {
  const message = messageOf(error);
  if (/Unknown file extension "\.[cm]?ts"/.test(message))
    return ` Node ${process.versions.node} cannot run TypeScript. Use Node 22.18 or later, or write it as .mjs.`;
  return /outside a module|Unexpected token 'export'/.test(message) ? " End its name in .mjs or .mts." : "";
}

/** The default export of a file, whose path starts at the current folder. */
export async function loadPresetFile(file: string): Promise<Preset> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw new InputError(`There is no preset file at ${resolve(file)}.`);
  await lendCore();
  const { default: preset } = await import(pathToFileURL(file).href).catch((error: unknown) => {
    throw new InputError(`${file} cannot be loaded: ${messageOf(error).replace(/(?<![.?])$/, ".")}${cureFor(error)}`);
  });
  if (!v.is(Exported, preset))
    throw new InputError(`The default export of ${file} is no preset. Write: export default definePreset({ … })`);
  const [issue] = v.safeParse(Declared, preset.definition).issues ?? [];
  if (issue) throw new InputError(`In ${file}, "${v.getDotPath(issue)}" is not valid: ${issue.message}.`);
  return preset as Preset;
}
