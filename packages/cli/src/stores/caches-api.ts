// GitHub's REST API for the Actions cache. It lists and deletes entries, and cannot read them.
import { type Host, InputError, type Reply, StoreError, withHttp } from "@cache-presets/core";
import * as v from "valibot";

const time = v.pipe(v.string(), v.isoTimestamp());
const ListedCache = v.object({
  ...{ id: v.number(), key: v.string(), ref: v.string() },
  ...{ size_in_bytes: v.number(), created_at: time },
});
const Page = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ total_count: v.number(), actions_caches: v.array(ListedCache) }),
);

export type CacheEntry = v.InferOutput<typeof ListedCache>;

export interface CachesApi {
  /** The newest first. Unless it `isWhole`, the cache changed between two pages, and some entry may be missing. */
  list(): Promise<{ entries: CacheEntry[]; isWhole: boolean; now: number }>;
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
  const headers = { accept: "application/vnd.github+json", "x-github-api-version": "2022-11-28" };

  return {
    list: () =>
      withHttp("GitHub's API", timeout, async (http) => {
        const [entries, counts] = [new Map<number, CacheEntry>(), new Set<number>()];
        for (let number = 1; ; number++) {
          const url = new URL(`${caches}?sort=created_at&direction=desc&per_page=100&page=${number}`);
          const page = await http.ask({ method: "GET", url, headers }, authorization, (reply) => {
            const parsed = v.safeParse(Page, reply.body.toString());
            if (reply.status !== 200 || !parsed.success) throw refusal(reply, repository, "read");
            return parsed.output;
          });
          for (const entry of page.actions_caches) entries.set(entry.id, entry);
          counts.add(page.total_count);
          if (page.actions_caches.length > 0 && entries.size < page.total_count) continue;
          const isWhole = counts.size === 1 && entries.size === page.total_count;
          return { entries: [...entries.values()], isWhole, now: Date.now() + http.skew() };
        }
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
