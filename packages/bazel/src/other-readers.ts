// A folder that is being filled suits only Bazel: `tar` cannot open a held file, and `du` and `rm` trip over files that
// come and go. A step that works on the folder has to name it, so we look for that name in all that the job can run.
import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { readText, runTool } from "@cache-presets/core";
import type { Context } from "./context.ts";

/** The disk cache, `~/.cache`, or a glob in that. */
const FOLDER = String.raw`bazel-disk|(~|HOME\W{0,4}|/home(/\w+)?|/root)/\.cache(/?([^/[:alnum:]._-]|$)|/[a-z-]*\*)`;
/** No steps are there, and our own bundle names the folder. */
const NOT_STEPS = ["--exclude-dir=.git", "--exclude-dir=node_modules", "--exclude-dir=dist", "--exclude=*.md"];
const FOREIGN_WORKFLOW = /\buses:\s*["']?[\w-]+\/[\w.-]+\/\.github\/workflows\//;
/** Beyond this, the search costs what filling in the background would gain. */
const SEARCH_MS = 3000;

/** Throws unless nothing but Bazel is going to use the disk cache. */
export async function refuseOtherReaders({ env, job, workspace }: Context): Promise<void> {
  if (FOREIGN_WORKFLOW.test((job.workflow && readText(join(workspace, job.workflow))) || ""))
    throw new Error("the workflow calls another repository's, whose steps may use the folder");
  // The runner has downloaded all of the job's actions by now.
  const places = [workspace, join(workspace, "../../_actions")].filter(existsSync);
  const options = { cwd: workspace, env: { PATH: env.PATH, LC_ALL: "C" }, timeoutMs: SEARCH_MS };
  const search = await runTool("grep", ["-rIlE", ...NOT_STEPS, FOLDER, ...places], options);
  const [found] = search?.stdout.split("\n") ?? [];
  if (found) throw new Error(`${relative(workspace, found)} names the folder`);
  if (search?.code !== 1) throw new Error("grep cannot tell whether a step uses the folder");
}
