import { join, parse } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bundle, bundleAction } from "../packages/core/src/bundle/index.ts";
import type { Action } from "../packages/core/src/index.ts";
import { sharedFolder } from "./test-run.ts";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const ACTIONS = ["rust", "go", "bazel", "result", "cmake", "maven", "gradle", "node", "python", "files"];
/** The root action and its halves, which are all in packages/cache. */
export const ROOT_ACTIONS = ["cache", "restore", "save"];

/** Where an action lies in the repository, and in a release. */
export const folderOf = (name: string): string => (name === "cache" ? "." : name);

const source = (name: string, file: string): string =>
  join(ROOT, "packages", ROOT_ACTIONS.includes(name) ? "cache" : name, "src", file);

/** What presets start or compile. The root action and the command can run any preset. */
const PROGRAMS: Record<string, string[]> = {
  rust: [source("rust", "calls/call-server.ts"), source("rust", "calls/wrapper.rs")],
  bazel: [source("bazel", "server.ts")],
};

export async function loadAction(name: string): Promise<Action> {
  const exported: Record<string, Action> = await import(pathToFileURL(source(name, "index.ts")).href);
  const action = exported[name];
  if (!action) throw new Error(`packages/${name} does not export "${name}".`);
  return action;
}

/** Bundles one of our actions into its folder of `out`, and returns that. */
export async function releaseAction(name: string, out: string): Promise<string> {
  const folder = join(out, folderOf(name));
  const entry = source(name, ROOT_ACTIONS.indexOf(name) > 0 ? `${name}-action.ts` : "action.ts");
  const extraEntries = name === "cache" ? Object.values(PROGRAMS).flat() : PROGRAMS[name];
  await bundleAction({ action: await loadAction(name), entry, out: folder, extraEntries });
  return folder;
}

/** Writes the two commands, and the programs that they start. */
export function bundleCommands(out: string): Promise<void> {
  const entries = {
    "cache-presets": source("cli", "main.ts"),
    "cargo-cleaner": source("cargo-cleaner", "main.ts"),
    ...Object.fromEntries(Object.values(PROGRAMS).flatMap((paths) => paths.map((path) => [parse(path).name, path]))),
  };
  return bundle({ entries, out });
}

/** For tests: the action as a release holds it. */
export async function releasedAction(name: string): Promise<string> {
  return join(await sharedFolder(`action-${name}`, (out) => releaseAction(name, out)), folderOf(name));
}

/** For tests: a command's script, as npm installs it. */
export async function releasedCommand(name: "cache-presets" | "cargo-cleaner"): Promise<string> {
  return join(await sharedFolder("commands", bundleCommands), `${name}.js`);
}
