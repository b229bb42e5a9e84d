// The contents of the Actions cache, from its entries' keys alone.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import {
  type CacheEntry,
  describeRef,
  digest,
  PACK_KEY,
  parseManifestName,
  parseRef,
  readText,
  StoreError,
  splitHead,
  unlessUnreadable,
} from "@cache-presets/core";
import { PRESETS } from "../presets.ts";
import type { CachesApi } from "./caches-api.ts";
import { ALL_JOBS, type Contents, type Held, type Names } from "./contents.ts";

const OURS = [...Object.keys(PRESETS), "cache", "roster"];

/** A key holds only the hash of its job's id or shared key. The checkout's workflows have the words themselves. */
function jobsByHash(workspace: string): Map<string, string> {
  const folder = join(workspace, ".github", "workflows");
  const texts = (unlessUnreadable(() => readdirSync(folder)) ?? []).map(
    (name) => unlessUnreadable(() => readText(join(folder, name))) ?? "",
  );
  const sharedKeys = texts.flatMap((text) => text.match(/(?<=shared-key:\s*["']?)[^\s"'][^"'#\n]*(?<!\s)/g) ?? []);
  const words = new Set([ALL_JOBS, ...sharedKeys, ...texts.flatMap((text) => text.match(/[\w-]+/g) ?? [])]);
  return new Map([[digest(""), ALL_JOBS], ...Array.from(words, (word) => [digest(word), word] as const)]);
}

/** @param owner `cp-PRESET-LAYER`. In another's preset, nothing shows where its name ends. */
function presetAndLayer(owner: string): { preset: string; layer: string } {
  const [, first = "", ...more] = owner.split("-");
  return OURS.includes(first) ? { preset: first, layer: more.join("-") } : { preset: owner.slice(3), layer: "" };
}

const refOf = ({ ref }: CacheEntry): string => describeRef(parseRef(ref));
const ownerOfPack = ({ key }: CacheEntry): string => key.replace(/-pack-.*/, "");

function namesOfRest(entry: CacheEntry): Names {
  if (!/^cp-(.*-)?pack-/.test(entry.key)) return { preset: "(other entries)", job: "", ref: refOf(entry) };
  return { preset: presetAndLayer(ownerOfPack(entry)).preset, job: "(no snapshot)", ref: refOf(entry) };
}

export async function actionsCacheContents(api: CachesApi, repository: string, workspace: string): Promise<Contents> {
  const { entries, isWhole, now } = await api.list();
  const jobs = jobsByHash(workspace);
  const packs = entries.filter(({ key }) => PACK_KEY.test(key));
  const manifests = entries.filter(({ key }) => /^cp-[\w-]+\.(.*\.)?[0-9a-z]{19}(-[0-9a-z-]+)?$/.test(key));

  /** A manifest's key ends in the ends of its packs' keys. One with no room for those may name any of its layer's. */
  function packsOf(manifest: CacheEntry): CacheEntry[] {
    const { key, marks } = parseManifestName(manifest.key);
    const owners = ["cp", splitHead(key).owner];
    return packs.filter((pack) => marks.some((mark) => pack.key.endsWith(mark)) && owners.includes(ownerOfPack(pack)));
  }

  const sources = new Map<Held, CacheEntry[]>();
  for (const manifest of manifests) {
    const { key } = parseManifestName(manifest.key);
    const { preset, layer } = presetAndLayer(splitHead(key).owner);
    // Only a layer's own key has a job in it. A user's has other segments.
    const hash = key.length === 5 && layer !== "" && preset !== "cache" ? key[2] : undefined;
    const job = hash ? (jobs.get(hash) ?? `#${hash.slice(0, 7)}`) : preset === "cache" ? ALL_JOBS : "";
    const names = { preset, job, ref: refOf(manifest) };
    const savedAt = new Date(manifest.createdAt);
    const own = [manifest, ...packsOf(manifest)];
    const entry = { store: "github", id: manifest.key, savedAt: savedAt.toISOString(), repository, layer, ...names };
    const parts = new Map(own.map(({ id, size }) => [`${id}`, size]));
    sources.set({ key, savedAt, names, entry, parts }, own);
  }

  const named = new Set([...sources.values()].flat());
  return {
    snapshots: [...sources.keys()],
    rest: entries.filter((one) => !named.has(one)).map((one) => ({ names: namesOfRest(one), bytes: one.size })),
    now,
    async remove(going, dryRun) {
      if (!isWhole && going.length > 0) throw new StoreError("The cache changed while it was listed. Try again.");
      const staying = new Set([...sources].flatMap(([held, own]) => (going.includes(held) ? [] : own)));
      const own = going.map((held) => sources.get(held) ?? []);
      const dead = [...new Set([...own.flatMap((all) => all.slice(0, 1)), ...own.flat()])].filter(
        (entry) => !staying.has(entry),
      );
      if (!dryRun) await api.remove(dead);
      return dead.reduce((sum, entry) => sum + entry.size, 0);
    },
  };
}
