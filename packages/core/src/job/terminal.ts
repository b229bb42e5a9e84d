import { delimiter, dirname } from "node:path";
import * as v from "valibot";
import type { Environment } from "../system/environment.ts";
import { readText } from "../system/files.ts";
import { absolute } from "../system/spelling.ts";
import { plain } from "../system/text.ts";
import { makeFolder, writeWhole } from "../system/writing.ts";
import type { Host, Log } from "./host.ts";

export interface TerminalOptions {
  readonly inputs: Readonly<Record<string, string | undefined>>;
  readonly env: Environment;
  readonly workspace: string;
  readonly jobFolder: string;
  /** Where state lies between the two steps, which may be two processes. */
  readonly stateFile: string;
  readonly verbose?: boolean;
}

export interface TerminalHost extends Host {
  readonly outputs: Record<string, string>;
  readonly exported: Record<string, string>;
  readonly failed: boolean;
}

/** Writes to stderr alone: stdout belongs to the user's command. */
function terminalLog(verbose: boolean): Log & { error(message: string): void } {
  const secrets = new Set<string>();
  const { stderr } = process;
  let progressShown = false;
  const write = (message: string, end: string): void => {
    const masked = [...secrets].reduce((text, secret) => text.replaceAll(secret, "***"), message);
    stderr.write((progressShown ? "\r\x1b[K" : "") + plain(masked) + end);
    progressShown = end === "" && message !== "";
  };
  return {
    info: (message) => write(message, "\n"),
    debug: (message) => verbose && write(message, "\n"),
    warn: (message) => write(`warning: ${message}`, "\n"),
    error: (message) => write(`error: ${message}`, "\n"),
    mask: (secret) => secret !== "" && secrets.add(secret),
    progress(message, logged) {
      if (stderr.isTTY) write(message.slice(0, (stderr.columns || 80) - 1), "");
      else if (logged) write(message, "\n");
    },
  };
}

let toolkitSilenced = false;

/** `@actions/glob` prints the runner's debug commands wherever it runs. */
function silenceToolkit(): void {
  if (toolkitSilenced) return;
  toolkitSilenced = true;
  const write = process.stdout.write.bind(process.stdout) as (...args: unknown[]) => boolean;
  process.stdout.write = (...args: unknown[]): boolean =>
    (typeof args[0] === "string" && args[0].startsWith("::debug::")) || write(...args);
}

export function terminalHost(options: TerminalOptions): TerminalHost {
  silenceToolkit();
  const log = terminalLog(options.verbose ?? false);
  const readState = (): Record<string, string> =>
    v.parse(v.record(v.string(), v.string()), JSON.parse(readText(options.stateFile) || "{}"));
  const host = {
    kind: "terminal" as const,
    env: options.env,
    workspace: absolute(options.workspace),
    jobFolder: options.jobFolder,
    log,
    outputs: {} as Record<string, string>,
    exported: {} as Record<string, string>,
    failed: false,
    input: (name: string): string | undefined => options.inputs[name]?.trim() || undefined,
    setOutput(name: string, value: string): void {
      host.outputs[name] = value;
    },
    exportVariable(name: string, value: string): void {
      host.exported[name] = value;
    },
    addPath(folder: string): void {
      host.exported.PATH = [folder, host.exported.PATH ?? options.env.PATH].filter(Boolean).join(delimiter);
    },
    setState(name: string, value: string): void {
      makeFolder(dirname(options.stateFile));
      writeWhole(options.stateFile, JSON.stringify({ ...readState(), [name]: value }), 0o600);
    },
    state: (name: string): string | undefined => readState()[name],
    summary: (): void => undefined,
    fail(message: string): void {
      host.failed = true;
      log.error(message);
    },
  };
  return host;
}
