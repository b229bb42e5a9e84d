import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { NO_API, project } from "./project.ts";
import { startVariablesApi, TOKENS } from "./variables-api.ts";

async function withVariables() {
  const api = await startVariablesApi();
  const made = await project(
    { store: "variables", token: TOKENS.write, ...NO_API },
    { env: { GITHUB_API_URL: api.url } },
  );
  /** Each job starts with an empty list of requests. */
  async function job(options = {}) {
    api.requests.length = 0;
    return { ...(await made.job(options)), calls: [...api.requests] };
  }
  // This API serves no workflow's file.
  const gate = (inputs) => made.gate(inputs, { checkout: true });
  return { ...made, api, job, gate };
}

test("one variable for each job and matrix entry is created, and then updated with the latest verdict", async () => {
  const { api, repo, job } = await withVariables();

  const first = await job();
  const second = await job();
  await repo.commit();
  const third = await job();
  await job({ matrix: { os: "other" } });
  await job({ attempt: 2, exit: 1 });
  const voided = await job();

  expect(first.calls).toEqual(["GET 404", "PATCH 404", "POST 201"]);
  expect(second).toMatchObject({ calls: ["GET 200"], known: { hit: "true", "run-url": first.runUrl } });
  expect(third).toMatchObject({ calls: ["GET 200", "PATCH 204"], summary: expect.stringContaining("commit changed") });
  expect(voided.ran).toBe(true);
  expect(api.variables.size).toBe(2);
  expect(first.masks).toContain(TOKENS.write);
  expect(first.requests).toEqual([]);
});

test("a last job writes the gate's variable", async () => {
  const { api, gate, record } = await withVariables();

  await record({ key: (await gate()).known.key, status: "pass" });

  expect([(await gate()).known.hit, api.variables.size]).toEqual(["true", 1]);
});

test("steps that differ only in `key`, or in `probes`, have a variable each, also through a last job", async () => {
  const { api, job, gate, record } = await withVariables();
  const steps = [{ key: "a" }, { key: "b" }, { key: "b", probes: "true" }];
  for (const step of steps) await job({ with: step });
  await record({ key: (await gate({ key: "c" })).known.key, status: "pass" });

  for (const step of steps) expect((await job({ with: step })).calls).toEqual(["GET 200"]);
  expect([(await gate({ key: "c" })).known.hit, api.variables.size]).toEqual(["true", 4]);
});

test("a variable that all of a job's steps share is still read, and a job keeps 20 at most", async () => {
  const { api, job } = await withVariables();
  const first = await job({ with: { key: "a" } });
  const [[name, value]] = api.variables;
  const shared = name.replace(/_[0-9A-F]+$/, "");
  api.variables.clear();
  api.variables.set(shared, value);
  expect((await job({ with: { key: "a" } })).known["run-url"]).toBe(first.runUrl);

  for (let at = 0; at < 19; at++) api.variables.set(`${shared}_${at}`, value).set(`OTHER_${at}`, "");
  await job({ with: { key: "b" } });

  expect([api.variables.size, api.variables.has(shared)]).toEqual([20 + 19, false]);
});

test("only the default branch writes, and every ref reads", async () => {
  const { job } = await withVariables();
  const pull = { ref: "topic", pullRequest: 1 };

  for (const where of [{ ref: "topic" }, { ref: "refs/tags/v1" }, pull, { ...pull, event: "pull_request_target" }]) {
    expect(await job(where), JSON.stringify(where)).toMatchObject({ calls: ["GET 404"], warnings: [] });
  }
  await job();

  expect((await job({ ref: "topic" })).known.hit).toBe("true");
  expect((await job({ ref: "topic", attempt: 2, exit: 1 })).warnings).toEqual([
    expect.stringContaining("still stands"),
  ]);
});

test("a job that loses the race to create the variable updates it", async () => {
  const { api, job } = await withVariables();
  api.intercept = (method, body) => void (method === "POST" && api.variables.set(body.name, "the rival's"));

  const loser = await job();

  expect(loser).toMatchObject({ calls: ["GET 404", "PATCH 404", "POST 409", "PATCH 204"], warnings: [] });
  expect((await job()).known["run-url"]).toBe(loser.runUrl);
});

test("a short rate limit and a server's error are tried again", async () => {
  const { api, job } = await withVariables();
  const answers = { GET: [[429, {}, { "retry-after": "1" }]], POST: [[502]] };
  api.intercept = (method) => answers[method]?.shift();

  const { calls, warnings } = await job();

  expect(calls).toEqual(["GET 429", "GET 404", "PATCH 404", "POST 502", "POST 201"]);
  expect(warnings).toEqual([]);
});

test.for(sweep([500], [429, "reset"]))("a passing %s at each request in turn is ridden out", async (fault) => {
  const { api, job } = await withVariables();

  for (const request of [1, 2, 3]) {
    api.variables.clear();
    let count = 0;
    api.intercept = () => (++count === request ? [fault] : undefined);

    expect([(await job()).warnings, count, api.variables.size]).toEqual([[], 4, 1]);
  }
});

test("an outage is waited for once in a job, however many steps would read the store", async () => {
  const { api, repo, uses } = await withVariables();
  api.intercept = () => [503];
  const step = { uses, with: { store: "variables", token: TOKENS.write } };

  const { status } = await repo.job({ steps: [step, step] });

  expect([status, api.requests]).toEqual(["success", Array(5).fill("GET 503")]);
});

const spent = { "x-ratelimit-remaining": "0", "x-ratelimit-reset": `${Math.round(Date.now() / 1000) + 86_400}` };

test.each([
  ["the primary rate limit", {}, [403, { message: "API rate limit exceeded" }, spent], ["GET 403"], "rate limit"],
  ["a secondary rate limit", {}, [429, {}, { "retry-after": "60" }], ["GET 429"], "rate limit"],
  ["an answer that is not the API's", {}, [200, "<html>"], ["GET 200"], "not one of GitHub's API"],
  ["silence", { timeout: "1s" }, new Promise(() => {}), [], "did not answer"],
  ["a token without permission", { token: TOKENS.none }, undefined, ["GET 403"], "read and write permission"],
  ["an expired token", { token: "expired" }, undefined, ["GET 401"], "refused the token (401)"],
  ["a token that may only read", { token: TOKENS.read }, undefined, ["GET 404", "PATCH 403"], "write permission"],
  ["a fork's empty token", { token: "" }, undefined, [], '"token" is empty'],
])("%s is a miss and one warning", async (_, inputs, answer, calls, warning) => {
  const { api, job } = await withVariables();
  api.intercept = () => answer;

  const result = await job({ with: inputs });

  expect(result).toMatchObject({ status: "success", ran: true, calls, warnings: [expect.stringContaining(warning)] });
  expect(api.variables.size).toBe(0);
});

test("what is stored is not trusted: another format is a miss, and a forged link is dropped", async () => {
  const { api, job } = await withVariables();
  await job();
  const [[name, value]] = api.variables;
  const edit = (change) => api.variables.set(name, JSON.stringify({ ...JSON.parse(value), ...change }));

  edit({ runUrl: "javascript:x) <b>", ref: "<b>\n::error::forged" });
  const forged = await job();
  edit({ format: 2 });
  const newer = await job();

  expect(forged).toMatchObject({ known: { hit: "true", "run-url": "" }, errors: [] });
  expect(forged.summary).not.toMatch(/<b>|javascript/);
  expect(newer).toMatchObject({ ran: true, warnings: [expect.stringContaining("newer release")] });
  expect(JSON.parse(api.variables.get(name)).format).toBe(1);
});
