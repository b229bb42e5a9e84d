// GitHub's REST API for the Actions cache. It lists and deletes entries, and cannot read them.
import {
  type CacheEntry,
  type CacheListing,
  type Host,
  REST_HEADERS as headers,
  InputError,
  listCacheEntries,
  type Reply,
  StoreError,
  withHttp,
} from "@cache-presets/core";
import pLimit from "p-limit";

const PAGES_AT_ONCE = 4;

export interface CachesApi {
  /** `now` is by the server's clock. */
  list(): Promise<CacheListing & { now: number }>;
  /** In their order, since a snapshot that has lost a pack costs a job more than none. */
  remove(entries: readonly CacheEntry[]): Promise<void>;
}

function refusal({ status }: Reply, repository: string, access: "read" | "write"): StoreError {
  const cure = [401, 403, 404].includes(status) ? ` The token needs "actions: ${access}" on ${repository}.` : "";
  return new StoreError(`GitHub's API answered with ${status}.${cure}`);
}

export function cachesApi({ env, input, log }: Host, repository: string, timeout: number): CachesApi {
  const token = input("github-token") || env.GH_TOKEN?.trim() || env.GITHUB_TOKEN?.trim();
  if (!token) throw new InputError("Set GH_TOKEN to a token for the repository, such as $(gh auth token).");
  if (!/^[\w-]+\/(?!\.\.?$)[\w.-]+$/.test(repository))
    throw new InputError(`"${repository}" is no repository on GitHub. Give --repository OWNER/NAME.`);
  log.mask(token);
  const caches = `${(env.GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "")}/repos/${repository}/actions/caches`;
  const authorization = { origin: new URL(caches).origin, header: `Bearer ${token}` };

  return {
    list: () =>
      withHttp("GitHub's API", timeout, async (http) => {
        const listing = await listCacheEntries({
          get: (query) =>
            http.ask({ method: "GET", url: new URL(`${caches}?${query}`), headers }, authorization, (reply) => reply),
          refusal: (reply) => refusal(reply, repository, "read"),
          readRest: (numbers, read) => pLimit(PAGES_AT_ONCE).map(numbers, read),
        });
        return { ...listing, now: Date.now() + http.skew() };
      }),
    remove: (entries) =>
      withHttp("GitHub's API", timeout, async (http) => {
        for (const { id } of entries) {
          await http.ask({ method: "DELETE", url: new URL(`${caches}/${id}`), headers }, authorization, (reply) => {
            if (reply.status !== 204 && reply.status !== 404) throw refusal(reply, repository, "write");
          });
        }
      }),
  };
}
