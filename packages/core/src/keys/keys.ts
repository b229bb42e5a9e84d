import type { JobIdentity } from "../job/job.ts";
import { type Ref, scopeOf } from "../job/refs.ts";
import type { KeyParts, Layer } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { digest } from "../system/digest.ts";
import { environmentParts } from "./parts.ts";
import { OPEN, piecesOf } from "./user-keys.ts";

/**
 * Where a manifest is filed: segments of lower-case letters, digits and `-`, from the most general to the most exact.
 * Any leading run of segments can be looked up. The scope is part of the first segment.
 */
export type Key = readonly string[];

/** All that a layer's key is made of. */
export interface LayerKey {
  readonly preset: string;
  readonly layer: string;
  /** The operating system and processor, or `any`. */
  readonly system: string;
  readonly required: KeyParts;
  /** The job's id or its shared key. Empty for a download layer. */
  readonly job: string;
  /** What tells apart jobs of one id: the workflow and the matrix entry. */
  readonly variant: KeyParts;
  readonly preferred: KeyParts;
  /** A key that the user designed. It takes the place of the last three. */
  readonly userKey?: string;
}

interface KeyContext extends Pick<PresetContext, "job" | "env"> {
  readonly inputs: Pick<PresetContext["inputs"], "prefix-key" | "shared-key" | "key" | "env-vars">;
}

/** A manifest has no room for a longer text. */
const LONGEST_PART = 8192;

export function shortened(text: string): string {
  return text.length > LONGEST_PART ? `${text.slice(0, 200)}… ${digest(text)}` : text;
}

function withShortValues(parts: KeyParts): KeyParts {
  return Object.fromEntries(Object.entries(parts).map(([name, value]) => [name, shortened(value)]));
}

function withoutEmpty(parts: KeyParts): KeyParts {
  return Object.fromEntries(Object.entries(parts).filter(([, value]) => value !== ""));
}

export function variantOf({ workflow, matrix }: JobIdentity): KeyParts {
  // A matrix may hold values that a workflow took from secrets.
  return withoutEmpty({ workflow, matrix: matrix && digest(matrix) });
}

/** Stands for a job in a layer that jobs share. */
export function userOf({ workflow, name, matrix }: JobIdentity): string {
  return digest([workflow, name, matrix]).slice(0, 8);
}

export function layerKey(preset: string, layer: Layer, { job, inputs, env }: KeyContext): LayerKey {
  const prefixes = inputs["env-vars"].map((prefix) => prefix.toUpperCase());
  const variables = environmentParts(env, (name) => prefixes.some((prefix) => name.toUpperCase().startsWith(prefix)));
  const build = layer.kind === "build" && !layer.userKey;
  const sharedKey = layer.pooled ? "all jobs" : inputs["shared-key"] || layer.sharedKey;
  return {
    preset,
    layer: layer.name,
    system: layer.portable ? "any" : `${process.platform}-${process.arch}`,
    required: withShortValues({
      ...layer.required,
      ...withoutEmpty({ repository: job.repository, "prefix-key": inputs["prefix-key"] }),
      ...(build ? withoutEmpty({ key: inputs.key, ...variables }) : {}),
    }),
    job: build ? shortened(sharedKey ?? job.name) : "",
    variant: build && sharedKey === undefined ? variantOf(job) : {},
    preferred: withShortValues(layer.preferred ?? {}),
    ...(layer.userKey && { userKey: shortened(layer.userKey.key) }),
  };
}

/** Ends the first segment, which keeps the formats apart. */
export const FORMAT_MARK = "-v2";

/** Whether a lookup of `prefix` finds what is filed under `key`. */
export function isUnder(key: Key, prefix: Key): boolean {
  return prefix.every((segment, index) =>
    segment.endsWith(OPEN) ? key[index]?.startsWith(segment.slice(0, -1)) : segment === key[index],
  );
}

export function storeKey(key: LayerKey, ref: Ref): Key {
  const head = `cp-${key.preset}-${key.layer}-${scopeOf(ref)}-${key.system}${FORMAT_MARK}`;
  if (key.userKey !== undefined) return [head, digest(key.required), ...piecesOf(key.userKey), digest(key.userKey)];
  return [head, digest(key.required), digest(key.job), digest(key.variant), digest(key.preferred)];
}

export function sameJob(a: LayerKey, b: LayerKey): boolean {
  return a.job === b.job && digest(a.variant) === digest(b.variant);
}

export function sameKey(a: LayerKey, b: LayerKey): boolean {
  return digest(a) === digest(b);
}

/** One phrase for each part that differs: "rustc 1.94.0 → 1.95.0", "RUSTFLAGS changed". */
export function describeChanges(before: KeyParts, after: KeyParts): string[] {
  const unreadable = (value: string): boolean => value.length > 80 || /^[0-9a-f]{16,}$/.test(value);
  return [...new Set([...Object.keys(after), ...Object.keys(before)])].flatMap((name) => {
    const [old, now] = [before[name], after[name]];
    const label = name.replace(/^\$/, "");
    if (old === now) return [];
    if (old === undefined) return [`${label} is newly set`];
    if (now === undefined) return [`${label} is no longer set`];
    return [unreadable(old) || unreadable(now) ? `${label} changed` : `${label} ${old} → ${now}`];
  });
}
