// Commits a release tree, tags it vX.Y.Z and moves vX. It runs with a token that may write, so it loads no dependency.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { releaseVersion } from "./release-tree.ts";
import { runScript } from "./script.ts";

function git(args: readonly string[], env: NodeJS.ProcessEnv = {}): string {
  return execFileSync("git", args, { encoding: "utf8", stdio: "pipe", env: { ...process.env, ...env } }).trim();
}

/** The commit has no parent: a job's token may not push one that differs from its parent in a workflow file. */
function commitTree(tree: string, message: string): string {
  const scratch = mkdtempSync(join(tmpdir(), "cache-presets-publish-"));
  try {
    const env = {
      GIT_DIR: git(["rev-parse", "--absolute-git-dir"]),
      GIT_WORK_TREE: tree,
      GIT_INDEX_FILE: join(scratch, "index"),
    };
    git(["-C", tree, "-c", "core.autocrlf=false", "add", "--all", "--force"], env);
    return git(["commit-tree", git(["write-tree"], env), "-m", message]);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** A pre-release, or a fix to an older minor version, must not reach those who follow the major tag. */
function leadsItsMajor(tag: string, major: string, published: readonly string[]): boolean {
  const isFinal = (name: string): boolean => /^v\d+\.\d+\.\d+$/.test(name) && name.startsWith(`${major}.`);
  const { compare } = new Intl.Collator("en", { numeric: true });
  return isFinal(tag) && published.filter(isFinal).every((other) => compare(other, tag) < 0);
}

await runScript("node scripts/publish.ts --from DIR [--remote origin]", () => {
  const { values } = parseArgs({
    options: { from: { type: "string" }, remote: { type: "string", default: "origin" } },
  });
  const version = values.from && releaseVersion(values.from);
  if (!values.from || !version) throw new Error(`--from must name a folder that "pnpm release --out DIR" wrote.`);
  const tag = `v${version}`;
  const major = tag.replace(/\..*/, "");

  const published = git(["ls-remote", "--tags", "--refs", values.remote]).match(/(?<=refs\/tags\/).+/g) ?? [];
  if (published.some((name) => name === tag)) {
    throw new Error(`${tag} is released already. Raise "version" in package.json, and release again.`);
  }
  const commit = commitTree(resolve(values.from), `Release ${tag}\n\nBuilt from ${git(["rev-parse", "HEAD"])}.`);
  const moved = leadsItsMajor(tag, major, published) ? [`+${commit}:refs/tags/${major}`] : [];
  git(["push", "--atomic", values.remote, `${commit}:refs/tags/${tag}`, ...moved]);
  console.log(`Released ${tag} as ${commit}. ${major} ${moved.length > 0 ? "points to it" : "stays where it was"}.`);
});
