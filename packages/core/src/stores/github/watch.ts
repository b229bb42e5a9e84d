import type { ChildProcess } from "node:child_process";
import { errorMonitor } from "node:events";
import type { ClientRequest } from "node:http";
import { type Call, entrySize, type Reply } from "./protocol.ts";

const TICK_MS = 250;
const SILENCE_MS = 10_000;
/** An upload looks silent while the system's send buffer drains and the service stores it. */
const UPLOAD_SILENCE_MS = 20_000;
/** The library tries five times over 35 s. Its third try starts within 10 s, and that is where we stop it. */
const MOST_TRIES = 2;

/** Follows one call of `@actions/cache` from outside, to tell a miss from a fault and to give up on an outage. */
export class CallWatch {
  readonly call: Call;
  readonly givenUp: Promise<undefined>;
  private readonly onArrival: () => void;
  private giveUp: (fault: Reply["fault"]) => void = () => undefined;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly meters: (() => number)[] = [];
  private readonly programs: ChildProcess[] = [];
  private readonly tries = new Map<string, number>();
  private fault: Reply["fault"];
  private complaint: string | undefined;
  /** What was wrong with the latest request, if the service was at fault. */
  private trouble: string | undefined;
  private patience = SILENCE_MS;
  private silence = 0;
  private bytesAtLastTick = 0;

  constructor(call: Call, onArrival: () => void) {
    this.call = call;
    this.onArrival = onArrival;
    this.givenUp = new Promise((resolve) => {
      this.giveUp = (fault): void => {
        this.fault ??= fault;
        resolve(undefined);
      };
    });
  }

  heard(line: string): void {
    const complaint = /^(?:::(?:warning|error)::|(?=Failed to save))(.*)/.exec(line)?.[1];
    // Signed URLs carry their secret in the query.
    if (complaint) this.complaint = complaint.replace(/\?\S+/g, "").replace(/^Failed to \w+: /, "");
  }

  started(program: ChildProcess): void {
    this.programs.push(program);
    // The only program that a restore starts after its requests is tar.
    if (this.call.action === "restore" && this.tries.size > 0) this.onArrival();
  }

  requested(request: ClientRequest): void {
    const range = ["range", "x-ms-range", "content-range"].map((name) => request.getHeader(name));
    const signature = [request.method, request.path, ...range].join(" ");
    const tries = (this.tries.get(signature) ?? 0) + 1;
    this.tries.set(signature, tries);
    if (tries > MOST_TRIES)
      this.giveUp({ outage: true, message: this.trouble ?? "the service's answers made no sense" });
    this.patience = request.method === "PUT" || request.method === "PATCH" ? UPLOAD_SILENCE_MS : SILENCE_MS;

    request.on(errorMonitor, (error: NodeJS.ErrnoException) => {
      this.trouble = `the service did not answer (${error.code ?? "no reply"})`;
    });
    request.on("response", ({ statusCode = 0 }) => {
      if (statusCode === 429) this.trouble = "the service is limiting this repository's requests (429)";
      else if (statusCode === 401 || statusCode === 403)
        this.trouble = `the service refused the job's token (${statusCode})`;
      else this.trouble = statusCode >= 500 ? `the service answered with an error (${statusCode})` : undefined;
    });
    request.on("socket", (socket) => {
      const total = (): number => socket.bytesRead + (socket.bytesWritten || 0);
      const start = total();
      let end: number | undefined;
      request.on("close", () => {
        end = total();
      });
      this.meters.push(() => Math.max(0, (end ?? total()) - start));
    });
  }

  /** What the library's result means, given all that was seen. On v1 it reports a failed upload as saved. */
  reply(key: string | undefined): Reply {
    const saving = this.call.action === "save";
    const failed = saving ? !key || this.complaint : !key && this.complaint;
    const denied = /cache (read|write) denied/.test(this.complaint ?? "");
    const message = (denied ? this.complaint : this.trouble) ?? this.complaint ?? "the service did not take the entry";
    const fault = this.fault ?? (failed ? { outage: denied || this.trouble !== undefined, message } : undefined);
    return { id: this.call.id, transferred: this.bytes(), ...(fault ? { fault } : { key }) };
  }

  stop(): void {
    clearInterval(this.timer);
    for (const program of this.programs) program.kill();
  }

  private bytes(): number {
    return this.meters.reduce((sum, meter) => sum + meter(), 0);
  }

  /** Silence is counted in ticks, so that time in which this process could not run is not held against the service. */
  private tick(): void {
    const bytes = this.bytes();
    const archiving = this.programs.some((program) => program.exitCode === null && program.signalCode === null);
    this.silence = archiving || bytes !== this.bytesAtLastTick ? 0 : this.silence + TICK_MS;
    this.bytesAtLastTick = bytes;
    if (this.silence >= this.patience) this.giveUp({ outage: true, message: "the service did not answer" });
    const { folder, maxBytes } = this.call;
    if (maxBytes !== undefined && (entrySize(folder) ?? 0) > maxBytes)
      this.giveUp({ outage: false, message: "it unpacks to more than its stated size" });
  }
}
