// Deletes our own dead entries, through the REST API. The cache service itself can neither list nor delete.
import pLimit from "p-limit";
import * as v from "valibot";
import type { Environment } from "../../system/environment.ts";
import { StoreError } from "../../system/errors.ts";
import { type Http, type Reply, withHttp } from "../../system/http.ts";
import { deadEntries, isAtRest, isOurs, type ListedEntry } from "./dead-entries.ts";

/** The job waits for this, so a backlog is left to the next one. */
const TIME_ALLOWED = 5000;
/** GitHub allows a token 180 deletions a minute. */
const MOST_DELETIONS = 100;
/** The repository's other steps share the token's hourly allowance, and fail without it. */
const SPARED_SHARE = 0.75;
const PAGE = 100;
const AT_ONCE = 4;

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

/** A manifest that slipped between two pages would make its packs look dead. The count shows whether any did. */
async function listEntries(call: Call): Promise<ListedEntry[]> {
  const page = async (number: number): Promise<v.InferOutput<typeof Page>> => {
    const query = `key=cp-&sort=created_at&direction=desc&per_page=${PAGE}&page=${number}`;
    const reply = await call("GET", `actions/caches?${query}`);
    return read(Page, reply) ?? Promise.reject(new StoreError(`the entries cannot be listed (${reply.status})`));
  };
  const entries = new Map<number, ListedEntry>();
  let count: number | undefined;
  for (let number = 1; count === undefined || entries.size < count; number++) {
    const { total_count, actions_caches } = await page(number);
    count ??= total_count;
    const before = entries.size;
    for (const { id, ref, key, size_in_bytes: size, created_at, last_accessed_at } of actions_caches)
      entries.set(id, { id, ref, key, size, createdAt: created_at, usedAt: last_accessed_at });
    if (entries.size === before && before < count) throw new StoreError("entries went while they were being listed");
  }
  return [...entries.values()];
}

/** Throws at the first refusal, as when the token lacks `actions: write`. */
export function sweep(request: SweepRequest): Promise<void> {
  return withHttp("GitHub's API", TIME_ALLOWED, async (http) => {
    const call = caller(http, request);
    const entries = await listEntries(call);
    const now = Date.now();
    const pulls = new Set(entries.filter((entry) => isOurs(entry) && isAtRest(entry, now)).map(({ ref }) => ref));
    const closed = await pLimit(AT_ONCE).map(pulls, async (ref) => {
      const number = /^refs\/pull\/(\d+)\//.exec(ref)?.[1];
      return number && read(Pull, await call("GET", `pulls/${number}`))?.state === "closed" ? [ref] : [];
    });
    const dead = deadEntries(entries, new Set(closed.flat()), now).slice(0, MOST_DELETIONS);
    const remove = async (entry: ListedEntry): Promise<void> => {
      const { status } = await call("DELETE", `actions/caches/${entry.id}`);
      if (status === 204) request.onDeleted(entry);
      else if (status !== 404) throw new StoreError(`an entry cannot be deleted (${status})`);
    };
    // The first shows whether the token may.
    for (const batch of [dead.slice(0, 1), dead.slice(1)]) await pLimit(AT_ONCE).map(batch, remove);
  });
}
