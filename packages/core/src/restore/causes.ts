// Why a job gets another snapshot than its own, or none.
import { describeRef } from "../job/refs.ts";
import { prefixesOf, similarPrefixes, type Wanted } from "../keys/cascade.ts";
import { describeChanges, type LayerKey, sameJob } from "../keys/keys.ts";
import { textOfPieces } from "../keys/user-keys.ts";
import type { Layer } from "../preset/layer.ts";
import { FIRST_RUN } from "../report/report.ts";
import { newest } from "../step/lookup.ts";
import type { Store } from "../stores/store.ts";
import { digest } from "../system/digest.ts";

/** Why a snapshot that a lookup found must not be restored, if it must not. */
export function objectionTo(stored: LayerKey, key: LayerKey, { pinned, userKey }: Layer): string | undefined {
  if (pinned) return describeChanges(stored.preferred, key.preferred).join(", ") || undefined;
  if (!userKey || stored.userKey === key.userKey) return undefined;
  const begins = userKey.restoreKeys.some((text) => stored.userKey?.startsWith(text));
  return begins && !userKey.refuses?.(stored.userKey ?? "") ? undefined : `"${stored.userKey}" is only a similar key`;
}

/** Why a snapshot that can be used is not quite this job's, for these lock files. */
export function causesOfMismatch(stored: LayerKey, key: LayerKey): string[] {
  if (stored.userKey !== key.userKey) return [`it has the key "${stored.userKey}", as none has "${key.userKey}"`];
  return sameJob(stored, key) ? describeChanges(stored.preferred, key.preferred) : [FIRST_RUN];
}

/** By ids where it can: a large folder's manifest takes a second to read, and every new key is a miss. */
async function causeOfKeyMiss(store: Store, wanted: Wanted): Promise<string> {
  const { key, job } = wanted;
  const anyPaths = prefixesOf(wanted, "layer");
  const [similar, any] = await Promise.all(
    [similarPrefixes(wanted), anyPaths].map((prefixes) => store.find(prefixes, { lookupOnly: true })),
  );
  const none = `nothing has the key "${key.userKey}" in ${job.readable.map(describeRef).join(" or ")}`;
  const hasKey = any?.id.split(".").at(-2) === digest(key.userKey);
  const other = hasKey ? await newest({ find: async () => any }, wanted, anyPaths) : undefined;
  const changes = other ? describeChanges(other.key.required, key.required) : [];
  if (changes.length > 0) return `${none} as this step needs it: ${changes.join(", ")}`;
  return similar
    ? `${none}. The nearest for these paths is like "${textOfPieces(similar.id.split(".").slice(2, -2))}"`
    : `${none}, and nothing was saved for these paths`;
}

/** Why the cascade finds nothing, as far as the layer's newest snapshot with other required parts shows. */
export async function causesOfMiss(store: Store, wanted: Wanted): Promise<string[]> {
  const { key } = wanted;
  if (key.userKey !== undefined) return [await causeOfKeyMiss(store, wanted)];
  const nearest = await newest(store, wanted, prefixesOf(wanted, "layer"));
  const changes = nearest ? describeChanges(nearest.key.required, key.required) : [];
  if (!nearest || changes.length === 0) return [];
  return sameJob(nearest.key, key)
    ? changes
    : [`${changes.join(", ")}, compared with another job's snapshot (${nearest.origin.job})`];
}
