import { DamagedError } from "@cache-presets/core";
import * as v from "valibot";
import { parseKey, type ResultKey } from "./key.ts";

const MAX_BYTES = 48 * 1024;

/** Safe inside a Markdown link and in an output. */
const RUN_URL = /^https?:\/\/[\w.~:/%+=?&#-]{1,500}$/;

/** A stored format: every later release must read it. */
const Stored = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    format: v.literal(1),
    key: v.string(),
    status: v.picklist(["pass", "fail", "void"]),
    runUrl: v.fallback(v.pipe(v.string(), v.regex(RUN_URL)), ""),
    ref: v.string(),
    time: v.pipe(v.string(), v.isoTimestamp()),
    seconds: v.fallback(v.optional(v.pipe(v.number(), v.minValue(0))), undefined),
  }),
);

export interface Verdict {
  readonly key: ResultKey;
  /** `void` takes back an earlier verdict, since stores cannot delete. */
  readonly status: "pass" | "fail" | "void";
  readonly runUrl: string;
  /** For people: "main", "pull request #7". */
  readonly ref: string;
  /** In UTC, as ISO 8601. */
  readonly time: string;
  /** How long the work took, where one job did both the lookup and the work. */
  readonly seconds?: number;
}

export function encodeVerdict(verdict: Verdict): string {
  return JSON.stringify({ format: 1, ...verdict, key: verdict.key.text });
}

export function decodeVerdict(stored: Buffer | string): Verdict {
  const parsed = v.safeParse(Stored, stored.length <= MAX_BYTES && stored.toString());
  const key = parsed.success && parseKey(parsed.output.key);
  if (!parsed.success || !key) throw new DamagedError("the stored verdict is damaged, or is from a newer release");
  const { status, runUrl, ref, time, seconds } = parsed.output;
  return { key, status, runUrl, ref, time, seconds };
}

/**
 * The verdict that decides, given the newest from each ref and store, the nearest first. That is the nearest, unless a
 * later run ended otherwise: then it is void. Times can only take a hit away, so a wrong clock cannot make one.
 */
export function deciding(verdicts: readonly Verdict[]): Verdict | undefined {
  const [nearest] = verdicts;
  const objection = verdicts.find((other) => nearest && other.status !== nearest.status && other.time >= nearest.time);
  return objection ? { ...objection, status: "void" } : nearest;
}
