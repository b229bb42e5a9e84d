// What a job did in a build folder: which steps ran, and what they may have read and written.
import { type Environment, isWithin, type Observation, type SaveFacts } from "@cache-presets/core";
import { isFile, memo } from "./disk.ts";
import type { Graph, Run, Step } from "./graph/step.ts";
import { locate, wordsOf } from "./graph/words.ts";
import type { Built, Note } from "./record.ts";
import { undeclaredWrites, type Writes } from "./scripts.ts";
import { findSpells, type Listing, type Spell, type Timeline } from "./timeline.ts";
import { onPath } from "./toolchains.ts";

export interface Job {
  readonly folder: string;
  /** All build folders. */
  readonly folders: readonly string[];
  readonly graph: Graph;
  readonly note: Note;
  /** The steps of the restored snapshot. */
  readonly earlier: readonly Built[];
  readonly listings: readonly Listing[];
  readonly env: Environment;
  /** With the files of this folder alone. */
  readonly save: Pick<SaveFacts, "files" | "observe" | "restoredAtMs">;
}

export interface Survey extends Job {
  /** When the first configure ended. */
  readonly configuredMs: number;
  readonly timeline: Timeline;
  readonly runs: ReadonlyMap<Step, Run>;
  readonly spells: readonly Spell[];
  /** The outputs and depfiles of all steps. */
  readonly declared: ReadonlySet<string>;
  readonly writes: Writes;
  /** The checkout, less what the build is known to read. */
  readonly unexplained: Observation;
  namedBy(step: Step): string[];
}

const NO_INPUT = /[\\/](\.git|__pycache__)([\\/]|$)/;

/** The files that a command names, also within a word: `@flags.txt`, `-Wl,--version-script=x`, `sh -c "cat x"`. */
function namedFiles({ command, cwd, kind }: Step, programs: (name: string) => string[]): string[] {
  const words = wordsOf(command).filter((word) => kind === "script" || !/^-[DI]/.test(word));
  const parts = [...new Set(words.flatMap((word) => [word, ...word.split(/[,=@<>;]|^-T/), ...word.split(/[\s;<>]/)]))];
  const bare = parts.filter((part) => kind === "script" && /^\w[\w.+-]*$/.test(part));
  return [...parts.map((part) => locate(cwd, part)).filter(isFile), ...bare.flatMap(programs)];
}

export function survey(job: Job): Survey {
  const { folder, graph, note, listings, save } = job;
  // Before we read anything.
  const [observation, span] = [save.observe(), graph.span()];
  const configuredMs = note.configures[0]?.[1] ?? 0;
  const startMs = Math.max(configuredMs, Number.isFinite(observation.sinceMs) ? span.startMs : 0);
  const timeline = { suppliedMs: note.suppliedMs, startMs, endMs: span.endMs, listings };
  const runs = graph.runs();
  const spells = findSpells(runs, timeline);
  const declared = new Set(graph.steps.flatMap(({ outputs, depfile }) => [...outputs, depfile ?? ""]));

  const checkout = observation.traces.filter(
    ({ path }) => !job.folders.some((top) => isWithin(path, top)) && !NO_INPUT.test(path),
  );
  // A file that the job began before the build, such as its log, is not a script's.
  const written = checkout.filter(
    ({ type, bornMs }) => type !== "directory" && (bornMs < save.restoredAtMs || bornMs > startMs),
  );
  const writes = undeclaredWrites({ folder, note, spells, timeline, declared }, save.files, written);

  const programs = memo((name) => onPath(name, job.env));
  const namedBy = (step: Step): string[] => namedFiles(step, programs);
  const known = new Set(graph.listFiles);
  for (const step of graph.steps) {
    const reads = [step.inputs, runs.get(step)?.headers ?? [], step.kind === "script" ? namedBy(step) : []];
    for (const path of reads.flat()) known.add(path);
  }
  const unexplained = { ...observation, traces: checkout.filter(({ path }) => !known.has(path)) };
  return { ...job, configuredMs, timeline, runs, spells, declared, writes, unexplained, namedBy };
}
