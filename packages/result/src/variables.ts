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

const Variable = v.pipe(v.string(), v.parseJson(), v.object({ value: v.string() }));
const Refusal = v.fallback(v.pipe(v.string(), v.parseJson(), v.object({ message: v.string() })), { message: "" });

/** Verdicts in repository variables: one for each job and matrix entry, which holds its latest. */
export function variablesLedger({ env, log }: Host, inputs: LedgerInputs, origin: Origin): Ledger {
  const api = (env.GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "");
  const nameOf = (key: ResultKey): string => `CACHE_PRESETS_RESULT_${key.job.toUpperCase()}`;
  const signing = new Signing(inputs);
  const placeOf = (key: ResultKey): Key => ["variables", origin.repository, nameOf(key)];
  const within = <T>(work: (http: Http) => Promise<T>): Promise<T> =>
    withHttp("GitHub's API", Math.min(PATIENCE, inputs.timeout), work);
  let held: Promise<Verdict | undefined> | undefined;

  function call(http: Http, method: "GET" | "POST" | "PATCH", path: string, json?: object): Promise<Reply> {
    // No InputError: a fork's pull request gets an empty secret, and must still run.
    if (!inputs.token)
      throw new StoreError('"token" is empty. Set it to a token that may use this repository\'s variables');
    if (!origin.repository) throw new StoreError("no repository is known. Add a git remote named origin");
    const url = new URL(`${api}/repos/${origin.repository}/actions/variables${path}`);
    const request = { method, url, headers: HEADERS, body: json && Buffer.from(JSON.stringify(json)) };
    return http.ask(request, { origin: url.origin, header: `Bearer ${inputs.token}` }, (reply) => reply);
  }

  async function get(key: ResultKey): Promise<Verdict | undefined> {
    const stored = valueIn(await within((http) => call(http, "GET", `/${nameOf(key)}`)));
    const objection = stored && signing.objection(placeOf(key), stored);
    if (objection) log.warn(`Passed over ${nameOf(key)} in variables: ${objection}.`);
    return stored && !objection ? decodeVerdict(stored) : undefined;
  }
  const latest = (key: ResultKey): Promise<Verdict | undefined> => (held ??= get(key));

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
