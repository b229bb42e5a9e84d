// Making a small file costs the kernel ten times what unpacking it does. So many files are written on all cores.
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { release } from "../system/memory.ts";
import { type FileToWrite, writeFiles } from "./unpack.ts";

/** A thread takes as long to start as a thousand files take to write, and 10 MB. */
const FILES_PER_THREAD = 5000;
const MOST_THREADS = 3;
/** A smaller frame is not worth a message, and may share its memory with other buffers. */
const SMALL_FRAME = 64 * 1024;

function startThread(): { worker: Worker; room: Int32Array; ended: Promise<unknown> } {
  // How many more frames it takes. Shared, as this thread hears no message while it writes.
  const room = new Int32Array(new SharedArrayBuffer(4));
  const program = new URL(`./writer-thread${extname(import.meta.url)}`, import.meta.url);
  const worker = new Worker(program, { workerData: room, execArgv: [] });
  const ended = once(worker, "exit");
  // Its failure comes out at the end. Until then it takes no more frames.
  ended.catch(() => undefined);
  return { worker, room, ended };
}

export interface Writers {
  /** Has another thread write a frame's files, or writes them now if all are busy. The bytes cannot be used again. */
  write(files: readonly FileToWrite[], offset: number, bytes: Buffer): void;
  /** When it throws, too, nothing is being written any more. */
  finish(): Promise<void>;
}

export function startWriters(fileCount: number): Writers {
  const length = Math.min(MOST_THREADS, availableParallelism() - 1, Math.floor(fileCount / FILES_PER_THREAD));
  const threads = Array.from({ length }, startThread);
  return {
    write(files, offset, bytes) {
      const thread =
        files.length > 0 && bytes.length > SMALL_FRAME && threads.find(({ room }) => Atomics.load(room, 0) > 0);
      if (thread) {
        Atomics.sub(thread.room, 0, 1);
        thread.worker.postMessage([files, offset, bytes], [bytes.buffer as ArrayBuffer]);
      } else {
        writeFiles(files, offset, bytes);
        release(bytes);
      }
    },
    async finish() {
      for (const { worker } of threads) worker.postMessage(undefined);
      const endings = threads.map(({ ended }) => ended);
      await Promise.allSettled(endings);
      await Promise.all(endings);
    },
  };
}
