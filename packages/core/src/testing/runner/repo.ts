import { chmodSync, cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { removeTree, scratchFolder } from "../scratch.ts";
import { startCacheService } from "../service/service.ts";
import { git } from "./git.ts";
import { JobRun } from "./job.ts";
import { prepareMachine } from "./machine.ts";
import type { Files, JobOptions, JobResult, Repo, RepoOptions } from "./types.ts";

/** Makes a git repository in a temporary folder, with a first commit, on which jobs can run. */
export async function createRepo(options: RepoOptions = {}): Promise<Repo> {
  const { name = "octo/app", defaultBranch = "main", node = ownNode() } = options;
  const service = options.service ?? (await startCacheService({ defaultBranch }));
  const { folder } = options;
  const root = folder ? { path: folder, remove: () => removeTree(folder) } : scratchFolder("test-repo-");
  const path = join(root.path, "origin");
  const busy = new Set<string>();
  let runs = 0;

  const repo: Repo = {
    path,
    service,
    git: (...args) => git(path, args),
    async commit(files: Files = {}, message = "Change files"): Promise<string> {
      writeFiles(path, files);
      await repo.git("add", "--all");
      await repo.git("commit", "--quiet", "--allow-empty", "--message", message);
      return repo.git("rev-parse", "HEAD");
    },
    async branch(branch: string): Promise<void> {
      const exists = await repo.git("branch", "--list", branch);
      await repo.git("switch", "--quiet", ...(exists ? [] : ["--create"]), branch);
    },
    async tag(tag: string): Promise<void> {
      await repo.git("tag", tag);
    },
    async job(job: JobOptions): Promise<JobResult> {
      const disk = join(root.path, job.slot ? `runner-${job.slot}` : "runner");
      if (busy.has(disk)) throw new Error('Jobs that run at the same time each need a "slot" of their own.');
      busy.add(disk);
      try {
        const machine = await prepareMachine({ path, name, defaultBranch, service }, disk, ++runs, job);
        return await new JobRun(machine, { ...job, env: { ...options.env, ...job.env } }, node).run(service);
      } finally {
        busy.delete(disk);
      }
    },
    async close(): Promise<void> {
      if (!options.service) await service.close();
      root.remove();
    },
  };

  mkdirSync(path, { recursive: true });
  if (options.from) {
    cpSync(options.from, path, {
      recursive: true,
      verbatimSymlinks: true,
      filter: (file) => basename(file) !== ".git",
    });
  }
  await repo.git("init", "--quiet", "--template=", `--initial-branch=${defaultBranch}`);
  await repo.commit(options.files, "Start");
  return repo;
}

function ownNode(): string {
  if (Number.parseInt(process.versions.node, 10) >= 24) return process.execPath;
  throw new Error(
    `Actions run on Node 24, and this is ${process.version}. Run the tests on Node 24, or give createRepo the path of one as "node".`,
  );
}

function writeFiles(folder: string, files: Files): void {
  for (const [name, file] of Object.entries(files)) {
    const path = join(folder, name);
    rmSync(path, { recursive: true, force: true });
    if (file === null) continue;
    mkdirSync(dirname(path), { recursive: true });
    if (typeof file === "string" || file instanceof Uint8Array) writeFileSync(path, file);
    else if ("link" in file) symlinkSync(file.link, path);
    else {
      writeFileSync(path, file.text);
      chmodSync(path, file.mode);
    }
  }
}
