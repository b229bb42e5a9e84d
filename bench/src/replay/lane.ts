// A contender's repository and service, and what its cold job left in them.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import type { Repo } from "@cache-presets/core/testing";
import * as v from "valibot";
import { linkedRepo, type RigOptions, requireSuccess, writeResults } from "../rig.ts";
import type { Contender } from "./contenders.ts";
import { Measured } from "./results.ts";

const Entry = v.object({ key: v.string(), version: v.string(), ref: v.string() });
const Cold = v.object({ job: Measured, entries: v.array(Entry) });

export interface Lane {
  readonly contender: Contender;
  readonly repo: Repo;
  /** The cold job, if the lane starts from what that left. */
  readonly cold?: Measured;
  /** Copies what the cold job left, for later runs. */
  keep(job: Measured): void;
}

/** Unlike `cpSync`, it keeps hard links and whole times, by which build tools judge their outputs. */
const copyTree = (from: string, to: string): void => void execFileSync("cp", ["-a", `${from}/.`, to]);

/** All of a lane's jobs run at one path in `folder`, since outputs hold their paths. */
export async function openLane(contender: Contender, folder: string, options: RigOptions): Promise<Lane> {
  const [live, kept] = [join(folder, "live"), join(folder, "cold")];
  const [record, disk] = [join(kept, "cold.json"), join(kept, "disk")];
  const cold = existsSync(record) ? v.parse(Cold, JSON.parse(readFileSync(record, "utf8"))) : undefined;
  rmSync(cold ? live : folder, { recursive: true, force: true });
  const repo = await linkedRepo({ ...options, folder: live });
  for (const [index, entry] of cold?.entries.entries() ?? [])
    repo.service.add({ ...entry, path: join(kept, `${index}`) });
  if (existsSync(disk)) {
    copyTree(disk, live);
    // The copies have other inodes, so the next checkout would write every source anew.
    const refresh = await repo.job({
      steps: [{ run: "git update-index --refresh -q" }],
      keepDisk: true,
      checkout: false,
    });
    requireSuccess(refresh, contender.name);
  }

  function keep(job: Measured): void {
    const entries = repo.service.entries();
    mkdirSync(kept);
    for (const [index, { path }] of entries.entries()) copyFileSync(path, join(kept, `${index}`));
    // A contender that stores nothing lives by its disk.
    if (entries.length === 0) {
      copyTree(live, disk);
      rmSync(join(disk, relative(live, repo.path)), { recursive: true });
    }
    writeResults(record, v.parse(Cold, { job, entries }));
  }
  return { contender, repo, cold: cold?.job, keep };
}
