// A job may check out other commits than the one that started it, anywhere in its folders.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import {
  absolute,
  decodeName,
  folded,
  type Host,
  isWithin,
  onDisk,
  readText,
  unlessUnreadable,
} from "@cache-presets/core";
import { slashed } from "./globs.ts";
import { git } from "./work-tree.ts";

const COMMIT = /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/;

export interface Checkout {
  readonly folder: string;
  /** Empty if it cannot be told. */
  readonly commit: string;
  /** Each commit that was checked out here, the oldest first, as far as git's log tells. */
  readonly visited: readonly string[];
  /** A submodule at the commit that its parent names, which is part of that parent. */
  readonly pinned: boolean;
  /** Whether any of it came from another repository. A test may make one of its own. */
  readonly cloned: boolean;
}

export interface Checkouts {
  /** The checkout in which the command was started, or else the workspace. */
  readonly root: string;
  readonly all: readonly Checkout[];
  /** The files of `root` that lie in no checkout. */
  readonly looseFiles: readonly string[];
}

export function nameOf(path: string, root: string): string {
  return slashed(relative(root, path)) || ".";
}

export function isCheckout(folder: string): boolean {
  return existsSync(onDisk(join(folder, ".git")));
}

function rootOf({ kind, workspace }: Host): string {
  for (let folder = workspace; kind === "terminal" && folder !== dirname(folder); folder = dirname(folder)) {
    if (isCheckout(folder)) return folder;
  }
  return workspace;
}

/** The runner's other folders for this job, into which workflows clone what must stay out of the checkout. */
function foldersBeside({ kind, env, workspace }: Host): string[] {
  const parent = env.RUNNER_WORKSPACE && folded(absolute(env.RUNNER_WORKSPACE)) === folded(dirname(workspace));
  return kind === "runner" ? [parent ? dirname(workspace) : [], env.RUNNER_TEMP || []].flat() : [];
}

/** `isOurs` tells the folders not to look in. */
export async function findCheckouts(host: Host, isOurs: (path: string) => boolean): Promise<Checkouts> {
  const root = rootOf(host);
  const folders = new Set([root, ...foldersBeside(host)]);
  const found: string[] = [];
  const looseFiles: string[] = [];
  for (const folder of folders) {
    const options = { withFileTypes: true, encoding: "latin1" } as const;
    const entries = unlessUnreadable(() => readdirSync(onDisk(folder), options)) ?? [];
    const has = (name: string): boolean => entries.some((entry) => entry.name === name);
    if (has(".git")) found.push(folder);
    else if (has("CACHEDIR.TAG")) continue;
    const isLoose = isWithin(folder, root) && !found.some((checkout) => isWithin(folder, checkout));
    for (const entry of entries.filter((one) => isLoose || one.isDirectory())) {
      const path = join(folder, decodeName(entry.name));
      if (entry.name === ".git" || entry.name === "node_modules" || isOurs(path)) continue;
      if (entry.isDirectory()) folders.add(path);
      else looseFiles.push(path);
    }
  }
  const all: Checkout[] = [];
  for (const folder of found) all.push(await readCheckout(host, folder, found));
  return { root, all, looseFiles };
}

/** From git's own files where they are plain, since git may be missing, or refuse another user's folder. */
export async function readCheckout(host: Host, folder: string, others: readonly string[] = []): Promise<Checkout> {
  const text = (path: string): string => unlessUnreadable(() => readText(resolve(folder, path)))?.trim() ?? "";
  const gitFolder = /^gitdir: (.*)/.exec(text(".git"))?.[1] ?? ".git";
  const read = (name: string): string => text(`${gitFolder}/${name}`);
  const ref = /^ref: (.*)/.exec(read("HEAD"))?.[1];
  const packed = (): string | undefined =>
    read("packed-refs")
      .split("\n")
      .find((line) => line.endsWith(` ${ref}`))
      ?.split(" ")[0];
  const head = (ref ? read(ref) || packed() : read("HEAD")) ?? "";
  const commit = COMMIT.test(head) ? head : await git(host, folder, "--git-dir=.git", "rev-parse", "--verify", "HEAD");
  const inner = others.some((other) => other !== folder && isWithin(folder, other));
  const pin = inner && (await git(host, dirname(folder), "rev-parse", `HEAD:./${basename(folder)}`));
  return {
    folder,
    commit: commit ?? "",
    visited: read("logs/HEAD").match(/(?<=^[0-9a-f]+ )[0-9a-f]+/gm) ?? [],
    pinned: Boolean(pin) && pin === commit,
    cloned: gitFolder !== ".git" || read("config").includes("[remote ") || read("FETCH_HEAD") !== "",
  };
}
