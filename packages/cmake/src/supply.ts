// Gives a folder that was just configured the outputs of each step that would give the same again.
import { mkdirSync, utimesSync } from "node:fs";
import { join, relative } from "node:path";
import { isWithin, unlessUnreadable } from "@cache-presets/core";
import { follow, isFile, look, place } from "./disk.ts";
import { Facts, FOLDER, type Scene } from "./facts.ts";
import type { Graph, Step } from "./graph/step.ts";
import type { BuildFolder, Built, Fact } from "./record.ts";

export interface Choice {
  readonly held: ReadonlyMap<Step, Built>;
  /** Why each other step of the snapshot is not reused, by its name. */
  readonly reasons: ReadonlyMap<string, string>;
}

export const NEEDS_ANOTHER = "it needs a step that is not reused";

const shelved = ({ path: top, shelf }: BuildFolder, path: string): string => join(shelf, relative(top, path));
const subjects = ({ facts }: Built, ...kinds: Fact[0][]): string[] =>
  facts.filter(([kind]) => kinds.includes(kind)).map(([, subject]) => subject);

/** Clang refuses a precompiled header if a file in it has another time. */
function regainsTime(path: string, timeMs: number): boolean {
  const hasIt = (): boolean => Math.floor((follow(path)?.mtimeMs ?? 0) / 1000) === Math.floor(timeMs / 1000);
  if (!hasIt()) unlessUnreadable(() => utimesSync(path, timeMs / 1000, timeMs / 1000));
  return hasIt();
}

function faultOf(built: Built, step: Step, facts: Facts, folder: BuildFolder): string | undefined {
  for (const [path, state] of Object.entries(built.files)) {
    if (!isWithin(path, folder.path)) return "it was built in another folder";
    if (state !== FOLDER && look(path)) return `${path} is there already`;
    if (state !== FOLDER && !look(shelved(folder, path))) return "the snapshot lacks its outputs";
  }
  const values = new Map(facts.values(step).map(([, name, state]) => [name, state]));
  const holds = ([kind, subject, state]: Fact): boolean => {
    if (kind === "value") return values.get(subject) === state;
    if (kind === "rival") return isWithin(subject, folder.path) || isFile(subject);
    return kind === "time" ? regainsTime(subject, Number(state)) : facts.stateOf(subject) === state;
  };
  const broken = built.facts.find((fact) => !holds(fact));
  if (broken) return `${broken[1]} has changed`;
  const known = new Set(subjects(built, "rival", "file"));
  const rival = facts.rivals(step, subjects(built, "header")).find((path) => !known.has(path));
  return rival && `${rival} is new`;
}

export function choose(
  steps: readonly Built[],
  graph: Graph,
  folder: BuildFolder,
  scene: Omit<Scene, "output">,
): Choice {
  const present = new Map(graph.steps.map((step) => [step.outputs[0], step]));
  const outputs = new Map(steps.flatMap(({ files }) => Object.entries(files)));
  // A file that a step made last time may be the configure's now.
  const facts = new Facts({
    ...scene,
    output: (path) => (outputs.has(path) && !look(path) ? outputs.get(path) : undefined),
  });
  const held = new Map<Step, Built>();
  const reasons = new Map<string, string>();
  /** What may come out otherwise this time, and what must be made again in any case. */
  const [stale, missing] = [new Set<string>(), new Set<string>()];
  function fall({ name, files }: Built, reason: string, isStale = true): void {
    reasons.set(name, reason);
    for (const [path, state] of Object.entries(files)) if (state !== FOLDER) (isStale ? stale : missing).add(path);
  }

  for (const built of steps) {
    const step = present.get(built.name);
    const fault = step ? faultOf(built, step, facts, folder) : "the project no longer has it";
    if (fault) fall(built, fault);
    else if (step) held.set(step, built);
  }
  for (let before = -1; before !== held.size; ) {
    before = held.size;
    for (const [step, built] of held) {
      const lacks = ([kind, path]: Fact): boolean => kind !== "rival" && (stale.has(path) || missing.has(path));
      if (built.facts.some(lacks)) fall(built, NEEDS_ANOTHER);
      else if (Object.keys(built.files).some((path) => stale.has(path)))
        fall(built, "it shares a file with a step that is not reused", false);
      if (reasons.has(built.name)) held.delete(step);
    }
  }
  return { held, reasons };
}

/** Ninja and make take an output for up to date if no input is later, so all get one time: the present. */
export function supply({ held }: Choice, graph: Graph, folder: BuildFolder, timeMs: number): void {
  for (const [path, state] of new Map([...held.values()].flatMap(({ files }) => Object.entries(files)))) {
    if (state === FOLDER) mkdirSync(path, { recursive: true });
    else place(shelved(folder, path), path, timeMs);
  }
  const runs = [...held].map(([step, built]) => [step, { ...built, headers: subjects(built, "header") }] as const);
  graph.remember(new Map(runs), timeMs);
}
