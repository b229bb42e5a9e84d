// Works out, after the job, what each step of a build wrote and what it rests on.
import { readFileSync } from "node:fs";
import { type Environment, isWithin, type SaveFacts } from "@cache-presets/core";
import { follow, isFile, look, memo } from "./disk.ts";
import { COMMIT, Facts, FOLDER, linkState } from "./facts.ts";
import type { Graph, Run, Step } from "./graph/step.ts";
import { locate, wordsOf } from "./graph/words.ts";
import type { Built, Fact, Note } from "./record.ts";
import { type Listing, type Spell, undeclaredReads, undeclaredWrites } from "./scripts.ts";
import { findSpells, finishOf } from "./spells.ts";
import { onPath } from "./toolchains.ts";

export interface Job {
  readonly folder: string;
  /** All build folders. */
  readonly folders: readonly string[];
  readonly workspace: string;
  readonly graph: Graph;
  readonly note: Note;
  /** The steps of the restored snapshot. */
  readonly earlier: readonly Built[];
  readonly listings: readonly Listing[];
  readonly commit: string;
  readonly env: Environment;
  /** With the files of this folder alone. */
  readonly save: Pick<SaveFacts, "files" | "observe" | "restoredAtMs">;
}

export interface Claims {
  readonly steps: readonly Built[];
  /** Why each step that ran cannot be kept, by its name. */
  readonly reasons: ReadonlyMap<string, string>;
}

const ASKS_GIT = /(\bgit\b|GIT_EXECUTABLE).*\b(describe|rev-parse|rev-list|log|show)\b/i;
const HOLDS_TIMES = /\.(pch|pcm)$/;

/** The files that a command names, also within a word: `@flags.txt`, `-Wl,--version-script=x`, `sh -c "cat x"`. */
function namedFiles({ command, cwd, kind }: Step, programs: (name: string) => string[]): string[] {
  const words = wordsOf(command).filter((word) => kind === "script" || !/^-[DI]/.test(word));
  const parts = [...new Set(words.flatMap((word) => [word, ...word.split(/[,=@<>;]|^-T/), ...word.split(/[\s;<>]/)]))];
  const bare = parts.filter((part) => kind === "script" && /^\w[\w.+-]*$/.test(part));
  return [...parts.map((part) => locate(cwd, part)).filter(isFile), ...bare.flatMap(programs)];
}

function asksGit({ command }: Step, named: readonly string[]): boolean {
  const scripts = named.filter((path) => (follow(path)?.size ?? 0) < 65_536).map((path) => readFileSync(path, "utf8"));
  return [command, ...scripts].some((text) => !text.includes("\0") && ASKS_GIT.test(text));
}

export function claimSteps(job: Job): Claims {
  const { folder, graph, note, listings, save } = job;
  // Before we read anything.
  const [observation, span] = [save.observe(), graph.span()];
  const configuredMs = note.configures[0]?.[1] ?? 0;
  const runOf = graph.runs();
  const runs = new Map(graph.steps.flatMap((step) => [runOf(step) ?? []].flat().map((run) => [step, run] as const)));
  const startMs = Math.max(configuredMs, Number.isFinite(observation.sinceMs) ? span.startMs : 0);
  const endsMs = [span.endMs, ...listings.map(({ timeMs }) => timeMs).filter((timeMs) => timeMs < span.endMs)];
  const spells = findSpells(runs, { suppliedMs: note.suppliedMs, startMs, endsMs });
  const declared = new Set(graph.steps.flatMap(({ outputs, depfile }) => [...outputs, depfile ?? ""]));

  const checkout = observation.traces.filter(
    ({ path }) => !job.folders.some((top) => isWithin(path, top)) && !/[\\/](\.git|__pycache__)([\\/]|$)/.test(path),
  );
  // A file that the job began before the build, such as its log, is not a script's.
  const written = checkout.filter(
    ({ type, bornMs }) => type !== "directory" && (bornMs < save.restoredAtMs || bornMs > startMs),
  );
  const writes = undeclaredWrites({ folder, note, spells, endMs: span.endMs, listings, declared }, save.files, written);

  const programs = memo((name) => onPath(name, job.env));
  const scripts = graph.steps.filter(({ kind }) => kind === "script");
  const known = new Set([
    ...graph.listFiles,
    ...graph.steps.flatMap((step) => [...step.inputs, ...(runs.get(step)?.headers ?? [])]),
    ...scripts.flatMap((step) => namedFiles(step, programs)),
  ]);
  const unexplained = { ...observation, traces: checkout.filter(({ path }) => !known.has(path)) };
  const watched = new Set(unexplained.traces.map(({ path }) => path));

  const found = new Map(save.files.map((file) => [file.path, file]));
  const made = new Set([
    ...declared,
    ...[...writes.files.values()].flat(),
    ...job.earlier.flatMap(({ files }) => Object.keys(files)),
  ]);
  function output(path: string): string | undefined {
    const file = made.has(path) ? found.get(path) : undefined;
    return file && (file.type === "file" ? file.hash() : file.type === "link" ? linkState(path) : FOLDER);
  }
  const facts = new Facts({ toolchains: note.toolchains, commit: job.commit, configuredMs, output });
  const earlier = new Map(job.earlier.map((built) => [built.name, built]));
  const held = new Set(note.held);

  /** Or the reason why none can be made. */
  function claim({ step, toMs }: Spell, { headers, stamp, durationMs }: Run): Built | string {
    const name = step.outputs[0];
    const before = earlier.get(name);
    const kept = held.has(name) ? Object.keys(before?.files ?? {}) : [];
    const own = new Set([...step.outputs, step.depfile ?? "", ...kept, ...(writes.files.get(step) ?? [])].filter(look));
    const lost = [...own].find((path) => !found.has(path)) ?? writes.spoiled.get(step);
    if (lost) return `it may have written ${lost}, which cannot be brought back`;
    const edited = [...own].find((path) => output(path) !== FOLDER && (look(path)?.mtimeMs ?? 0) > span.endMs);
    if (edited) return `the job changed ${edited} after the build`;
    if (step.kind === "compile" && !headers) return "its compiler does not tell what it read";

    const finishMs = (look(name) && finishOf(step, note.suppliedMs)) || toMs;
    const isLater = (path: string): boolean => isFile(path) && (follow(path)?.ctimeMs ?? 0) > finishMs;
    // A word may by chance be the name of something that is built later.
    const named = [...namedFiles(step, programs), ...facts.libraries(step)].filter(
      (path) => !(made.has(path) && isLater(path)),
    );
    // Checking a claim uses up first reads, so what a script was once seen to read stays.
    const seen = (before?.facts ?? []).map(([, path]) => path).filter((path) => watched.has(path));
    const unsaid = step.kind === "script" ? [...seen, ...undeclaredReads(unexplained, configuredMs, toMs)].sort() : [];
    const others = [...new Set([...step.inputs, ...named, ...unsaid])].filter((path) => !own.has(path));
    const changed = [...others, ...(headers ?? [])].find(isLater) ?? headers?.find((path) => !follow(path));
    if (changed) return `it rests on ${changed}, which the job changed`;

    const needsCommit = step.kind === "script" && look(name) !== undefined && asksGit(step, named);
    const timed = step.outputs.some((path) => HOLDS_TIMES.test(path)) ? (headers ?? []) : [];
    return {
      name,
      stamp,
      durationMs: (held.has(name) ? before?.durationMs : undefined) ?? durationMs,
      files: Object.fromEntries([...own].sort().map((path) => [path, output(path) ?? ""])),
      facts: [
        ...facts.values(step).filter(([, subject]) => subject !== COMMIT || needsCommit),
        ...(headers ?? []).map(headerFact),
        ...others.map((path): Fact => ["file", path, facts.stateOf(path)]),
        ...facts.rivals(step, headers ?? []).map((path): Fact => ["rival", path, ""]),
        ...timed.map((path): Fact => ["time", path, `${follow(path)?.mtimeMs}`]),
      ],
    };
  }
  const headerFact = memo((path): Fact => ["header", path, facts.stateOf(path)]);

  const spellOf = new Map(spells.map((spell) => [spell.step, spell]));
  const steps: Built[] = [];
  const reasons = new Map<string, string>();
  for (const [step, run] of runs) {
    const [name] = step.outputs;
    const [spell, before] = [spellOf.get(step), held.has(name) ? earlier.get(name) : undefined];
    const isAsSupplied = Object.entries(before?.files ?? {}).every(([path, state]) => output(path) === state);
    const built = spell ? claim(spell, run) : isAsSupplied ? before : undefined;
    if (typeof built === "string") reasons.set(name, built);
    else if (built && Object.keys(built.files).length > 0) steps.push(built);
  }
  return { steps, reasons };
}
