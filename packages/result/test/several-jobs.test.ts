import { expect, test } from "vitest";
import { project } from "./project.ts";

/** `toJSON(needs)` of a last job. */
function needs(gate, results, outputs = { key: gate.known.key, hit: gate.known.hit }) {
  const jobs = Object.entries(results).map(([name, result]) => [name, { result, outputs: {} }]);
  return JSON.stringify({ gate: { result: gate.status, outputs }, ...Object.fromEntries(jobs) }, null, 2);
}

test("the gate writes nothing, the last job writes once, and the next gate hits", async () => {
  const { gate, record } = await project({ store: "github" });

  const first = await gate();
  const last = await record({ key: first.known.key, results: needs(first, { a: "success", b: "success" }) });
  const second = await gate();

  expect([first.counts.uploads, last.counts.uploads, last.counts.lookups]).toEqual([0, 1, 0]);
  expect(second.known).toEqual({ hit: "true", status: "pass", key: first.known.key, "run-url": last.runUrl });
});

test("which results leave a verdict", async () => {
  const { gate, record } = await project();
  const first = await gate();
  const { key } = first.known;
  const after = async (inputs) => {
    expect((await record({ key, ...inputs })).status).toBe("success");
    return (await gate()).known.status;
  };
  const failures = { "record-failures": true };

  expect(await after({ results: needs(first, { a: "success", b: "cancelled" }), ...failures })).toBe("");
  expect(await after({ results: needs(first, { a: "success", b: "skipped" }), ...failures })).toBe("");
  expect(await after({ results: needs(first, { a: "success", b: "failure" }) })).toBe("");
  expect(await after({ results: needs(first, { a: "failure", b: "skipped" }), ...failures })).toBe("fail");
  expect(await after({ status: "PASS" })).toBe("pass");
  expect(await after({ status: "cancelled" })).toBe("pass");
  expect(await after({ status: "fail" })).toBe("fail");
  expect((await gate({ key: "other" })).summary).toContain("key changed");
});

test("a failure after a forced gate voids the pass, though the last job knows nothing of the force", async () => {
  const { gate, record } = await project();
  await record({ key: (await gate()).known.key, status: "pass" });

  const forced = await gate({ force: true });
  await record({ key: forced.known.key, results: needs(forced, { a: "failure" }) });

  expect([forced.known.hit, (await gate()).known.hit]).toEqual(["false", "false"]);
});

test("a replayed verdict is not recorded again, even by a last job that always runs", async () => {
  const { gate, record } = await project({ "record-failures": true });
  const { key } = (await gate()).known;
  const earned = await record({ key, status: "fail" });

  const replayed = await gate();
  await record({ key, results: needs(replayed, { a: "skipped" }, { key }) });
  const reported = await gate({ "replay-failure": false });
  await record({ key, results: needs(reported, { docs: "success" }) });

  expect(replayed.status).toBe("failure");
  expect((await gate()).known).toMatchObject({ status: "fail", "run-url": earned.runUrl });
});

test("a pull request that records main's key does not answer for main", async () => {
  const { gate, record } = await project();
  const { key } = (await gate()).known;

  const pull = await record({ key, status: "pass" }, { ref: "topic", pullRequest: 1 });

  expect(pull.summary).toContain("Result recorded");
  expect((await gate()).known.hit).toBe("false");
});

test("a gate without a key makes the last job warn, and not fail", async () => {
  const { gate, record } = await project({ store: "github" });

  const last = await record({ key: (await gate({ probes: "false" })).known.key, status: "pass" });

  expect(last).toMatchObject({
    status: "success",
    requests: [],
    warnings: [expect.stringContaining('"key" is empty')],
  });
});

const KEY = `r1-${"a".repeat(16)}-${"b".repeat(32)}-cccccc`;

test.each([
  [{ key: `${KEY}/../x`, status: "pass" }, 'takes the "key" output of the gate job'],
  [{ key: KEY }, 'either "status" (pass or fail) or "results"'],
  [{ key: KEY, results: "{}" }, 'Input "results" takes toJSON(needs)'],
  [{ key: KEY, results: "Object" }, 'Input "results" takes toJSON(needs)'],
])("%j is refused", async (inputs, message) => {
  const { record } = await project({ store: "github" });

  expect(await record(inputs)).toMatchObject({
    status: "failure",
    requests: [],
    errors: [expect.stringContaining(message)],
  });
});
