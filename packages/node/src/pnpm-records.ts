// pnpm 11 and later keep their records in two growing files. A snapshot holds each record as a file of its own, so that
// a new package uploads one record, an old one can be dropped, and the records of jobs that race can be merged.
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { digest, readText } from "@cache-presets/core";
import * as v from "valibot";
import { hideSideEffects } from "./pnpm-side-effects.ts";

export interface Places {
  readonly store: string;
  /** pnpm's other folder, mostly for the registry's answers. */
  readonly cache: string;
  /** Where the records lie as files. */
  readonly records: string;
}

interface Database {
  exec(sql: string): void;
  prepare(sql: string): { run(...values: unknown[]): void; all(): { key: string; data: Uint8Array }[] };
  close(): void;
}

const TABLE = "CREATE TABLE IF NOT EXISTS package_index (key TEXT PRIMARY KEY, data BLOB NOT NULL) WITHOUT ROWID";
/** A registry's package, or a commit. Other keys name local files, or addresses that may hold tokens. */
const SAFE_KEY =
  /^(sha\d+-\S+\t)?((@[\w.~-]+\/)?[\w.~-]+@[\w.+-]+|(https:\/\/codeload\.github\.com\/[\w./-]+|git\+(https?|ssh):\/\/(git@)?[\w.:/~-]+#[0-9a-f]{40}(&path:[\w./-]+)?)(\t[\w-]+)?)$/;
/** What is left of side effects whose names we do not understand. */
const SIDE_EFFECTS = /;node\d+[;-]/;
const VERIFIED = "lockfile-verified.jsonl";

const Verified = v.pipe(
  v.string(),
  v.parseJson(),
  v.looseObject({ lockfile: v.object({ hash: v.string(), path: v.string() }), policy: v.unknown() }),
);

function withIndex<T>(store: string, work: (database: Database) => T): T {
  if (Number.parseFloat(process.versions.node) < 22) throw new Error("pnpm 11 and later need this to run on Node 22");
  const { DatabaseSync } = createRequire(import.meta.url)("node:sqlite");
  mkdirSync(join(store, "v11"), { recursive: true });
  const database: Database = new DatabaseSync(join(store, "v11", "index.db"), { timeout: 5000 });
  try {
    database.exec(TABLE);
    return work(database);
  } finally {
    database.close();
  }
}

function readAll(folder: string): Buffer[] {
  return existsSync(folder) ? readdirSync(folder).map((name) => readFileSync(join(folder, name))) : [];
}

function writeOnce(path: string, bytes: Uint8Array | string): void {
  if (existsSync(path)) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, bytes);
}

/** The rows that are safe to save. A row's text is its key, a line end and its data, with a letter for each byte. */
export function readRows(store: string): { key: string; text: string }[] {
  if (!existsSync(join(store, "v11", "index.db"))) return [];
  return withIndex(store, (database) => database.prepare("SELECT key, data FROM package_index").all())
    .filter(({ key }) => SAFE_KEY.test(key))
    .map(({ key, data }) => ({ key, text: Buffer.concat([Buffer.from(`${key}\n`), data]).toString("latin1") }));
}

/** Adds each file of a folder as a row. */
export function writeRows(store: string, folder: string, onConflict: "IGNORE" | "REPLACE"): void {
  const rows = readAll(folder);
  if (rows.length === 0) return;
  withIndex(store, (database) => {
    const insert = database.prepare(`INSERT OR ${onConflict} INTO package_index (key, data) VALUES (?, ?)`);
    database.exec("BEGIN");
    for (const row of rows) insert.run(row.toString("utf8", 0, row.indexOf("\n")), row.subarray(row.indexOf("\n") + 1));
    database.exec("COMMIT");
  });
}

export function importRecords({ store, cache, records }: Places): void {
  if (!existsSync(join(records, "v11"))) return;
  writeRows(store, join(records, "v11"), "IGNORE");
  mkdirSync(cache, { recursive: true });
  appendFileSync(join(cache, VERIFIED), Buffer.concat(readAll(join(records, "verified"))));
}

/** Gives the records of the lock files that pnpm has checked here. With those it asks the registry nothing. */
export function exportRecords({ store, cache, records }: Places): Set<string> {
  for (const { key, text } of readRows(store)) {
    const row = hideSideEffects(text);
    if (!SIDE_EFFECTS.test(row)) writeOnce(join(records, "v11", digest(key)), Buffer.from(row, "latin1"));
  }
  const checked = new Map<string, string>();
  for (const line of (readText(join(cache, VERIFIED)) ?? "").split("\n")) {
    const { success, output } = v.safeParse(Verified, line);
    // One without a path came from the snapshot. pnpm adds it again, with a path, when it uses it.
    if (!success || !output.lockfile.path) continue;
    const lockfile = { hash: output.lockfile.hash, path: "", size: 0, mtimeNs: "", ctimeNs: "", inode: "" };
    const path = join(records, "verified", digest([lockfile.hash, output.policy]));
    writeOnce(path, `${JSON.stringify({ ...output, lockfile })}\n`);
    checked.set(output.lockfile.path, path);
  }
  return new Set(checked.values());
}
