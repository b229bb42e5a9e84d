import { type ChildProcess, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { digest, type Host, isMissing, type KeyParts, programToStart } from "@cache-presets/core";
import { fewParts } from "./key.ts";
import { NoKeyError } from "./no-key.ts";
import { commitsIn } from "./sources/baseline.ts";

/** What the runner gives to actions alone. A probe gets what a `run` step would. */
const PRIVATE_VARIABLES = /^(INPUT_|STATE_|ACTIONS_RUNTIME_TOKEN$)/;
/** How much of a probe's output is searched for commits. */
const SEARCHED = 1024 * 1024;

interface Finished {
  readonly ending: string | undefined;
  readonly hashes: readonly string[];
  readonly commits: readonly string[];
}

/** One key part for each probe. A probe's text and output may hold secrets, so only hashes leave this file. */
export async function runProbes(
  host: Host,
  probes: readonly string[],
  timeout: number,
): Promise<{ parts: KeyParts; commits: string[] }> {
  const signal = AbortSignal.timeout(timeout);
  const parts: Record<string, string> = {};
  const named: (readonly string[])[] = [];
  for (const [index, probe] of probes.entries()) {
    const program = /^[\w./+-]{1,24}(?=\s|$)/.exec(probe)?.[0];
    const name = `probe ${index + 1}${program ? ` (${program})` : ""}`;
    const { ending, hashes, commits } = await runProbe(host, probe, signal);
    if (ending) throw new NoKeyError(`${name} ${ending}. Run it in a step of its own to see its output`);
    parts[name] = digest([probe, ...hashes]);
    named.push(commits);
  }
  return { parts: fewParts("probes", parts), commits: named.flat() };
}

async function runProbe(host: Host, probe: string, signal: AbortSignal): Promise<Finished> {
  const variables = Object.entries(host.env).filter(
    ([name]) => host.kind !== "runner" || !PRIVATE_VARIABLES.test(name),
  );
  const options = { cwd: host.workspace, env: Object.fromEntries(variables) };
  const bash = programToStart("bash", options.env);
  try {
    // Without pipefail, `git ls-remote URL | cut -f1` would give the same empty answer in every outage.
    if (bash)
      return await finish(spawn(bash, ["--noprofile", "--norc", "-eo", "pipefail", "-c", probe], options), signal);
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
  return finish(spawn(probe, { ...options, shell: true }), signal);
}

async function finish(child: ChildProcess, signal: AbortSignal): Promise<Finished> {
  child.stdin?.end();
  // Some tools print their version to stderr. The two streams are hashed apart, as their order is a matter of chance.
  const streams = [child.stdout, child.stderr].map((stream) => {
    const hash = createHash("sha256");
    stream?.on("data", (chunk: Buffer) => hash.update(chunk));
    return { stream, hash };
  });
  let output = "";
  child.stdout?.on("data", (chunk: Buffer) => {
    if (output.length < SEARCHED) output += chunk.toString("latin1");
  });
  try {
    await once(child, "close", { signal });
  } catch (error) {
    if (!signal.aborted) throw error;
    child.kill("SIGKILL");
    for (const { stream } of streams) stream?.destroy();
    return { ending: 'took longer than "timeout" allows', hashes: [], commits: [] };
  }
  const failure = child.signalCode ? `was ended by ${child.signalCode}` : `failed with exit code ${child.exitCode}`;
  return {
    ending: child.exitCode === 0 ? undefined : failure,
    hashes: streams.map(({ hash }) => hash.digest("hex")),
    commits: commitsIn(output),
  };
}
