// Turns a survey into the record: for each step, the files that it wrote and the facts on which they rest.
import { readFileSync } from "node:fs";
import type { FoundFile } from "@cache-presets/core";
import { follow, isFile, look, memo } from "./disk.ts";
import { ABSENT, COMMIT, Facts, FOLDER, linkState } from "./facts.ts";
import type { Run, Step } from "./graph/step.ts";
import type { Built, Fact } from "./record.ts";
import { undeclaredReads } from "./scripts.ts";
import type { Survey } from "./survey.ts";
import { finishOf, isOutsideBuilds, type Spell } from "./timeline.ts";

export interface Claims {
  readonly steps: readonly Built[];
  /** Why each step that ran cannot be kept, by its name. */
  readonly reasons: ReadonlyMap<string, string>;
}

const ASKS_GIT = /(\bgit\b|GIT_EXECUTABLE).*\b(describe|rev-parse|rev-list|log|show)\b/i;
const HOLDS_TIMES = /\.(pch|pcm)$/;

function asksGit({ command }: Step, named: readonly string[]): boolean {
  const scripts = named.filter((path) => (follow(path)?.size ?? 0) < 65_536).map((path) => readFileSync(path, "utf8"));
  return [command, ...scripts].some((text) => !text.includes("\0") && ASKS_GIT.test(text));
}

export class Claimant {
  private readonly survey: Survey;
  private readonly facts: Facts;
  /** The files that builds made, in this job or before it. */
  private readonly made: ReadonlyMap<string, FoundFile>;
  private readonly earlier: ReadonlyMap<string, Built>;
  /** Those of them that this job was given. */
  private readonly held: ReadonlyMap<string, Built | undefined>;
  private readonly watched: ReadonlySet<string>;
  private readonly changedMs = memo((path) => (isFile(path) && follow(path)?.ctimeMs) || 0);
  private readonly headerFact = memo((path): Fact => ["header", path, this.facts.stateOf(path)]);

  constructor(survey: Survey, commit: string) {
    const { note, earlier, declared, writes, configuredMs, save, unexplained } = survey;
    const undeclared = new Set([...writes.files.values(), ...earlier.map(({ files }) => Object.keys(files))].flat());
    const made = save.files.filter(({ path }) => declared.has(path) || undeclared.has(path));
    this.survey = survey;
    this.made = new Map(made.map((file) => [file.path, file]));
    this.earlier = new Map(earlier.map((built) => [built.name, built]));
    this.held = new Map(note.held.map((name) => [name, this.earlier.get(name)]));
    this.watched = new Set(unexplained.traces.map(({ path }) => path));
    this.facts = new Facts({ toolchains: note.toolchains, commit, configuredMs, output: (path) => this.output(path) });
  }

  /** A step that did not run keeps its claim, as long as its files are as they were supplied. */
  claimAll(): Claims {
    const spells = new Map(this.survey.spells.map((spell) => [spell.step, spell]));
    const steps: Built[] = [];
    const reasons = new Map<string, string>();
    for (const [step, run] of this.survey.runs) {
      const [spell, held] = [spells.get(step), this.held.get(step.outputs[0])];
      const built = spell ? this.claim(spell, run) : held;
      if (typeof built === "string") reasons.set(step.outputs[0], built);
      else if (built) {
        const files = Object.entries(built.files);
        if (files.length > 0 && files.every(([path, state]) => this.output(path) === state)) steps.push(built);
      }
    }
    return { steps, reasons };
  }

  private output(path: string): string | undefined {
    const file = this.made.get(path);
    return file && (file.type === "file" ? file.hash() : file.type === "link" ? linkState(path) : FOLDER);
  }

  /** Or the reason why none can be made. */
  private claim(spell: Spell, { headers, stamp, durationMs }: Run): Built | string {
    const { writes, timeline } = this.survey;
    const { step } = spell;
    const [name] = step.outputs;
    const held = this.held.get(name);
    const candidates = [step.outputs, step.depfile ?? [], Object.keys(held?.files ?? {}), writes.files.get(step) ?? []];
    const own = [...new Set(candidates.flat())].filter(look).sort();
    const lost = own.find((path) => !this.made.has(path)) ?? writes.spoiled.get(step);
    if (lost) return `it may have written ${lost}, which cannot be brought back`;
    const edited = own.find(
      (path) => this.output(path) !== FOLDER && isOutsideBuilds(look(path)?.mtimeMs ?? 0, timeline),
    );
    if (edited) return `the job changed ${edited} after the build`;
    if (step.kind === "compile" && !headers) return "its compiler does not tell what it read";

    const facts = this.factsOf(spell, headers ?? [], new Set(own));
    const files = Object.fromEntries(own.map((path) => [path, this.output(path) ?? ""]));
    return typeof facts === "string"
      ? facts
      : { name, stamp, durationMs: held?.durationMs ?? durationMs, files, facts };
  }

  private factsOf({ step, toMs }: Spell, headers: readonly string[], own: ReadonlySet<string>): Fact[] | string {
    const { facts, survey } = this;
    const hasOutput = look(step.outputs[0]) !== undefined;
    const finishMs = (hasOutput && finishOf(step, survey.note.suppliedMs)) || toMs;
    const isLater = (path: string): boolean => this.changedMs(path) > finishMs;
    // A word may by chance be the name of something that is built later.
    const named = [...survey.namedBy(step), ...facts.libraries(step)].filter(
      (path) => !(this.made.has(path) && isLater(path)),
    );
    const unsaid = step.kind === "script" ? this.unsaidReads(step, toMs) : [];
    const others = [...new Set([...step.inputs, ...named, ...unsaid])].filter((path) => !own.has(path));
    const changed = [...others, ...headers].find(isLater) ?? headers.find((path) => facts.stateOf(path) === ABSENT);
    if (changed) return `it rests on ${changed}, which the job changed`;

    const needsCommit = step.kind === "script" && hasOutput && asksGit(step, named);
    const timed = step.outputs.some((path) => HOLDS_TIMES.test(path)) ? headers : [];
    return [
      ...facts.values(step).filter(([, subject]) => subject !== COMMIT || needsCommit),
      ...headers.map(this.headerFact),
      ...others.map((path): Fact => ["file", path, facts.stateOf(path)]),
      ...facts.rivals(step, headers).map((path): Fact => ["rival", path, ""]),
      ...timed.map((path): Fact => ["time", path, `${follow(path)?.mtimeMs}`]),
    ];
  }

  /** Checking a claim uses up first reads, so what a script was once seen to read stays. */
  private unsaidReads({ outputs }: Step, toMs: number): string[] {
    const seen = this.earlier.get(outputs[0])?.facts.map(([, path]) => path) ?? [];
    const fresh = undeclaredReads(this.survey.unexplained, this.survey.configuredMs, toMs);
    return [...seen.filter((path) => this.watched.has(path)), ...fresh].sort();
  }
}
