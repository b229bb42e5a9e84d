import { setTimeout as sleep } from "node:timers/promises";
import { type Environment, messageOf, StoreError } from "@cache-presets/core";
import * as v from "valibot";
import type { LedgerInputs } from "./inputs.ts";
import type { ResultKey } from "./key.ts";
import type { Ledger, Origin } from "./ledger.ts";
import { decodeVerdict, encodeVerdict, type Verdict } from "./verdict.ts";

/** For all of one read or write, retries included. */
const PATIENCE = 12_000;
const LONGEST_WAIT = 5000;

const Variable = v.pipe(v.string(), v.parseJson(), v.object({ value: v.string() }));
const Refusal = v.fallback(v.pipe(v.string(), v.parseJson(), v.object({ message: v.string() })), { message: "" });

interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
}

/** Verdicts in repository variables: one for each job and matrix entry, which holds its latest. */
export function variablesLedger(env: Environment, inputs: LedgerInputs, origin: Origin): Ledger {
  const api = (env.GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "");
  const nameOf = (key: ResultKey): string => `CACHE_PRESETS_RESULT_${key.job.toUpperCase()}`;
  const deadline = (): AbortSignal => AbortSignal.timeout(Math.min(PATIENCE, inputs.timeout));
  let held: Promise<Verdict | undefined> | undefined;

  function call(signal: AbortSignal, method: string, path: string, body?: object): Promise<Answer> {
    // No InputError: a fork's pull request gets an empty secret, and must still run.
    if (!inputs.token)
      throw new StoreError('"token" is empty. Set it to a token that may use this repository\'s variables');
    if (!origin.repository) throw new StoreError("no repository is known. Add a git remote named origin");
    const headers = {
      accept: "application/vnd.github+json",
      authorization: `Bearer ${inputs.token}`,
      "content-type": "application/json",
      "user-agent": "cache-presets",
      "x-github-api-version": "2022-11-28",
    };
    const url = `${api}/repos/${origin.repository}/actions/variables${path}`;
    return send(url, { method, headers, signal, body: body && JSON.stringify(body) });
  }

  async function get(key: ResultKey): Promise<Verdict | undefined> {
    const answer = await call(deadline(), "GET", `/${nameOf(key)}`);
    if (answer.status === 404) return undefined;
    if (answer.status !== 200) throw refused(answer);
    const variable = v.safeParse(Variable, answer.text);
    if (!variable.success) throw new StoreError("the answer is not one of GitHub's API");
    return decodeVerdict(variable.output.value);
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
    async write(verdict: Verdict): Promise<void> {
      const signal = deadline();
      const variable = { name: nameOf(verdict.key), value: encodeVerdict(verdict) };
      const update = (): Promise<Answer> => call(signal, "PATCH", `/${variable.name}`, variable);
      // There is no upsert, and another job may create the variable between our two requests.
      let answer = await update();
      if (answer.status === 404) answer = await call(signal, "POST", "", variable);
      if (answer.status === 409) answer = await update();
      if (answer.status !== 201 && answer.status !== 204) throw refused(answer);
    },
  };
}

/** Tries once more after a server's error, or after a rate limit that ends soon. */
async function send(url: string, init: RequestInit & { signal: AbortSignal }): Promise<Answer> {
  const once = async (): Promise<Answer> => {
    const response = await fetch(url, init);
    return { status: response.status, headers: response.headers, text: await response.text() };
  };
  try {
    const answer = await once();
    const wait = answer.status >= 500 ? 500 : limitEndsIn(answer);
    if (wait === undefined || wait > LONGEST_WAIT) return answer;
    await sleep(wait, undefined, { signal: init.signal });
    return await once();
  } catch (error) {
    const cause = init.signal.aborted
      ? "it took too long"
      : messageOf((error instanceof Error && error.cause) || error);
    throw new StoreError(`GitHub's API did not answer (${cause})`);
  }
}

/** In milliseconds. `undefined` if the answer is not a rate limit, which GitHub reports as 403 or 429. */
function limitEndsIn({ status, headers, text }: Answer): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  if (/^\d+$/.test(headers.get("retry-after") ?? "")) return Number(headers.get("retry-after")) * 1000;
  const reset = headers.get("x-ratelimit-remaining") === "0" && Number(headers.get("x-ratelimit-reset"));
  if (reset) return Math.max(0, reset * 1000 - Date.now());
  return status === 429 || /rate limit/i.test(text) ? 60_000 : undefined;
}

function refused(answer: Answer): StoreError {
  const { status } = answer;
  if (limitEndsIn(answer) !== undefined) return new StoreError(`the token has reached GitHub's rate limit (${status})`);
  if (status === 401 || status === 403 || status === 404) {
    return new StoreError(
      `GitHub refused the token (${status}). Set "token" to a personal or app token with read and write permission for this repository's variables; GITHUB_TOKEN has none`,
    );
  }
  return new StoreError(`GitHub answered ${status} ${v.parse(Refusal, answer.text).message.slice(0, 200)}`.trim());
}
