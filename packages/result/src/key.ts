import { createHash } from "node:crypto";
import { digest, type KeyParts } from "@cache-presets/core";

/** A verdict's key. It is all hashes, so it may be printed and stored whatever went into it. */
export interface ResultKey {
  /** `r1-JOB-HASH-MARKS`. */
  readonly text: string;
  /** The same for every run of one job and matrix entry. */
  readonly job: string;
  /** Covers every part, and alone decides a match. */
  readonly hash: string;
  /** A short hash of each part, by which a later run can tell which of its own parts differ. */
  readonly marks: readonly string[];
  /** For `store: variables`: what tells this step from the job's others. It is no part of a stored verdict. */
  readonly step?: string;
}

const MARK_LENGTH = 6;
const MOST_PARTS_OF_A_KIND = 16;
const KEY = /^r1-([0-9a-f]{16})-([0-9a-f]{32})-((?:[0-9a-f]{6}){1,64})(?:-([0-9a-f]{16}))?$/;

function markOf(part: [string, string]): string {
  return digest(part).slice(0, MARK_LENGTH);
}

export function makeKey(identity: KeyParts, parts: KeyParts): ResultKey {
  const job = digest(identity);
  const sorted = Object.entries(parts).sort(([a], [b]) => (a < b ? -1 : 1));
  const hash = createHash("sha256")
    .update(JSON.stringify([job, sorted]))
    .digest("hex")
    .slice(0, 32);
  const marks = sorted.map(markOf);
  return { text: `r1-${job}-${hash}-${marks.join("")}`, job, hash, marks };
}

export function parseKey(text: string): ResultKey | undefined {
  const [, job, hash, marks, step] = KEY.exec(text) ?? [];
  if (!job || !hash || !marks) return undefined;
  return { text: `r1-${job}-${hash}-${marks}`, job, hash, marks: marks.match(/.{6}/g) ?? [], step };
}

/** The `key` output, which `parseKey` reads. */
export function formatKey({ text, step }: ResultKey): string {
  return step ? `${text}-${step}` : text;
}

/** Joins many parts into one, so that a key stays short. */
export function fewParts(name: string, parts: KeyParts): KeyParts {
  return Object.keys(parts).length > MOST_PARTS_OF_A_KIND ? { [name]: digest(parts) } : parts;
}

/** Says how `parts` differ from those of an earlier key: "commit, probe 1 (clang) changed". */
export function describeDifference(before: ResultKey, parts: KeyParts): string {
  const changed = Object.entries(parts).filter((part) => !before.marks.includes(markOf(part)));
  if (changed.length === 0) return "a part of the key was dropped";
  return `${new Intl.ListFormat("en").format(changed.map(([name]) => name))} changed`;
}
