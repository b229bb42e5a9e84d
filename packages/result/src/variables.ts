import { type Host, type Http, type Key, type Reply, Signing, StoreError, withHttp } from "@cache-presets/core";
import * as v from "valibot";
import type { LedgerInputs } from "./inputs.ts";
import type { ResultKey } from "./key.ts";
import type { Ledger, Origin } from "./ledger.ts";
import { decodeVerdict, encodeVerdict, type Verdict } from "./verdict.ts";

/** For all of one read or write. A verdict is not worth the wait for a rate limit that ends later. */
const PATIENCE = 12_000;
const HEADERS = {
  accept: "application/vnd.github+json",
  "content-type": "application/json",
  "x-github-api-version": "2022-11-28",
};

/** Of one job. A `key` that changes with every commit would otherwise use up the repository's 500. */
const MOST_VARIABLES = 20;
const PAGE = 30;

const Page = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ variables: v.array(v.object({ name: v.string(), updated_at: v.string() })) }),
);
const Variable = v.pipe(v.string(), v.parseJson(), v.object({ value: v.string() }));
const Refusal = v.fallback(v.pipe(v.string(), v.parseJson(), v.object({ message: v.string() })), { message: "" });

/** Verdicts in repository variables: one for each job, matrix entry and step, which holds its latest. */
export function variablesLedger({ env, log }: Host, inputs: LedgerInputs, origin: Origin): Ledger {
  const api = (env.GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "");
  const nameOf = ({ job, step }: Pick<ResultKey, "job" | "step">): string =>
    `CACHE_PRESETS_RESULT_${job}${step ? `_${step}` : ""}`.toUpperCase();
  const signing = new Signing(inputs);
  const placeOf = (key: ResultKey): Key => ["variables", origin.repository, nameOf(key)];
  const within = <T>(work: (http: Http) => Promise<T>): Promise<T> =>
    withHttp("GitHub's API", Math.min(PATIENCE, inputs.timeout), work);
  let held: Promise<Verdict | undefined> | undefined;

  function call(http: Http, method: "GET" | "POST" | "PATCH" | "DELETE", path: string, json?: object): Promise<Reply> {
    // No InputError: a fork's pull request gets an empty secret, and must still run.
    if (!inputs.token)
      throw new StoreError('"token" is empty. Set it to a token that may use this repository\'s variables');
    if (!origin.repository)
      throw new StoreError("no repository is known. Add a git remote named origin, or give --repository");
    const url = new URL(`${api}/repos/${origin.repository}/actions/variables${path}`);
    const request = { method, url, headers: HEADERS, body: json && Buffer.from(JSON.stringify(json)) };
    return http.ask(request, { origin: url.origin, header: `Bearer ${inputs.token}` }, (reply) => reply);
  }

  async function get(key: ResultKey): Promise<Verdict | undefined> {
    const stored = valueIn(await within((http) => call(http, "GET", `/${nameOf(key)}`)));
    // Stores from the time of format 1 have one variable for all of a job's steps.
    if (!stored && key.step) return get({ ...key, step: undefined });
    const objection = stored && signing.objection(placeOf(key), stored);
    if (objection) log.warn(`Passed over ${nameOf(key)} in variables: ${objection}.`);
    return stored && !objection ? decodeVerdict(stored) : undefined;
  }
  const latest = (key: ResultKey): Promise<Verdict | undefined> => (held ??= get(key));

  async function deleteOldest(http: Http, job: string): Promise<void> {
    const all: v.InferOutput<typeof Page>["variables"] = [];
    for (let page = 1; all.length === (page - 1) * PAGE; page++) {
      const reply = await call(http, "GET", `?per_page=${PAGE}&page=${page}`);
      all.push(...v.parse(Page, reply.body.toString()).variables);
    }
    const own = all.filter(({ name }) => name.startsWith(nameOf({ job })));
    own.sort((a, b) => b.updated_at.localeCompare(a.updated_at));
    for (const { name } of own.slice(MOST_VARIABLES)) await call(http, "DELETE", `/${encodeURIComponent(name)}`);
  }

  return {
    name: "variables",
    // All refs share the variables, so this is what keeps a pull request from answering for a branch.
    readOnly: origin.onDefaultBranch ? undefined : "only the default branch writes variables",
    latest,
    async read(key: ResultKey): Promise<Verdict[]> {
      const verdict = await latest(key);
      return verdict?.key.hash === key.hash ? [verdict] : [];
    },
    write: (verdict) =>
      within(async (http) => {
        const value = signing.sign(placeOf(verdict.key), Buffer.from(encodeVerdict(verdict))).toString();
        const variable = { name: nameOf(verdict.key), value };
        const update = (): Promise<Reply> => call(http, "PATCH", `/${variable.name}`, variable);
        // There is no upsert, and another job may create the variable between our two requests.
        let reply = await update();
        if (reply.status === 404) reply = await call(http, "POST", "", variable);
        if (reply.status === 409) reply = await update();
        if (reply.status !== 201 && reply.status !== 204) throw refused(reply);
        // The verdict is safe by now, and the next new variable tries again.
        if (reply.status === 201 && verdict.key.step) await deleteOldest(http, verdict.key.job).catch(() => undefined);
      }),
  };
}

function valueIn(reply: Reply): Buffer | undefined {
  if (reply.status === 404) return undefined;
  if (reply.status !== 200) throw refused(reply);
  const variable = v.safeParse(Variable, reply.body.toString());
  if (!variable.success) throw new StoreError("the answer is not one of GitHub's API");
  return Buffer.from(variable.output.value);
}

function refused({ status, body }: Reply): StoreError {
  const { message } = v.parse(Refusal, body.toString());
  if (/rate limit/i.test(message)) return new StoreError(`the token has reached GitHub's rate limit (${status})`);
  if (status === 401 || status === 403 || status === 404) {
    return new StoreError(
      `GitHub refused the token (${status}). Set "token" to a personal or app token with read and write permission for this repository's variables; GITHUB_TOKEN has none`,
    );
  }
  return new StoreError(`GitHub answered ${status} ${message.slice(0, 200)}`.trim());
}
