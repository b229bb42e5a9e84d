// Deletes our own dead entries, through the REST API. The cache service itself can neither list nor delete.
import pLimit from "p-limit";
import * as v from "valibot";
import { messageOf, StoreError } from "../../system/errors.ts";
import { type Http, type Reply, withHttp } from "../../system/http.ts";
import { jsonAs } from "../../system/json.ts";
import { formatBytes } from "../../system/text.ts";
import type { StoreContext } from "../store.ts";
import { type CacheEntry, deadEntries, isAtRest } from "./dead-entries.ts";
import { type CacheListing, listCacheEntries, REST_HEADERS } from "./listing.ts";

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
const AT_ONCE = 8;

const Pull = v.object({ state: v.string() });

type Call = (method: "GET" | "DELETE", path: string) => Promise<Reply>;

function caller(http: Http, api: string, token: string): Call {
  let spent = false;
  return async (method, path) => {
    if (spent) throw new StoreError("the rest of the token's rate limit is for other steps");
    const url = new URL(`${api}/${path}`);
    const authorization = { origin: url.origin, header: `Bearer ${token}` };
    const reply = await http.send({ method, url, headers: REST_HEADERS }, TIME_ALLOWED, authorization);
    spent = Number(reply.headers["x-ratelimit-remaining"]) < SPARED_SHARE * Number(reply.headers["x-ratelimit-limit"]);
    return reply;
  };
}

/** Does as much of the work as can be begun in the time. What fails is left to the next job. */
async function forSome<T>(items: readonly T[], time: number, work: (item: T) => Promise<unknown>): Promise<void> {
  const end = performance.now() + time;
  await pLimit(AT_ONCE).map(items, (item) => performance.now() < end && work(item).catch(() => undefined));
}

function listEntries(call: Call): Promise<CacheListing> {
  const end = performance.now() + LISTING_MS;
  return listCacheEntries({
    get: (query) => call("GET", `actions/caches?key=cp-&${query}`),
    refusal: ({ status }) => new StoreError(`the entries cannot be listed (${status})`),
    // The dead are among the oldest.
    readRest: (numbers, read) => forSome(numbers.slice(0, MOST_PAGES - 1), Math.max(1, end - performance.now()), read),
  });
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
