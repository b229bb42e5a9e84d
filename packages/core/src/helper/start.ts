// The steps' side of the helper: a process that outlives the restore, and answers the tool until the post step.
import { fork } from "node:child_process";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { type IncomingMessage, request } from "node:http";
import { join, parse } from "node:path";
import { json } from "node:stream/consumers";
import * as v from "valibot";
import type { PresetContext } from "../preset/preset.ts";
import { readText, unlessMissing } from "../system/files.ts";
import { Answer, type Order, StopReply } from "./messages.ts";

const PATIENCE_MS = 60_000;

type Context = Pick<PresetContext, "env" | "log" | "scratch">;

export interface HelperOrder {
  /** A module that calls `runHelper`. */
  readonly program: URL;
  /** Any JSON value, for that module. A promise of one is awaited while the process starts. */
  readonly settings: unknown;
  /** From `afterRestore`: the lazy layer that the helper serves. */
  readonly lazyHandle: string | undefined;
  /**
   * A file that is there while the helper runs, and tells the tool of it. It starts empty, for the preset to fill. The
   * helper ends when it is gone.
   */
  readonly leaseFile: string;
}

const addressFile = ({ scratch }: Context): string => join(scratch, "helper-address");

/** Starts the helper, and gives its address on loopback. That holds a secret, without which it answers nobody. */
export async function startHelper(context: Context, { program, ...rest }: HelperOrder): Promise<string> {
  const handoverFile = join(context.scratch, "handover");
  const child = fork(program, [], {
    detached: true,
    // The runner waits for a step's streams to close, and Windows cannot remove a folder that a process is in.
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    cwd: parse(process.execPath).root,
    // With the job's environment comes the mark by which the runner ends what a job left running.
    env: context.env,
    // On a machine with much memory, V8 would let garbage pile up to several times what is in use. But a heap that
    // starts small is collected whole every few buffers, which took a third of the helper's time.
    execArgv: ["--max-semi-space-size=4", "--heap-growing-percent=30", "--initial-old-space-size=64"],
  });
  try {
    const message = await new Promise((resolve, reject) => {
      child.on("message", resolve).on("error", reject);
      child.on("exit", (code, signal) => reject(new Error(`it ended with ${signal ?? `exit code ${code}`}`)));
      setTimeout(() => reject(new Error("it gave no answer")), PATIENCE_MS).unref();
      const send = (settings: unknown): unknown => child.send({ ...rest, settings, handoverFile } satisfies Order);
      Promise.resolve(rest.settings).then(send).catch(reject);
    });
    const answer = v.parse(Answer, message);
    if ("error" in answer) throw new Error(answer.error);
    context.log.mask(new URL(answer.url).pathname.slice(1));
    writeFileSync(addressFile(context), answer.url, { mode: 0o600 });
    // If the job's folder is gone by then, the job has ended in this very process.
    process.once("exit", () => unlessMissing(() => writeFileSync(handoverFile, "")));
    child.unref();
    child.channel?.unref();
    return answer.url;
  } catch (error) {
    child.kill("SIGKILL");
    throw error;
  }
}

/**
 * Gives the helper's report once it has stopped writing to the layer, or `undefined` if none was started. Throws if
 * it has died.
 */
export async function stopHelper(context: Context): Promise<unknown> {
  const url = readText(addressFile(context));
  if (!url) return undefined;
  rmSync(addressFile(context));
  const asking = request(url, { method: "DELETE", agent: false, signal: AbortSignal.timeout(PATIENCE_MS) }).end();
  const [response] = (await once(asking, "response")) as [IncomingMessage];
  const { report, warnings } = v.parse(StopReply, await json(response));
  for (const warning of warnings) context.log.warn(warning);
  return report;
}
