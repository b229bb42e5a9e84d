import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { digest, type Host, type Job, type KeyParts, readText, unlessUnreadable } from "@cache-presets/core";
import * as v from "valibot";
import { type Inputs, isVariables } from "./inputs.ts";
import { makeKey, type ResultKey } from "./key.ts";
import { originOf } from "./ledger.ts";
import { NoKeyError } from "./no-key.ts";
import { probeParts } from "./probes.ts";
import { git, readSources, type Sources } from "./sources.ts";

export interface Keyed {
  readonly key: ResultKey;
  readonly parts: KeyParts;
  readonly sources: Sources;
}

const Payload = v.object({
  pull_request: v.nullish(v.object({ head: v.object({ sha: v.string() }) })),
  workflow_run: v.nullish(v.object({ head_sha: v.string() })),
});

const WORKFLOW_FOLDERS = [".github/workflows", ".gitea/workflows", ".forgejo/workflows"];

/** The text of the job's workflow. Gitea gives only a workflow's name, so there all of them count. */
function workflowText({ workspace, env }: Host, { workflow }: Job): string | undefined {
  const read = (path: string): string | undefined => unlessUnreadable(() => readText(resolve(workspace, path)));
  const own = workflow && read(workflow);
  if (own || !env.GITHUB_ACTIONS || env.GITHUB_WORKFLOW_REF) return own;
  return WORKFLOW_FOLDERS.flatMap((folder) =>
    (unlessUnreadable(() => readdirSync(join(workspace, folder))) ?? []).sort().map((name) => read(join(folder, name))),
  ).join("\0");
}

/** Gathers all that the outcome depends on. Throws a `NoKeyError` if any of it cannot be known. */
export async function computeKey(host: Host, job: Job, inputs: Inputs, stores: readonly string[]): Promise<Keyed> {
  const sources = await readSources(host, inputs, stores);
  const workflow = workflowText(host, job);
  const command = host.kind === "terminal" ? host.input("command") : undefined;
  const all = {
    system: `${process.platform}-${process.arch}`,
    "workflow file": workflow && digest(workflow),
    ...(host.kind === "runner" && inputs.files.length === 0 ? eventParts(host, job) : {}),
    ...sources.parts,
    ...(await probeParts(host, inputs.probes, inputs.timeout)),
    key: inputs.key && digest(inputs.key),
    command: command && digest(command),
    folder: host.kind === "terminal" ? await git(host, host.workspace, "rev-parse", "--show-prefix") : undefined,
  };
  const parts = Object.fromEntries(Object.entries(all).filter((part): part is [string, string] => Boolean(part[1])));
  // A commit tells a project better than its folder does, so a key that has one is good at any path.
  const { repository } = inputs.files.length > 0 ? job : originOf(job);
  const identity = { repository, workflow: job.workflow, job: job.name, matrix: job.matrix };
  const declared = [inputs.key, ...inputs.files, ...inputs.probes, command, all.folder].filter(Boolean);
  const step = inputs.store.some(isVariables) && declared.length > 0 ? digest(declared) : undefined;
  return { key: { ...makeKey(identity, parts), step }, parts, sources };
}

/** Under `pull_request_target` and `workflow_run`, the run's own commit stays put while the code under test moves. */
function eventParts({ env }: Host, job: Job): KeyParts {
  if (!job.commit) throw new NoKeyError('the runner names no commit. Set "files"');
  if (job.event === "pull_request") return { commit: job.commit };
  const text = env.GITHUB_EVENT_PATH && readText(env.GITHUB_EVENT_PATH);
  const { pull_request: pull, workflow_run: run } = v.parse(Payload, JSON.parse(text || "{}") ?? {});
  return { commit: job.commit, "head commit": pull?.head.sha ?? run?.head_sha ?? "" };
}
