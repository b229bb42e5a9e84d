// The program of the threads in writers.ts.
import { parentPort, workerData as room } from "node:worker_threads";
import { release } from "../system/memory.ts";
import { writeFiles } from "./unpack.ts";

parentPort?.on("message", (frame?: Parameters<typeof writeFiles>) => {
  if (!frame) return parentPort?.close();
  writeFiles(...frame);
  release(frame[2]);
  Atomics.add(room, 0, 1);
});
// One frame to write, and the next to go on with.
Atomics.add(room, 0, 2);
