import {
  definePreset,
  InputError,
  type Layer,
  type Preset,
  type PresetContext,
  storeInputs,
  type UserKey,
  type UserPaths,
  userPaths,
} from "@cache-presets/core";
import { inputs } from "./inputs.ts";
import { ownersOf } from "./owners.ts";

export type Half = "restore" | "save";
type Context = PresetContext<typeof inputs>;

/** What follows a key to make it new each time: a hash, a date, or a run's number and attempt. */
const STAMP = /^(-[0-9a-f]*\d[0-9a-f]*)+$/i;

/**
 * actions/cache takes `key` for a beginning too, and so restores `tool-1.2-beta` for `tool-1.2`. We do so only where
 * that must be meant: the key ends in a separator, a miss would fail the job, or all that follows is a stamp.
 */
function keysOf({ inputs: { key, ...given } }: Context): UserKey {
  const others = given["restore-keys"];
  if (/[^a-z0-9]$/i.test(key) || given["fail-on-cache-miss"]) return { key, restoreKeys: [key, ...others] };
  const refuses = (found: string): boolean =>
    !STAMP.test(found.slice(key.length)) && !others.some((other) => found.startsWith(other));
  return { key, restoreKeys: [`${key}-`, ...others], refuses };
}

/** A list often names folders that only some projects have. */
function tellMissing(paths: UserPaths, { inputs: { path }, log }: Context): void {
  const missing = paths.missing();
  if (missing.length === 0) return;
  const isAll = path.every((line) => line.startsWith("!") || missing.includes(line));
  log[isAll ? "warn" : "info"](`Nothing to save at ${missing.join(", ")}.`);
}

function layerOf(context: Context, half: Half | undefined): Layer {
  const { path, key, exclude, enableCrossOsArchive } = context.inputs;
  if (key === "")
    throw new InputError('Input "key" is empty. Give it a name, such as deps- and a hash of the lock file.');
  if (path.length === 0) throw new InputError('Input "path" names nothing to cache. List folders, one a line.');
  const paths = userPaths(path, context, [], { likeTar: true });
  const owners = ownersOf(paths, context);
  return {
    name: "paths",
    kind: "build",
    roots: owners.roots,
    userKey: { ...keysOf(context), saveOnly: half === "save" },
    required: {
      path: path.join(", "),
      ...(exclude.length > 0 && { exclude: exclude.join(", ") }),
      ...(process.platform === "win32" && !enableCrossOsArchive && { only: "Windows" }),
    },
    portable: true,
    once: true,
    replace: true,
    skipsChanging: true,
    afterRestore: owners.giveBack,
    beforeSave() {
      tellMissing(paths, context);
      owners.prepare();
    },
  };
}

/** Without `half`, it restores in the main step and saves in the post step. */
export function presetFor(half?: Half): Preset {
  return definePreset({
    name: "cache",
    description: "Takes the place of actions/cache, and uploads only what changed.",
    // actions/cache puts no limit on an upload, and caches reach 10 GB.
    inputs: { ...inputs, timeout: { ...storeInputs.timeout, default: "1h" } },
    common: (_, step) => ({
      ...(step === "save" && { "lookup-only": false }),
      ...(half === "restore" && { "save-if": false }),
    }),
    layers: (context) => [layerOf(context, half)],
  });
}
