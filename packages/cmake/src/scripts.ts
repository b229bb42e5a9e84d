// What a project's own commands read and wrote without declaring it. Times tell which were running at that moment.
import type { Stats } from "node:fs";
import { basename, dirname, extname, join, relative, sep } from "node:path";
import { type FoundFile, isWithin, type Observation, type Trace } from "@cache-presets/core";
import { bornMs, hasTime, look, namesOf } from "./disk.ts";
import type { Step } from "./graph/step.ts";
import type { Note } from "./record.ts";
import { isOutsideBuilds, type Spell, TICK_MS, type Timeline } from "./timeline.ts";

export interface Writes {
  /** The undeclared paths that each step may have written. One that several may have written is each one's. */
  readonly files: ReadonlyMap<Step, readonly string[]>;
  /** Steps that may have written what a snapshot cannot bring back, with that path. */
  readonly spoiled: ReadonlyMap<Step, string>;
}

export interface Build {
  readonly folder: string;
  readonly note: Note;
  readonly spells: readonly Spell[];
  readonly timeline: Timeline;
  /** The outputs and depfiles of all steps. */
  readonly declared: ReadonlySet<string>;
}

/** What the tools write for themselves in a folder of the project. */
const BOOKKEEPING =
  /^(\.ninja_\w+|install_manifest.*\.txt)$|(^|\/)CMakeFiles\/([^/]+\.dir\/((compiler_)?depend\.\w+|\w+\.includecache)|cmake\.(check_cache|verify_globs)|cache-presets\.json)$/;
/** What tests leave, also when a build runs them. */
const LEFTOVER = /^(Testing|CMakeFiles\/Progress)(\/|$)|\.(gcda|profraw)$/;

const withoutEnding = (path: string): string => path.slice(0, path.length - extname(path).length);
const covers = ({ fromMs, toMs }: Spell, timeMs: number): boolean => fromMs <= timeMs && timeMs <= toMs;

/** Something that a later step of the job took out of the build folder, or a folder of which that may be so. */
function takenAway(
  { folder, timeline: { listings, endMs }, declared }: Build,
  folders: readonly string[],
): string | undefined {
  const isGone = (path: string): boolean =>
    isWithin(path, folder) && !declared.has(path) && !LEFTOVER.test(relative(folder, path)) && !look(path);
  if (listings.some(({ toMs }) => toMs >= endMs)) return listings.flatMap(({ paths }) => paths).find(isGone);
  // Ninja or make was started directly. A folder's last change must then have been that it gained a name.
  const gained = (child: Stats | undefined, timeMs: number): boolean =>
    child !== undefined && Math.abs(bornMs(child) - timeMs) < TICK_MS;
  return [folder, ...folders].find((path) => {
    const timeMs = look(path)?.mtimeMs ?? 0;
    return timeMs > endMs + TICK_MS && !namesOf(path).some((name) => gained(look(join(path, name)), timeMs));
  });
}

/** Shares out the build folder's undeclared files, and finds the steps that wrote in the checkout. */
export function undeclaredWrites(build: Build, found: readonly FoundFile[], checkout: readonly Trace[]): Writes {
  const { note, spells, timeline, declared } = build;
  const configured = new Set([".", ...note.configured.map((name) => name.replaceAll(sep, "/"))]);
  const scripts = spells.filter(({ step }) => step.kind === "script");
  const links = spells.filter(({ step }) => step.kind === "link");
  // A compiler writes beside its object: `a.c.gcno`, `a.c.dwo`.
  const objects = new Map(
    spells.map((one) => [one.step.kind === "compile" && withoutEnding(one.step.outputs[0]), one]),
  );
  const files = new Map<Step, string[]>(spells.map(({ step }) => [step, []]));
  const spoiled = new Map<Step, string>();

  const candidates = found.filter(
    ({ path, relative: name }) =>
      !declared.has(path) && !LEFTOVER.test(name) && !(BOOKKEEPING.test(name) && configured.has(dirname(name))),
  );
  for (const { path, relative: name, type } of candidates) {
    const stats = look(path);
    if (!stats || hasTime(path, note.suppliedMs) || (type === "directory" && configured.has(name))) continue;
    const times = (type === "directory" ? [bornMs(stats)] : [bornMs(stats), stats.ctimeMs]).filter(
      (time) => !note.configures.some(([from, to], index) => time <= to && (index === 0 || time >= from)),
    );
    if (times.length === 0) continue;
    const object = objects.get(withoutEnding(path));
    const suspects = object
      ? [object]
      : [...scripts, ...links.filter(({ step }) => step.command.includes(basename(path)))];
    for (const { step } of suspects.filter((spell) => times.some((time) => covers(spell, time)))) {
      files.get(step)?.push(path);
      if (configured.has(name) || (type !== "directory" && isOutsideBuilds(stats.mtimeMs, timeline)))
        spoiled.set(step, path);
    }
  }

  const folders = candidates.filter(({ type }) => type === "directory").map(({ path }) => path);
  const gone = scripts.length > 0 ? takenAway(build, folders) : undefined;
  for (const spell of scripts) {
    const written = checkout.find(({ path, changedMs }) => covers(spell, changedMs) && !declared.has(path));
    const path = gone ?? written?.path;
    // A step without outputs runs in every build.
    if (path && look(spell.step.outputs[0])) spoiled.set(spell.step, path);
  }
  return { files, spoiled };
}

/**
 * What a script that ended at a moment may have read in the checkout. Only first reads show, so files that the build is
 * known to read are left out. Where no read shows, it is all the others.
 */
export function undeclaredReads({ sinceMs, traces }: Observation, configuredMs: number, toMs: number): string[] {
  const wasRead = ({ type, readMs, bornMs: born }: Trace): boolean =>
    Number.isFinite(sinceMs) ? readMs <= toMs && (type !== "directory" || readMs > configuredMs) : born <= configuredMs;
  return traces.filter(wasRead).map(({ path }) => path);
}
