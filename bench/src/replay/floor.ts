import type { ActionStep, Repo } from "@cache-presets/core/testing";
import { requireSuccess, SETTLE, secondsOf } from "../rig.ts";
import type { Floor } from "./results.ts";

/** After a restore alone, the home and the checkout's untracked files are what was restored. */
const ARCHIVE = `mkdir "$RUNNER_TEMP/floor"
{ git ls-files -z --others --directory; printf '%s\\0' "$HOME"; } | tar -c --null -T - | zstd -qT0 -o "$RUNNER_TEMP/floor.tzst"`;
const UNPACK = `zstd -dc "$RUNNER_TEMP/floor.tzst" | tar -x -C "$RUNNER_TEMP/floor"`;

/** Restores once more, and times the least that this could take: the link alone, and plain unpacking alone. */
export async function measureFloor(repo: Repo, contender: string, action: ActionStep, speed: number): Promise<Floor> {
  const steps = [SETTLE, { ...action, id: "cache" }, { run: ARCHIVE }, { run: "sync" }, { id: "unpack", run: UNPACK }];
  const job = await repo.job({ steps });
  requireSuccess(job, `The floor of ${contender}`);
  const link = job.counts.bytesDown / speed;
  return { contender, restore: secondsOf(job, "cache"), link, unpack: secondsOf(job, "unpack") };
}
