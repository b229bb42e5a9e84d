import { type BigIntStats, fstatSync, lstatSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import type { FoundFile, Layer, Root } from "../preset/layer.ts";
import { hashFile, hashInTime } from "../system/digest.ts";
import { hasCode } from "../system/errors.ts";
import { statTarget, unlessMissing } from "../system/files.ts";
import { decodeName, onDisk } from "../system/names.ts";
import { pacer } from "../system/pacer.ts";
import { setTime, toMicroseconds } from "../system/times.ts";
import { type Entry, type FileEntry, LATEST_TIME, parentOf, tooMuch } from "./manifest.ts";
import { below, locator, segmentOf } from "./roots.ts";
import { walk } from "./walk.ts";

const LATEST_NS = BigInt(LATEST_TIME) * 1000n;
const recordable = (ns: bigint): bigint => (ns > LATEST_NS ? LATEST_NS : ns < -LATEST_NS ? -LATEST_NS : ns);

/** Sockets, pipes and devices hold nothing to keep. Testing the mode as a number is faster than asking its stats. */
const TYPES = new Map<number, FoundFile["type"]>([
  [0o100000, "file"],
  [0o120000, "link"],
  [0o040000, "directory"],
]);

/** What the restore put on disk, by which the save tells what the job left alone. */
export interface Baseline {
  readonly entries: ReadonlyMap<string, Entry>;
  /** When the restore ended, in milliseconds. */
  readonly restoredAtMs: number;
  /** The time that restored files were given, in a layer whose times are `aged`. */
  readonly agedTime?: number;
  /** The inode of each restored folder, by its path in the manifest. */
  readonly folders?: Readonly<Record<string, number>>;
}

type Stats = { mtimeNs: bigint } & Record<"atimeMs" | "size" | "mode", bigint | number>;

export class Scanned implements FoundFile {
  private readonly top: Root;
  /** Its path in a manifest. */
  readonly name: string;
  readonly type: FoundFile["type"];
  size: number;
  mode: number;
  readonly atimeMs: number;
  mtimeNs: bigint;
  onDisk = true;
  restored = false;
  /** A link's text. */
  target = "";
  /** The first name under which the scan met the same inode. */
  twin: Scanned | undefined;
  knownHash: string | undefined;
  declare readonly standIn?: string;

  constructor(root: Root, name: string, type: FoundFile["type"], stats: Stats) {
    this.top = root;
    this.name = name;
    this.type = type;
    this.size = type === "file" ? Number(stats.size) : 0;
    this.mode = Number(stats.mode) & 0o777;
    this.atimeMs = Number(stats.atimeMs);
    this.mtimeNs = recordable(stats.mtimeNs);
  }

  // Worked out on demand, as a layer may have half a million files.
  get root(): string {
    return this.top.name;
  }

  get relative(): string {
    return this.name.slice(this.name.indexOf("/") + 1);
  }

  get path(): string {
    return below(this.top.path, this.relative);
  }

  /** Where the bytes to save are. */
  get source(): string {
    return this.standIn ?? this.path;
  }

  get mtimeMs(): number {
    return toMicroseconds(this.mtimeNs) / 1000;
  }

  rewrite(bytes: Uint8Array, timeMs: number): void {
    writeFileSync(this.path, bytes);
    setTime(this.path, Math.round(timeMs * 1000));
    const { mtimeNs } = lstatSync(this.path, { bigint: true });
    Object.assign(this, { size: bytes.length, mtimeNs, restored: false, knownHash: undefined });
  }

  hash(expected?: string): string {
    this.knownHash ??= expected ?? this.twin?.hash() ?? hashFile(this.source);
    return this.knownHash;
  }

  /** For the file, opened. */
  isAsScanned(fd: number): boolean {
    const { mtimeNs, size } = fstatSync(fd, { bigint: true });
    return recordable(mtimeNs) === this.mtimeNs && Number(size) === this.size;
  }

  async hashInTime(): Promise<string> {
    this.knownHash ??= this.twin?.knownHash ?? (await hashInTime(this.source, this.size));
    return this.knownHash;
  }
}

/** The change time also catches a rewrite that kept the size and the modification time. */
function untouched(entry: FileEntry, stats: BigIntStats, baseline: Baseline): boolean {
  return stats.ctimeMs < baseline.restoredAtMs && toMicroseconds(stats.mtimeNs) === (baseline.agedTime ?? entry.time);
}

/**
 * Windows has no modes, and Node makes up 0666 even for a directory. Another system that restored that could not enter it,
 * nor start a script. Most scripts have no extension.
 */
function portableMode({ type, name }: Scanned, entry: Entry | undefined): number {
  if (entry?.type === type && entry.type !== "link") return entry.mode;
  return type === "directory" || /\/[^./]+$|\.sh$/.test(name) ? 0o755 : 0o644;
}

/** Whether a folder is not the one that the restore left there. Moving a folder changes no time of the files in it. */
function isOther({ folders }: Pick<Baseline, "folders">, name: string, stats?: { ino: number | bigint }): boolean {
  return folders?.[name] !== undefined && folders[name] !== Number(stats?.ino);
}

/** On Windows nobody can read a lock file that a running program holds, as Gradle's daemon does. It is worth nothing later. */
function isHeldLock(path: string): boolean {
  try {
    if (process.platform === "win32" && /[.\\-](lock|lck)$/i.test(path)) hashFile(path);
    return false;
  } catch (error) {
    return hasCode(error, "EBUSY");
  }
}

function* scanRoot(root: Root, baseline: Baseline, inodes: Map<string, Scanned>): Generator<Scanned> {
  const segment = segmentOf(root);
  const moved = new Set(isOther(baseline, segment, statTarget(root.path)) ? [segment] : []);
  for (const { relative, path, followed } of walk(root)) {
    const stats = (followed ? statSync : lstatSync)(onDisk(path), { bigint: true, throwIfNoEntry: false });
    const type = TYPES.get(Number(stats?.mode) & 0o170000);
    if (!stats || !type || (type === "file" && isHeldLock(path))) continue;
    root.onScanned?.(relative, stats);
    const name = `${segment}/${relative}`;
    const entry = baseline.entries.get(name);
    const file = new Scanned(root, entry?.path ?? name, type, stats);
    if (type === "link") file.target = decodeName(unlessMissing(() => readlinkSync(onDisk(path), "latin1")) ?? "");
    if (type === "link" && file.target === "") continue;
    if (process.platform === "win32")
      Object.assign(file, { mode: portableMode(file, entry), target: file.target.replaceAll("\\", "/") });
    if (type === "directory" && isOther(baseline, name, stats)) moved.add(name);
    const standIn = type === "file" ? root.standIn?.(relative) : undefined;
    if (standIn) Object.assign(file, { standIn, size: statSync(standIn).size });
    else if (entry?.type === "directory") file.restored = type === "directory";
    else if (entry?.type === "link") file.restored = entry.target === file.target;
    else if (entry && type === "file" && entry.size === file.size) {
      const inPlace = moved.size === 0 || !moved.has(parentOf(name));
      file.restored = (inPlace && untouched(entry, stats, baseline)) || root.namedByContent?.(relative) === true;
      if (file.restored) file.knownHash = entry.hash;
    }
    if (type === "file" && stats.nlink > 1n && !standIn) {
      const inode = `${stats.dev}:${stats.ino}`;
      file.twin = inodes.get(inode);
      if (!file.twin) inodes.set(inode, file);
    }
    yield file;
  }
}

/**
 * Lists a layer, parents before children. It reads no file, so access times stay as the job left them.
 * Throws as soon as it has found more than `most`. Requests go on meanwhile.
 */
export async function scanLayer(roots: readonly Root[], baseline: Baseline, most = Infinity): Promise<Scanned[]> {
  const files: Scanned[] = [];
  const inodes = new Map<string, Scanned>();
  const pace = pacer();
  for (const root of roots) {
    for (const file of scanRoot(root, baseline, inodes)) {
      if (files.push(file) > most) throw tooMuch();
      if (files.length % 100 === 0) await pace();
    }
  }
  return files;
}

/** Whether the roots hold just `count` files, links and directories, and none has been changed in any way since then. */
export function isStill(roots: readonly Root[], count: number, baseline: Omit<Baseline, "entries">): boolean {
  const ms = baseline.restoredAtMs;
  let left = count;
  for (const root of roots) {
    if (isOther(baseline, segmentOf(root), statTarget(root.path))) return false;
    for (const { path } of walk(root)) {
      if (left-- === 0 || (lstatSync(onDisk(path), { throwIfNoEntry: false })?.ctimeMs ?? ms) >= ms) return false;
    }
  }
  return left === 0;
}

/** The lazy files that stayed in the store, which the next snapshot can name without their being on disk. */
export function unfetchedFiles(layer: Layer, entries: Iterable<Entry>, onDisk: readonly Scanned[]): Scanned[] {
  const locate = locator(layer.roots);
  const present = new Map(onDisk.map((file) => [file.name, file]));
  const files: Scanned[] = [];
  for (const entry of entries) {
    const { root, relative = "" } = locate(entry.path) ?? {};
    if (entry.type !== "file" || !root || present.has(entry.path) || !layer.lazy?.(relative) || root.skip?.(relative))
      continue;
    if (relative.includes("/") && present.get(parentOf(entry.path))?.type !== "directory") continue;
    const stats = { ...entry, mtimeNs: BigInt(Math.round(entry.time)) * 1000n, atimeMs: 0 };
    const file = new Scanned(root, entry.path, "file", stats);
    files.push(Object.assign(file, { onDisk: false, restored: true, knownHash: entry.hash }));
  }
  return files;
}
