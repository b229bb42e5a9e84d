// Deletes our own dead entries, through the REST API. The cache service itself can neither list nor delete.
import pLimit from "p-limit";
import * as v from "valibot";
import type { Environment } from "../../system/environment.ts";
import { messageOf, StoreError } from "../../system/errors.ts";
import { type Http, type Reply, withHttp } from "../../system/http.ts";
import { formatBytes } from "../../system/text.ts";
import type { StoreContext } from "../store.ts";
import { deadEntries, isAtRest, isOurs, type ListedEntry } from "./dead-entries.ts";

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
const Page = v.object({
  total_count: v.number(),
  actions_caches: v.array(
    v.object({
      id: v.number(),
      ref: v.string(),
      key: v.string(),
      size_in_bytes: v.number(),
      created_at: time,
      last_accessed_at: time,
    }),
  ),
});
const Pull = v.object({ state: v.string() });

export interface SweepRequest {
  readonly env: Environment;
  readonly token: string;
  readonly repository: string;
  onDeleted(entry: ListedEntry): void;
}

type Call = (method: "GET" | "DELETE", path: string) => Promise<Reply>;

function caller(http: Http, { env, token, repository }: SweepRequest): Call {
  const headers = { accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };
  let spent = false;
  return async (method, path) => {
    if (spent) throw new StoreError("the rest of the token's rate limit is for other steps");
    const url = new URL(`${env.GITHUB_API_URL?.replace(/\/+$/, "")}/repos/${repository}/${path}`);
    const authorization = { origin: url.origin, header: `Bearer ${token}` };
    const reply = await http.send({ method, url, headers }, TIME_ALLOWED, authorization);
    spent = Number(reply.headers["x-ratelimit-remaining"]) < SPARED_SHARE * Number(reply.headers["x-ratelimit-limit"]);
    return reply;
  };
}

function read<T>(schema: v.GenericSchema<unknown, T>, { status, body }: Reply): T | undefined {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), body.toString());
  return status === 200 && parsed.success ? parsed.output : undefined;
}

/** Does as much of the work as can be begun in the time. What fails is left to the next job. */
async function forSome<T>(items: readonly T[], time: number, work: (item: T) => Promise<unknown>): Promise<void> {
  const end = performance.now() + time;
  await pLimit(AT_ONCE).map(items, (item) => performance.now() < end && work(item).catch(() => undefined));
}

/** A manifest that slipped between two pages would make its packs look dead. The count shows whether any did. */
async function listEntries(call: Call): Promise<{ entries: ListedEntry[]; isWhole: boolean }> {
  const started = performance.now();
  const entries = new Map<number, ListedEntry>();
  const readPage = async (number: number): Promise<number> => {
    const query = `key=cp-&sort=created_at&direction=desc&per_page=${PAGE}&page=${number}`;
    const reply = await call("GET", `actions/caches?${query}`);
    const page = read(Page, reply);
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
async function closedAmong(call: Call, entries: readonly ListedEntry[]): Promise<Set<string>> {
  const pulls = [...new Set(entries.map(({ ref }) => ref))].flatMap((ref) => {
    const number = /^refs\/pull\/(\d+)\//.exec(ref)?.[1];
    return number ? [{ ref, number, order: Math.random() }] : [];
  });
  const closed = new Set<string>();
  await forSome(pulls.sort((a, b) => a.order - b.order).slice(0, MOST_PULLS), ASKING_MS, async ({ ref, number }) => {
    if (read(Pull, await call("GET", `pulls/${number}`))?.state === "closed") closed.add(ref);
  });
  return closed;
}

/** Throws at the first refusal, as when the token lacks `actions: write`. */
export function sweep(request: SweepRequest): Promise<void> {
  return withHttp("GitHub's API", TIME_ALLOWED, async (http) => {
    const call = caller(http, request);
    const { entries, isWhole } = await listEntries(call);
    // The entries' times are the server's.
    const now = Date.now() + http.skew();
    const closed = await closedAmong(
      call,
      entries.filter((entry) => isOurs(entry) && isAtRest(entry, now)),
    );
    const dead = deadEntries(entries, closed, now, isWhole).slice(0, MOST_DELETIONS);
    const remove = async (entry: ListedEntry): Promise<void> => {
      const { status } = await call("DELETE", `actions/caches/${entry.id}`);
      if (status === 204) request.onDeleted(entry);
      else if (status !== 404) throw new StoreError(`an entry cannot be deleted (${status})`);
    };
    // The first shows whether the token may.
    for (const batch of [dead.slice(0, 1), dead.slice(1)]) await pLimit(AT_ONCE).map(batch, remove);
  });
}

/** Never throws, and says nothing unless it has deleted something. Most tokens may not. */
export async function deleteDeadEntries(repository: string, { env, log, credentials }: StoreContext): Promise<void> {
  if (!credentials.jobToken || !env.GITHUB_API_URL) return;
  const sizes: number[] = [];
  await sweep({ env, token: credentials.jobToken, repository, onDeleted: ({ size }) => sizes.push(size) }).catch(
    (error: unknown) => log.debug(`Stopped looking for dead entries: ${messageOf(error)}`),
  );
  const bytes = formatBytes(sizes.reduce((sum, size) => sum + size, 0));
  if (sizes.length > 0) log.info(`Deleted ${sizes.length} of our entries (${bytes}) that no job will read again.`);
}
