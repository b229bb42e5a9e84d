import { chmod, lstat, mkdir, open, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { skewOf } from "../../system/clock.ts";
import { hasCode, messageOf } from "../../system/errors.ts";
import { ownMark } from "../../system/leftovers.ts";
import { sharedBits } from "../../system/sharing.ts";
import { moveLater } from "../../system/writing.ts";
import type { Bytes } from "../blocks.ts";
import { uniqueName } from "../ids.ts";
import type { StoreContext } from "../store.ts";
import type { Folders } from "./files.ts";

/** Frees some of the volume. False if the store has nothing left to give. */
type MakeRoom = () => Promise<boolean>;

/** Adds to a folder that other jobs read and clean at the same time. */
export interface Writer {
  /** The file of each claim, by the unique name of its pack or manifest. A full volume may have refused that file. */
  readonly claims: ReadonlyMap<string, string>;
  /** Keeps other jobs' cleanup away from what this one reads, and from a pack until a manifest names it. */
  claim(unique: string, makeRoom?: MakeRoom): Promise<void>;
  dropClaims(uniques: readonly string[]): Promise<void>;
  /** Gives the file's size. It appears whole or not at all. On a full volume it goes on from the same byte once there is room. */
  publish(folder: "manifests" | "packs", name: string, bytes: Bytes, makeRoom: MakeRoom): Promise<number>;
  /** For bookkeeping that a read-only folder refuses, and that no job depends on. */
  bestEffort(what: string, work: Promise<unknown>): Promise<void>;
  newPart(): string;
  /** By the volume's clock, which gives files their times. */
  now(): Promise<number>;
}

/** Node 20 has no name for a quota's error on Linux. */
const isFull = (error: unknown): boolean => hasCode(error, "ENOSPC", "EDQUOT", "Unknown system error -122");

function withRoom<T>(makeRoom: MakeRoom | undefined, work: () => Promise<T>): Promise<T> {
  return work().catch(async (error: unknown) =>
    isFull(error) && (await makeRoom?.()) ? withRoom(makeRoom, work) : Promise.reject(error),
  );
}

async function writeInto(path: string, bytes: Bytes, makeRoom: MakeRoom): Promise<number> {
  const file = await withRoom(makeRoom, () => open(path, "w", 0o600));
  let size = 0;
  try {
    for await (const chunk of bytes) {
      for (let done = 0; done < chunk.length; )
        done += (await withRoom(makeRoom, () => file.write(chunk, done))).bytesWritten;
      size += chunk.length;
    }
    return size;
  } finally {
    // A network drive may say only now that it is full. Then the room is for the next save.
    await file.close().catch(async (error: unknown) => {
      if (isFull(error)) await makeRoom();
      throw error;
    });
  }
}

export function writerOf(folders: Folders, { log, signal }: StoreContext): Writer {
  const { root, work, packs, manifests } = folders;
  let mode: number | undefined;
  const claims = new Map<string, string>();
  let skew: Promise<number> | undefined;

  const newPart = (): string => join(work, `${uniqueName()}.${ownMark()}.part`);
  const bestEffort: Writer["bestEffort"] = async (what, doing) =>
    void (await doing.catch((error: unknown) => log.debug(`Could not ${what} in the store: ${messageOf(error)}`)));
  /** Only a file's owner may, and some volumes have no modes. */
  const setMode = (path: string, bits: number): Promise<void> => bestEffort("set a mode", chmod(path, bits));

  async function claim(unique: string, makeRoom?: MakeRoom): Promise<void> {
    if (claims.has(unique)) return;
    const file = join(work, `${uniqueName()}.claims.${unique}`);
    claims.set(unique, file);
    await withRoom(makeRoom, () => writeFile(file, ownMark()));
  }

  async function dropClaims(uniques: readonly string[]): Promise<void> {
    for (const unique of uniques) {
      const file = claims.get(unique);
      claims.delete(unique);
      if (file) await bestEffort("drop a claim", rm(file, { force: true }));
    }
  }

  const publish: Writer["publish"] = async (folder, name, bytes, makeRoom) => {
    // A pack holds files whatever their modes, so the folder around the store says who may read it, and no umask.
    mode ??= 0o700 | sharedBits(dirname(root));
    for (const each of [root, work, packs, manifests]) {
      const first = await withRoom(makeRoom, () => mkdir(each, { recursive: true }));
      if (first && first.length < root.length) await setMode(dirname(root), mode);
      await setMode(each, mode);
    }
    if (folder === "packs") await claim(name, makeRoom);
    const part = newPart();
    try {
      const size = await writeInto(part, bytes, makeRoom);
      await setMode(part, mode & 0o666);
      signal.throwIfAborted();
      await withRoom(makeRoom, () => moveLater(part, join(folders[folder], name)));
      return size;
    } catch (error) {
      await bestEffort("remove an unfinished file", rm(part, { force: true }));
      throw error;
    }
  };

  async function now(): Promise<number> {
    const part = newPart();
    skew ??= writeFile(part, "")
      .then(async () => skewOf((await lstat(part).finally(() => rm(part))).mtimeMs))
      .catch(() => {
        // The store may not exist yet.
        skew = undefined;
        return 0;
      });
    return (await skew) + Date.now();
  }

  return { claims, claim, dropClaims, publish, bestEffort, newPart, now };
}
