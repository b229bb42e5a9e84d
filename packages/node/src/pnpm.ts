import { createHash } from "node:crypto";
import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import {
  type Count,
  type CountFacts,
  countFiles,
  type FoundFile,
  type Layer,
  type Root,
  type SaveFacts,
  theRest,
  type Unit,
} from "@cache-presets/core";
import * as v from "valibot";
import type { Context } from "./inputs.ts";
import { addonsLayer, exportAddons, importAddons } from "./pnpm-addons.ts";
import { exportRecords, importRecords, readRows } from "./pnpm-records.ts";
import { partsOf } from "./pnpm-side-effects.ts";
import { findStore, type Store } from "./pnpm-store.ts";
import { checksumsIn, hexChecksumsIn, type Projects, readLocks } from "./projects.ts";

const KEPT = /^v(3|10|11)($|\/(files|index)(\/|$))/;
/** Up to pnpm 10, the folder with a commit's list of files. Its name is the address, so it may have no user or query. */
const COMMIT =
  /^v(3|10)\/(git\+(https?|ssh)\+{3}(git@)?|https\+{3}codeload\.github\.com\+)[\w.+-]+(\/integrity[\w-]*\.json)?$/;
const CONTENT = /^(v\d+)\/files\/(..)\/([0-9a-f]{126})(-exec)?$/;
/** A package's list of files up to pnpm 9, and in pnpm 10. There a local file's or an address's has no version. */
const INDEX = /^(?:v3\/files\/(..)\/(\w+)-index|v10\/index\/(..)\/(\w+)-@?[\w.~+-]+@\d[\w.+-]*)\.json$/;
/** A lock file's checksum and an index's name agree this far. */
const PREFIX = 64;
/** A cleaned index always has this time, so that cleaning it again is no change. */
const CLEANED_AT_MS = Date.UTC(2020, 0);
/** A file that was last written this soon after it was made is as pnpm wrote it. */
const WRITE_MS = 20;

const Index = v.pipe(v.string(), v.parseJson(), v.looseObject({ sideEffects: v.optional(v.unknown()) }));

interface Package {
  readonly version: string;
  readonly checksum: string;
  /** The checksums of its files. */
  readonly contents: readonly string[];
}

function readPackage(file: FoundFile, facts: SaveFacts): Package | undefined {
  const [version = ""] = file.relative.split("/");
  if (file.root === "records") {
    const [key = "", ...data] = readFileSync(file.path, "latin1").split("\n");
    return { version, checksum: checksumsIn(key)[0] ?? key, contents: hexChecksumsIn(partsOf(data.join()).own) };
  }
  const checksum = COMMIT.test(file.relative) ? file.relative : INDEX.exec(file.relative)?.slice(1).join("");
  if (!checksum) return undefined;
  const index = v.safeParse(Index, readFileSync(file.path, "utf8"));
  if (!index.success) return undefined;
  // With these pnpm would skip the package's scripts, and what they write elsewhere would be missing.
  const { sideEffects, ...rest } = index.output;
  if (sideEffects) facts.rewrite(file.path, Buffer.from(JSON.stringify(rest)), CLEANED_AT_MS);
  return { version, checksum, contents: checksumsIn(JSON.stringify(rest.files ?? "")) };
}

/** Installed files are hard links into the store, so an edit in `node_modules` is one here. */
function isEdited({ path, relative, restored, mtimeMs }: FoundFile, { restoredAtMs }: SaveFacts): boolean {
  if (restored) return mtimeMs >= restoredAtMs;
  if (mtimeMs - lstatSync(path).birthtimeMs < WRITE_MS) return false;
  return !relative.includes(createHash("sha512").update(readFileSync(path)).digest("hex").slice(2));
}

function selectPackages(locks: string, checked: ReadonlySet<string>, facts: SaveFacts): Unit[] {
  const locked = new Set(checksumsIn(locks).map((checksum) => checksum.slice(0, PREFIX)));
  const contents = new Map<string, FoundFile[]>();
  const others = facts.files.filter((file) => {
    const [, version, head, tail] = CONTENT.exec(file.relative) ?? [];
    const name = `${version}/${head}${tail}`;
    if (version && !isEdited(file, facts)) contents.set(name, [...(contents.get(name) ?? []), file]);
    return !version && file.type === "file";
  });
  // A new hard link moves the change time, and a copy the access time.
  const isUsed = ({ path, atimeMs }: FoundFile): boolean =>
    Math.max(atimeMs, lstatSync(path).ctimeMs) >= facts.restoredAtMs;

  return others.flatMap((file): Unit | [] => {
    const unit = { name: file.relative, paths: [file.path] };
    if (file.relative.startsWith("verified/")) return { ...unit, verdict: checked.has(file.path) ? "used" : "idle" };
    const found = readPackage(file, facts);
    const files = found?.contents.map((checksum) => contents.get(`${found.version}/${checksum}`) ?? []);
    if (!found || !files?.length || files.some((copies) => copies.length === 0)) return [];
    const paths = [file, ...files.flat()].map(({ path }) => path);
    if (locked.has(found.checksum.slice(0, PREFIX))) return { ...unit, paths, verdict: "needed" };
    return { ...unit, paths, verdict: files.every((copies) => copies.some(isUsed)) ? "used" : "idle" };
  });
}

/** pnpm 11 and later leave no sign of which packages they looked up. */
function countPackages(store: string, facts: CountFacts): Count | undefined {
  if (!existsSync(join(store, "v11"))) return countFiles("package", (relative) => INDEX.test(relative))(facts);
  const built = new Set(readRows(store).flatMap(({ text }) => hexChecksumsIn(partsOf(text).built)));
  const isDownload = (relative: string): boolean =>
    CONTENT.test(relative) && !built.has(relative.replace(CONTENT, "$2$3"));
  return countFiles("package file", isDownload)(facts);
}

const addonsFolder = ({ scratch }: Context): string => join(scratch, "addons");

const storeOf = (projects: Projects, context: Context): Promise<Store> =>
  context.remember("pnpm", () => findStore(projects, context));

export async function pnpmLayers(projects: Projects, context: Context): Promise<Layer[]> {
  const places = { ...(await storeOf(projects, context)), records: join(context.scratch, "pnpm") };
  const roots: Root[] = [
    {
      name: "store",
      path: places.store,
      skip: (relative) => !KEPT.test(relative) && !COMMIT.test(relative),
      namedByContent: (relative) => CONTENT.test(relative),
    },
    { name: "records", path: places.records },
  ];
  const addons = await addonsLayer(projects, addonsFolder(context), context);
  let exported: Promise<void> | undefined;
  // Both layers wait for this, since `select` takes the side effects out of the store.
  const saveAddons = async (): Promise<void> => {
    if (addons) exported ??= exportAddons(places.store, addonsFolder(context), context);
    await exported;
  };
  let checked = new Set<string>();
  const downloads: Layer = {
    name: "pnpm",
    kind: "download",
    // pnpm hashes a file that is newer than its record. With new times it would hash them all.
    times: "exact",
    roots,
    preferred: { "lock files": projects.digest },
    afterRestore: () => importRecords(places),
    async beforeSave() {
      await saveAddons();
      checked = exportRecords(places);
    },
    count: (facts) => countPackages(places.store, facts),
    select: (facts) => [...selectPackages(readLocks(projects, facts), checked, facts), theRest(roots)],
  };
  return addons ? [downloads, { ...addons, beforeSave: saveAddons }] : [downloads];
}

export async function setUpPnpm(projects: Projects, context: Context): Promise<void> {
  const { store, isUsual } = await storeOf(projects, context);
  // Only where it is needed, since npm warns of a variable that it does not know.
  if (!isUsual) for (const tool of ["pnpm", "npm"]) context.exportVariable(`${tool}_config_store_dir`, store);
  importAddons(store, addonsFolder(context));
}
