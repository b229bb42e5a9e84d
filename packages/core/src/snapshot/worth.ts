// Which outputs are worth their upload. See "Worth" in docs/architecture.md.

import { sum } from "../system/sum.ts";
import type { UnitHistory } from "./manifest.ts";

const MB = 1e6;
/** A unit that compresses to less than this always stays. A test program that prints "hello" does. */
export const SMALL_UNIT = 2 * MB;
/** Leaving out less than this saves no time that shows. */
const SMALL_SAVING = 8 * MB;
/** How many of its latest jobs tell a unit's chance of being reused. */
const WINDOW = 4;
/** Nothing is reused for ever. */
const BEST_CHANCE = 0.95;

interface Outlook {
  /** The chance of reuse that counts as one more job, until the window is full. */
  readonly guess: number;
  /** An upload counts this many times, for the quota that it takes from other snapshots. */
  readonly quotaWeight: number;
}

const USUAL: Outlook = { guess: 1, quotaWeight: 3 };
/** A branch's next push, if it gets one, mostly edits what its last one did. And no other job reads what it saves. */
const EDITED_ON_BRANCH: Outlook = { guess: 0.1, quotaWeight: 15 };

/** The units of one name, as a job left them. */
export interface Output {
  readonly name: string;
  /** Bytes, as they are and about what they compress to. */
  readonly size: number;
  readonly stored: number;
  readonly volatile: boolean;
  /** `Infinity` if the preset cannot tell. */
  readonly buildMs: number;
  /** The job built it, and did not take it from the snapshot. */
  readonly built: boolean;
  /** The same for two builds if the first could have served for the second. */
  mark(): string;
}

export interface WorthFacts {
  readonly history: readonly UnitHistory[];
  /** The history is another ref's. */
  readonly inherited: boolean;
  readonly onDefaultBranch: boolean;
}

export interface Worth {
  readonly leftOut: readonly Output[];
  /** Something is left out, and too little else that the job built would repay its upload. */
  readonly addsNothing: boolean;
  readonly history: UnitHistory[];
}

// Hashing, compressing and writing on two cores, and a link of 100 MB/s up and twice that down.
export const uploadMs = ({ size, stored }: Output): number => size / (0.25 * MB) + stored / (0.1 * MB);
const downloadMs = ({ size, stored }: Output): number => size / (0.6 * MB) + stored / (0.2 * MB);

function learn(output: Output, before: UnitHistory | undefined, { inherited }: WorthFacts): UnitHistory {
  const { name, stored, built } = output;
  const mark = output.mark();
  if (!before) return { name, stored, mark, reused: "" };
  const served = !built || mark === before.mark;
  // How often the base left a unit alone says nothing of a branch that is working on it.
  const earlier = inherited && !served ? before.reused.replace(/^.*1/, "") : before.reused;
  return { name, stored, mark, reused: `${earlier}${Number(served)}`.slice(-WINDOW) };
}

function outlookOf({ volatile }: Output, { onDefaultBranch }: WorthFacts): Outlook {
  return volatile && !onDefaultBranch ? EDITED_ON_BRANCH : USUAL;
}

function chanceOf(reused: string, { guess }: Outlook): number {
  const jobs = [...Array.from(reused, Number), guess].slice(0, WINDOW);
  return Math.min(BEST_CHANCE, sum(jobs, Number) / jobs.length);
}

/** One upload serves until the unit changes. So each job gains a build by `chance`, and otherwise pays an upload. */
function gainOf(output: Output, chance: number, { quotaWeight }: Outlook): number {
  const saved = chance > 0 ? chance * (output.buildMs - downloadMs(output)) : 0;
  return saved - (output.built ? (1 - chance) * quotaWeight * uploadMs(output) : 0);
}

/** Decides which of the outputs that a job used stay out of its snapshot, and what the next job should know of them. */
export function weigh(outputs: readonly Output[], facts: WorthFacts): Worth {
  const before = new Map(facts.history.map((past) => [past.name, past]));
  const large = outputs.filter(({ stored }) => stored >= SMALL_UNIT);
  const history = new Map(large.map((output) => [output, learn(output, before.get(output.name), facts)]));
  const chance = (output: Output): number => chanceOf(history.get(output)?.reused ?? "", outlookOf(output, facts));
  const gain = (output: Output): number => gainOf(output, chance(output), outlookOf(output, facts));
  const leftOut = large.filter((output) => output.built && gain(output) < 0);
  const shows = sum(leftOut, ({ stored }) => stored) >= SMALL_SAVING;
  const added = outputs.filter((each) => each.built && gain(each) >= 0);
  const addsNothing = shows && sum(added, ({ stored }) => stored) < SMALL_SAVING;
  return { leftOut: shows ? leftOut : [], addsNothing, history: [...history.values()] };
}

/**
 * Whether the history says that much was built again in each of the last two jobs. A job that reuses everything must then
 * save all the same, or the history would hear only of changes, and have these units left out.
 */
export function recordsRepeatedBuilds(history: readonly UnitHistory[]): boolean {
  return sum(history, ({ reused, stored }) => (reused.endsWith("00") ? stored : 0)) >= SMALL_SAVING;
}
