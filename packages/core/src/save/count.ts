// What the job made of the layers. It comes before the save, whose reading would pass for the job's.
import { lstatSync } from "node:fs";
import type { FileFilter, UsedFile } from "../preset/layer.ts";
import { mayHideRead, showsReads } from "../preset/use.ts";
import type { Counts } from "../report/report.ts";
import { segmentOf } from "../snapshot/roots.ts";
import { walk } from "../snapshot/walk.ts";
import { messageOf } from "../system/errors.ts";
import { onDisk } from "../system/names.ts";
import type { LayerSave } from "./stages.ts";

/** @param most ends the search early */
function usedFiles(
  { layer, state, restored }: LayerSave,
  wanted: FileFilter,
  since = state.restoredAtMs,
  most = Number.POSITIVE_INFINITY,
): UsedFile[] | undefined {
  const startedMs = state.readyAtMs - state.restoreSeconds * 1000 - 50;
  const [used, folders]: [UsedFile[], string[]] = [[], layer.roots.map(({ path }) => path)];
  let [hasIdle, isHidden] = [false, false];
  for (const root of layer.roots) {
    for (const { relative, path, type } of walk(root)) {
      if (type === "directory") folders.push(path);
      const stats =
        type === "file" && wanted(relative, root.name) && lstatSync(onDisk(path), { throwIfNoEntry: false });
      if (!stats) continue;
      const { atimeMs, ctimeMs } = stats;
      if (Math.max(atimeMs, ctimeMs) < since) {
        hasIdle = true;
        isHidden ||= ctimeMs < startedMs && mayHideRead(stats, since);
        continue;
      }
      const isNew = ctimeMs >= since && !restored()?.entries.has(`${segmentOf(root)}/${relative}`);
      if (used.push({ relative, path, isNew }) >= most) return used;
    }
  }
  return !isHidden && (!hasIdle || used.some(({ isNew }) => !isNew) || showsReads(folders, since)) ? used : undefined;
}

/** Whether the job used any layer, and each one's count. A preset that counts nothing is not looked at. Never throws. */
export async function countLayers(saves: readonly LayerSave[]): Promise<{ used?: boolean; counts: Counts }> {
  if (!saves.some(({ layer }) => layer.count)) return { counts: [] };
  try {
    // We fill a lazy layer ourselves, so only a count can speak for it.
    const signs: (number | undefined)[] = [];
    for (const save of saves) {
      const isAsked = !save.layer.lazy && !signs.some(Boolean);
      signs.push(isAsked ? usedFiles(save, () => true, save.state.readyAtMs, 1)?.length : 0);
    }
    const counts: Counts = [];
    for (const [index, save] of saves.entries()) {
      const facts = { restored: save.restore.placed !== undefined, restoredAtMs: save.state.restoredAtMs };
      const count = await save.layer.count?.({ ...facts, usedFiles: (wanted) => usedFiles(save, wanted) });
      counts.push(count && { ...count, verb: save.layer.kind === "build" ? "Built" : "Downloaded" });
      if (save.layer.count) signs[index] ||= count && count.reused + count.built.length;
    }
    return { used: signs.some(Boolean) || (signs.includes(undefined) ? undefined : false), counts };
  } catch (error) {
    saves[0]?.host.log.info(`${saves[0].key.preset}: what the job reused cannot be counted: ${messageOf(error)}`);
    return { counts: [] };
  }
}
