// The list of a repository's cache entries, from GitHub's REST API. The cache service itself cannot list.
import * as v from "valibot";
import type { Reply } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import type { CacheEntry } from "./dead-entries.ts";

export const REST_HEADERS = { accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };

const time = v.pipe(v.string(), v.transform(Date.parse), v.finite());
const sizeAndTimes = { size_in_bytes: v.number(), created_at: time, last_accessed_at: time };
const Row = v.object({ id: v.number(), ref: v.string(), key: v.string(), ...sizeAndTimes });
const Page = v.object({ total_count: v.number(), actions_caches: v.array(Row) });

export interface CacheListing {
  /** The newest first. */
  readonly entries: CacheEntry[];
  /** If not, a page was not read or the cache changed between two, and some entry may be missing. */
  readonly isWhole: boolean;
}

export interface CachePages {
  /** Asks `actions/caches` with this query. */
  get(query: string): Promise<Reply>;
  /** What to throw for a reply that is no page. */
  refusal(reply: Reply): Error;
  /** Reads the pages after the first, or as many as it has time for. They come the oldest first. */
  readRest(numbers: readonly number[], read: (number: number) => Promise<unknown>): Promise<unknown>;
}

/** A manifest that slipped between two pages would make its packs look dead. The count shows whether any did. */
export async function listCacheEntries({ get, refusal, readRest }: CachePages): Promise<CacheListing> {
  const found = new Map<number, CacheEntry>();
  const read = async (number: number): Promise<number> => {
    const reply = await get(`sort=created_at&direction=desc&per_page=100&page=${number}`);
    const page = jsonAs(Page, reply.body);
    if (!page) throw refusal(reply);
    for (const { id, ref, key, size_in_bytes: size, created_at, last_accessed_at } of page.actions_caches)
      found.set(id, { id, ref, key, size, createdAt: created_at, usedAt: last_accessed_at });
    return page.total_count;
  };
  const count = await read(1);
  const newest = Math.max(...Array.from(found.values(), ({ createdAt }) => createdAt));
  const pages = found.size > 0 ? Math.ceil(count / found.size) : 1;
  const rest = Array.from({ length: pages - 1 }, (_, index) => pages - index);
  await readRest(rest, read);
  const entries = [...found.values()].sort((a, b) => b.createdAt - a.createdAt || b.id - a.id);
  return { entries, isWhole: entries.filter(({ createdAt }) => createdAt <= newest).length >= count };
}
