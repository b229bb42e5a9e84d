// Deletes our own dead entries, through the REST API. The cache service itself can neither list nor delete.
import pLimit from "p-limit";
import * as v from "valibot";
import { messageOf, StoreError } from "../../system/errors.ts";
import { type Http, type Reply, withHttp } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { formatBytes } from "../../system/text.ts";
import type { StoreContext } from "../store.ts";
import { type CacheEntry, deadEntries, isAtRest } from "./dead-entries.ts";

/** The job waits for this, so a backlog is left to the next one. */
const TIME_ALLOWED = 5000;
/** No new page is asked for after the first of these, and no pull request after the second. The rest is for deleting. */
const [LISTING_MS, ASKING_MS] = [2000, 1000];
/** So that some of our share of the rate limit is left for deleting. */
const [MOST_PAGES, MOST_PULLS] = [100, 50];
/** GitHub allows a token 180 deletions a minute. */
const MOST_DELETIONS = 100;
/** The repository's other steps share the token's hourly allowance, and fail without it. */
const SPARED_SHARE = 0.75;
const PAGE = 100;
const AT_ONCE = 8;

const time = v.pipe(v.string(), v.transform(Date.parse), v.finite());
const sizeAndTimes = { size_in_bytes: v.number(), created_at: time, last_accessed_at: time };
const Row = v.object({ id: v.number(), ref: v.string(), key: v.string(), ...sizeAndTimes });
const Page = v.object({ total_count: v.number(), actions_caches: v.array(Row) });
const Pull = v.object({ state: v.string() });

type Call = (method: "GET" | "DELETE", path: string) => Promise<Reply>;

function caller(http: Http, api: string, token: string): Call {
  const headers = { accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };
  let spent = false;
  return async (method, path) => {
    if (spent) throw new StoreError("the rest of the token's rate limit is for other steps");
    const url = new URL(`${api}/${path}`);
    const authorization = { origin: url.origin, header: `Bearer ${token}` };
    const reply = await http.send({ method, url, headers }, TIME_ALLOWED, authorization);
    spent = Number(reply.headers["x-ratelimit-remaining"]) < SPARED_SHARE * Number(reply.headers["x-ratelimit-limit"]);
    return reply;
  };
}

/** Does as much of the work as can be begun in the time. What fails is left to the next job. */
async function forSome<T>(items: readonly T[], time: number, work: (item: T) => Promise<unknown>): Promise<void> {
  const end = performance.now() + time;
  await pLimit(AT_ONCE).map(items, (item) => performance.now() < end && work(item).catch(() => undefined));
}

/** A manifest that slipped between two pages would make its packs look dead. The count shows whether any did. */
async function listEntries(call: Call): Promise<{ entries: CacheEntry[]; isWhole: boolean }> {
  const started = performance.now();
  const entries = new Map<number, CacheEntry>();
  const readPage = async (number: number): Promise<number> => {
    const query = `key=cp-&sort=created_at&direction=desc&per_page=${PAGE}&page=${number}`;
    const reply = await call("GET", `actions/caches?${query}`);
    const page = jsonAs(Page, reply.body);
    if (!page) throw new StoreError(`the entries cannot be listed (${reply.status})`);
    for (const { id, ref, key, size_in_bytes: size, created_at, last_accessed_at } of page.actions_caches)
      entries.set(id, { id, ref, key, size, createdAt: created_at, usedAt: last_accessed_at });
    return page.total_count;
  };
  const count = await readPage(1);
  const newest = Math.max(...Array.from(entries.values(), ({ createdAt }) => createdAt));
  const pages = entries.size > 0 ? Math.ceil(count / entries.size) : 1;
  // The oldest first, since the dead are among them.
  const rest = Array.from({ length: Math.min(pages, MOST_PAGES) - 1 }, (_, index) => pages - index);
  await forSome(rest, Math.max(1, started + LISTING_MS - performance.now()), readPage);
  const all = [...entries.values()];
  return { entries: all, isWhole: all.filter(({ createdAt }) => createdAt <= newest).length >= count };
}

/** In a random order, or the same open pull requests could use up the time of every job. */
async function closedAmong(call: Call, entries: readonly CacheEntry[]): Promise<Set<string>> {
  const pulls = [...new Set(entries.map(({ ref }) => ref))].flatMap((ref) => {
    const number = /^refs\/pull\/(\d+)\//.exec(ref)?.[1];
    return number ? [{ ref, number, order: Math.random() }] : [];
  });
  const closed = new Set<string>();
  await forSome(pulls.sort((a, b) => a.order - b.order).slice(0, MOST_PULLS), ASKING_MS, async ({ ref, number }) => {
    if (jsonAs(Pull, (await call("GET", `pulls/${number}`)).body)?.state === "closed") closed.add(ref);
  });
  return closed;
}

/** Throws at the first refusal, as when the token lacks `actions: write`. */
async function sweep(http: Http, call: Call, deleted: CacheEntry[]): Promise<void> {
  const { entries, isWhole } = await listEntries(call);
  // The entries' times are the server's.
  const now = Date.now() + http.skew();
  const atRest = entries.filter((entry) => isAtRest(entry, now));
  const dead = deadEntries(entries, await closedAmong(call, atRest), now, isWhole).slice(0, MOST_DELETIONS);
  const remove = async (entry: CacheEntry): Promise<void> => {
    const { status } = await call("DELETE", `actions/caches/${entry.id}`);
    if (status === 204) deleted.push(entry);
    else if (status !== 404) throw new StoreError(`an entry cannot be deleted (${status})`);
  };
  // The first shows whether the token may.
  for (const batch of [dead.slice(0, 1), dead.slice(1)]) await pLimit(AT_ONCE).map(batch, remove);
}

/** Never throws, and says nothing unless it has deleted something. Most tokens may not. */
export async function deleteDeadEntries(repository: string, { env, log, credentials }: StoreContext): Promise<void> {
  if (!credentials.jobToken || !env.GITHUB_API_URL) return;
  const api = `${env.GITHUB_API_URL.replace(/\/+$/, "")}/repos/${repository}`;
  const deleted: CacheEntry[] = [];
  await withHttp("GitHub's API", TIME_ALLOWED, (http) =>
    sweep(http, caller(http, api, credentials.jobToken), deleted),
  ).catch((error: unknown) => log.debug(`Stopped looking for dead entries: ${messageOf(error)}`));
  const bytes = formatBytes(deleted.reduce((sum, { size }) => sum + size, 0));
  if (deleted.length > 0) log.info(`Deleted ${deleted.length} of our entries (${bytes}) that no job will read again.`);
}
