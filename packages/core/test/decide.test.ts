import { describe, expect, test } from "vitest";
import { decide, decideUpload, objectionToLayer, objectionToStatus, takesFromOthers } from "../src/save/decide.ts";
import { baseOf } from "../src/save/stages.ts";

const MB = 1e6;
const NOW = 1.8e15;
const [MAIN, PULL] = [
  { type: "branch", name: "main" },
  { type: "pull", name: "7" },
];
const KEY = { preset: "tool", layer: "out", system: "any", required: {}, job: "test", variant: {}, preferred: {} };

const facts = ({ layer = {}, job = {}, inputs = {}, restore = {}, ...more } = {}) => ({
  layer: { name: "out", kind: "build", roots: [], ...layer },
  key: KEY,
  job: { workflow: "", name: "test", matrix: "", commit: "new", ref: MAIN, onDefaultBranch: true, ...job },
  inputs: { "max-size": Infinity, "shared-key": "", ...inputs },
  restore: { key: KEY, report: { outcome: "miss" }, ...restore },
  jobFailed: false,
  repair: false,
  ...more,
});

const file = (name, size = 1) => ({ name: `@out@/${name}`, path: `/out/${name}`, type: "file", size, mtimeNs: 0n });
const entry = (name, hash = "1", size = 1) => ({ type: "file", path: `@out@/${name}`, mode: 0, time: 0, size, hash });
const origin = { ref: MAIN, commit: "old", job: "test" };
const base = (entries, more = {}, isRestored = true) =>
  baseOf({ format: 2, key: KEY, origin, savedAt: NOW - 1, peaks: [], users: {}, entries, ...more }, [], isRestored);
const history = (reused, more = {}) => ({
  origin: { ...origin, ...more },
  history: [{ name: "app", stored: 10 * MB, mark: "old", reused }],
});

describe("whether to save", () => {
  test.for([
    ["success", false, undefined],
    ["failure", true, undefined],
    [undefined, true, undefined],
    ["failure", false, 'the job failed, and "cache-on-failure" is not set'],
    [undefined, false, 'the runner does not say how the job went, and "cache-on-failure" is not set'],
    ["cancelled", true, "the job was cancelled"],
    ["not started", true, "the command did not start"],
  ])("after %s, with cache-on-failure %s", ([status, onFailure, expected]) => {
    expect(objectionToStatus(status, onFailure)).toBe(expected);
  });

  test("a key that is written once is not written after a hit, nor by a failed job if it says what it holds", () => {
    const hit = { report: { outcome: "hit" } };

    expect(objectionToLayer(facts({ restore: hit }))).toBeUndefined();
    expect(objectionToLayer(facts({ layer: { once: true }, restore: hit }))).toContain("has a snapshot already");
    expect(objectionToLayer(facts({ layer: { once: true }, jobFailed: true }))).toBeUndefined();
    expect(objectionToLayer(facts({ layer: { once: true, pinned: true }, jobFailed: true }))).toContain("job failed");
    expect(objectionToLayer(facts({ restore: { noSave: "its restore failed" } }))).toBe("its restore failed");
  });

  test("under a shared key, a job may remove its own files but not another job's", () => {
    const sharing = (name) =>
      facts({ layer: { keepsForOthers: true }, inputs: { "shared-key": "all" }, job: { name } });
    const stored = base([entry("a"), entry("b")]);

    expect(takesFromOthers(sharing("lint"), [file("a")], stored)).toBe(true);
    expect(takesFromOthers(sharing("test"), [file("a")], stored)).toBe(false);
    expect(takesFromOthers(sharing("lint"), [file("a"), file("b"), file("c")], stored)).toBe(false);
  });
});

describe("which files to keep", () => {
  const unit = (name, verdict) => ({ name, paths: [`/out/${name}`], verdict });
  const kept = ({ selection }) => selection.kept.map(({ path }) => path.slice("/out/".length));
  const app = (buildMs) => ({
    files: [file("app", 30 * MB), file("small")],
    units: [unit("app", "used")],
    outputs: [{ name: "app", size: 30 * MB, stored: 10 * MB, volatile: true, buildMs, built: true, mark: () => "new" }],
  });

  test("what the preset drops goes, and what it does not know stays", () => {
    const survey = { files: ["a", "b", "c"].map((name) => file(name)), outputs: [] };

    const decision = decide(facts(), { ...survey, units: [unit("a", "used"), unit("b", "dropped")] }, NOW);

    expect(kept(decision)).toEqual(["a", "c"]);
  });

  test("a unit that is quicker to build than to move is left out", () => {
    expect(kept(decide(facts(), app(1), NOW))).toEqual(["small"]);
    expect(kept(decide(facts(), app(60_000), NOW))).toEqual(["app", "small"]);
  });

  test("room for idle units comes from this job's earlier use, and not from another job's", () => {
    const survey = {
      files: [file("a", 10), file("b", 50)],
      units: [unit("a", "used"), unit("b", "idle")],
      outputs: [],
    };
    const after = (job) => base([], { key: { ...KEY, job }, peaks: [{ at: NOW - 1, bytes: 100 }] });

    expect(kept(decide(facts(), { ...survey, base: after("test") }, NOW))).toEqual(["a", "b"]);
    expect(kept(decide(facts(), { ...survey, base: after("lint") }, NOW))).toEqual(["a"]);
  });

  test("only a pooled layer remembers the units that other jobs built", () => {
    const survey = { files: [file("a")], units: [], outputs: [], history: history("01") };
    const remembered = (pooled) => decide(facts({ layer: { pooled } }), survey, NOW).worth.history;

    expect([remembered(true).length, remembered(false).length]).toEqual([1, 0]);
  });
});

describe("what a store gets", () => {
  const [a, b, edited] = [entry("a"), entry("b"), entry("a", "2")];
  const worth = { leftOut: [], addsNothing: false, history: [] };
  const upload = (entries, stored, given = {}, decision = {}) =>
    decideUpload(
      facts(given),
      { files: entries.map(({ path }) => ({ name: path })), worth, ...decision },
      entries.map((one) => ({ entry: one })),
      stored,
    );

  test.for([
    ["it has no snapshot", "snapshot", [a], undefined],
    ["it has the same files", "unchanged", [a, b], base([a, b])],
    ["a file is new", "snapshot", [a, b], base([a])],
    ["a file was edited", "snapshot", [edited], base([a])],
    ["a file was removed", "snapshot", [a], base([a, b])],
    ["a file was only pruned", "unchanged", [a], base([a, b]), {}, { files: [file("a"), file("b")] }],
    ["its snapshot has other lock files", "snapshot", [a], base([a], { key: { ...KEY, preferred: { lock: "1" } } })],
    ["its snapshot has an earlier format", "snapshot", [a], base([a], { format: 1 })],
    ["its snapshot is beyond max-size", "snapshot", [a], base([a]), { inputs: { "max-size": 0 } }],
    ["it holds a broken snapshot", "snapshot", [a], base([a]), { repair: true }],
    ["only folders are kept", "empty", [{ type: "directory", path: "@out@/d" }], undefined],
    ["a user's key marks a folder", "snapshot", [{ type: "directory" }], undefined, { layer: { userKey: {} } }],
    ["a failed job has less than another saved", "fuller in store", [a], base([a, b], {}, false), { jobFailed: true }],
    ["a failed job has less than it restored", "snapshot", [a], base([a, b]), { jobFailed: true }],
  ])("when %s: %s", ([, expected, ...given]) => {
    expect(upload(...given)).toBe(expected);
  });

  test("a job that reuses what its branch's last two built again says so, once for each commit", () => {
    const after = (...known) => upload([a], base([a]), { restore: { history: history(...known) } });

    expect(after("00")).toBe("snapshot");
    expect([after("01"), after("00", { commit: "new" }), after("00", { ref: PULL })]).toEqual(
      Array(3).fill("unchanged"),
    );
  });

  test("a branch with too little to add saves its history alone, unless its base is broken or another job's", () => {
    const little = { worth: { ...worth, leftOut: [{ name: "app" }], addsNothing: true } };
    const job = { ref: PULL, onDefaultBranch: false };

    expect(upload([edited], base([a]), { job }, little)).toBe("history");
    expect(upload([edited], base([a]), {}, little)).toBe("snapshot");
    expect(upload([edited], base([a]), { job, repair: true }, little)).toBe("snapshot");
    expect(upload([edited], base([a], { key: { ...KEY, job: "lint" } }), { job }, little)).toBe("snapshot");
  });
});
