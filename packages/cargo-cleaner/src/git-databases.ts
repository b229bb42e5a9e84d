import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type DiskEntry, directoriesIn, entriesOf, statOf, textOf } from "./disk.ts";
import type { GitPin } from "./lock-file.ts";

export interface NamedDatabases {
  /** Paths below `git/db`. */
  readonly paths: ReadonlySet<string>;
  /** False if the submodules of one of them could not be listed, so that any other database may be needed. */
  readonly complete: boolean;
}

interface Submodule {
  readonly path: string;
  readonly url: string;
}

/** The databases that hold these commits and, since cargo keeps those in `git/db` too, their submodules. */
export function namedDatabases(home: string, pins: readonly GitPin[]): NamedDatabases {
  const databases = directoriesIn(join(home, "git", "db"));
  const paths = new Set<string>();
  const seen = new Set<string>();
  let complete = true;

  function visit({ url, commit }: GitPin, checkout?: string): void {
    const namesakes = databases.filter(({ name }) => repositoryIn(name) === repositoryOf(url));
    // A fork has the name of its upstream.
    const holders = namesakes.length > 1 ? namesakes.filter(({ path }) => holds(path, commit)) : [];
    for (const database of holders.length > 0 ? holders : namesakes) {
      const visited = `${database.name} ${commit} ${checkout}`;
      if (seen.has(visited)) continue;
      seen.add(visited);
      paths.add(database.path);
      const tree = checkout ?? checkoutOf(home, database, commit);
      if (tree !== undefined) {
        for (const submodule of parseGitmodules(textOf(join(tree, ".gitmodules")) ?? "")) {
          visit({ url: submodule.url, commit: "" }, join(tree, submodule.path));
        }
      } else if (holds(database.path, commit)) {
        const submodules = askGitForSubmodules(database.path, commit);
        if (submodules === undefined) complete = false;
        for (const submodule of submodules ?? []) visit(submodule);
      }
    }
  }

  for (const pin of pins) visit(pin);
  return { paths, complete };
}

/** The repository's name in that of a database, `NAME-HASH`. */
export function repositoryIn(database: string): string {
  return database.replace(/-[0-9a-f]{16}(-shallow)?$/, "").toLowerCase();
}

/** As cargo names it. The hash that it adds differs between its versions, so it is not computed here. */
function repositoryOf(url: string): string {
  const path = URL.canParse(url) ? new URL(url).pathname : encodeURI(url);
  const last = path.replace(/\/$/, "").split(/[/:]/).at(-1) ?? "";
  return last.replace(/\.git$/, "").toLowerCase() || "_empty";
}

/** A checkout that cargo finished, submodules and all. */
function checkoutOf(home: string, database: DiskEntry, commit: string): string | undefined {
  return directoriesIn(join(home, "git", "checkouts", database.name))
    .map(({ path }) => path)
    .find((path) => commit.startsWith(basename(path)) && statOf(join(path, ".cargo-ok")));
}

function holds(database: string, commit: string): boolean {
  if (!/^[0-9a-f]{40,}$/.test(commit)) return false;
  if (statOf(join(database, "objects", commit.slice(0, 2), commit.slice(2)))) return true;
  return entriesOf(join(database, "objects", "pack")).some(
    ({ name, path }) => name.endsWith(".idx") && readFileSync(path).includes(Buffer.from(commit, "hex")),
  );
}

/** Each question is about one local object, so only a git that hangs takes this long. */
const GIT_TIMEOUT_MS = 5000;

/** For a database that no build has checked out here. `undefined` if git is missing or fails. */
function askGitForSubmodules(database: string, commit: string): GitPin[] | undefined {
  function git(...args: string[]): string | undefined {
    const run = spawnSync("git", ["--git-dir", database, ...args], {
      encoding: "utf8",
      windowsHide: true,
      timeout: GIT_TIMEOUT_MS,
      killSignal: "SIGKILL",
    });
    return run.status === 0 ? run.stdout : undefined;
  }

  const listed = git("ls-tree", commit, "--", ".gitmodules");
  if (listed === "") return [];
  const text = listed && git("cat-file", "blob", `${commit}:.gitmodules`);
  if (text === undefined) return undefined;
  return parseGitmodules(text).map(({ path, url }) => ({
    url,
    commit: /^160000 commit (\w+)/.exec(git("ls-tree", commit, "--", path) ?? "")?.[1] ?? "",
  }));
}

function parseGitmodules(text: string): Submodule[] {
  return text.split(/^\s*\[/m).flatMap((section) => {
    const [path, url] = ["path", "url"].map(
      (key) => new RegExp(`^\\s*${key}\\s*=\\s*"?(.+?)"?\\s*(?:\\s[#;].*)?$`, "im").exec(section)?.[1],
    );
    // A path that does not lead down into the checkout would have it visited without end.
    const leadsDown = path?.split(/[\\/]/).every((name) => name !== "..") && /[^./\\]/.test(path);
    return path === undefined || url === undefined || !leadsDown ? [] : [{ path, url }];
  });
}
