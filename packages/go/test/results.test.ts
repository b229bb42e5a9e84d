import { execFileSync } from "node:child_process";
import { lstatSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT, releasedAction, releasedCommand } from "../../../scripts/actions.ts";
import { SWEEP, sweep } from "../../../scripts/sweep.ts";
import { manifest, printing, rustEnv } from "../../rust/test/cargo-repo.ts";
import { buildLibrary, cgoPackage, seen } from "./cgo.ts";
import { action, goMod, goRepo, openGoRepo } from "./fixture.ts";
import { HIDDEN_INPUTS, hiddenFiles, PURE_TESTS } from "./hidden-inputs.ts";
import { firstCommit, randomHistory, truth } from "./histories.ts";
import { createProxy } from "./proxy.ts";

// Everything that needs the standard library is in this file, so that it is compiled once.

const proxy = createProxy();
const scratch = mkdtempSync(join(tmpdir(), "go-seed-"));
/** Puts the standard library in a job's build cache. */
const seed = { run: `mkdir -p ~/.cache && cp -al "${scratch}/go-build" ~/.cache/` };

const reading = (name, path) => `package ${name}

import (
	"os"
	"testing"
)

func TestRead(t *testing.T) {
	data, _ := os.ReadFile("${path}")
	println("saw ${name}", string(data))
}
`;
const saw = (job) => job.stdout.match(/^saw .*/gm) ?? [];

const VOUCHING = { with: { "cache-test-results": true } };
const TEST = "go test -v ./... && go build -o ~/app . && ~/app && go run .";
let app: Awaited<ReturnType<typeof openGoRepo>>;
let cold: Awaited<ReturnType<typeof app.run>>;

beforeAll(async () => {
  app = await openGoRepo(
    {
      "README.md": "# App\n",
      "go.mod": goMod("app", "require example.com/dep v1.0.0"),
      "go.sum": proxy.publish("example.com/dep", "v1.0.0", { "dep.go": "package dep\n\nconst N = 7\n" }),
      "main.go": 'package main\n\nimport "app/plain"\n\nfunc main() { println("prints", plain.N) }\n',
      "plain/plain.go": 'package plain\n\nimport "example.com/dep"\n\nconst N = dep.N + 1\n',
      "plain/plain_test.go": 'package plain\n\nimport "testing"\n\nfunc TestN(t *testing.T) {}\n',
      "reads/reads_test.go": reading("reads", "testdata/in.txt"),
      "reads/testdata/in.txt": "one",
    },
    { store: "github", ...VOUCHING },
  );
  cold = await app.run(TEST, { env: { GOPROXY: proxy.url } });
  execFileSync("cp", ["-a", join(cold.home, ".cache/go-build"), scratch]);
});

afterAll(async () => {
  await app?.close();
  proxy.close();
  rmSync(scratch, { recursive: true, force: true });
});

describe("one repository's history, with cache-test-results: true", () => {
  test("a warm job passes with GOPROXY=off, and though it links a program again, uploads nothing", async () => {
    const warm = await app.run(TEST);

    expect(cold.ran).toEqual(["app/plain", "app/reads"]);
    expect(cold.compiled).toContain("runtime");
    expect(cold.counts.uploads).toBeLessThanOrEqual(12);
    expect([warm.hit, warm.compiled, warm.cached]).toEqual(["true", [], ["app/plain", "app/reads"]]);
    expect(warm.stderr).toContain("prints 8");
    expect(warm.counts.uploads).toBe(0);
    expect(warm.counts.downloads).toBeLessThanOrEqual(24);
  });

  test("after a docs-only commit it compiles nothing, runs no test, and uploads under 1% of the cold bytes", async () => {
    await app.commit({ "README.md": "# A better app\n" });
    const job = await app.run(TEST);

    expect([job.compiled, job.ran, job.cached]).toEqual([[], [], ["app/plain", "app/reads"]]);
    expect(job.counts.bytesUp).toBeLessThan(cold.counts.bytesUp / 100);
  });

  test("an edit of equal size in testdata runs that test again, and no other", async () => {
    await app.commit({ "reads/testdata/in.txt": "two" });
    const edited = await app.run(TEST);
    const next = await app.run(TEST);

    expect([edited.ran, edited.cached, saw(edited)]).toEqual([["app/reads"], ["app/plain"], ["saw reads two"]]);
    expect(edited.counts.uploads).toBeLessThanOrEqual(3);
    expect([next.ran, saw(next)]).toEqual([[], ["saw reads two"]]);
  });

  test("cache-test-results: false reruns every test, leaves source times alone, and saves no result", async () => {
    const times = [];
    const look = ({ workspace }) =>
      times.push(lstatSync(join(workspace, "reads/testdata/in.txt"), { bigint: true }).mtimeNs);
    const options = { with: { "cache-test-results": false }, before: [look], after: [look] };
    const first = await app.run(TEST, options);
    const second = await app.run(TEST, options);

    for (const job of [first, second]) expect([job.ran, job.compiled]).toEqual([["app/plain", "app/reads"], []]);
    expect([times[1], times[3]]).toEqual([times[0], times[2]]);
    expect(second.counts.uploads).toBe(0);
  });
});

const QUICK_TEST = "go test -vet=off -ldflags='-s -w' -v";

describe("by default, when what a test depends on changes behind Go's back", () => {
  const names = Object.keys(HIDDEN_INPUTS);
  const jobs = [];
  beforeAll(async () => {
    const repo = await openGoRepo({ "go.mod": goMod("app"), ...PURE_TESTS });
    // Go keeps no result of a test that opened a file younger than two seconds.
    const before = [
      { run: "mkdir ~/bin; install installed/tool ~/bin; git ls-files | xargs touch -d '5 seconds ago'" },
    ];
    const script = `PATH=~/bin:$PATH SETTING=$(cat variable/n) ${QUICK_TEST} ./...`;
    try {
      for (const n of [1, 1, 2]) {
        await repo.commit(hiddenFiles(n));
        jobs.push(await repo.run(script, { before: jobs.length === 0 ? [seed, ...before] : before }));
      }
    } finally {
      await repo.close();
    }
  });

  test.each(names)("the test runs again: %s", (name) => {
    expect(jobs.map((job) => seen(job.stdout)[name])).toEqual([1, 1, 2]);
  });

  test("tests that read nothing are reused, and none of the others compiles", () => {
    expect([jobs[1].cached, jobs[2].cached]).toEqual([["app/embedded", "app/pure"], ["app/pure"]]);
    expect(jobs[1].compiled.filter((name) => name.startsWith("app/"))).toEqual([]);
  });

  test("the log and the summary say how many more results true would have reused", () => {
    const advice = `would have reused up to ${names.length - 1} more test results`;
    expect(jobs[0].log).not.toContain("would have reused");
    expect([jobs[1].log, jobs[1].summary]).toEqual([expect.stringContaining(advice), expect.stringContaining(advice)]);
  });
});

test("a test runs again if another module may contact a service for it, or if a workflow has changed", async () => {
  const library = {
    "client/client.go":
      'package client\n\nimport "net"\n\nfunc Get() bool { _, err := net.Dial("unix", "none"); return err == nil }\n',
    "mode/mode.go":
      'package mode\n\nimport "os"\n\nvar mode = os.Getenv("MODE")\n\nfunc Get() string { return mode }\n',
  };
  const using = (name) =>
    `package ${name}\n\nimport "testing"\nimport lib "example.com/lib/${name}"\n\nfunc TestN(t *testing.T) { println("saw ${name}", lib.Get()) }\n`;
  const files = {
    "go.mod": goMod("app", "require example.com/lib v1.0.0"),
    "go.sum": proxy.publish("example.com/lib", "v1.0.0", library),
    "client/n_test.go": using("client"),
    "mode/n_test.go": using("mode"),
  };
  const repo = await goRepo(files, { env: { GOPROXY: proxy.url } });
  const run = (MODE, ...before) => repo.run(`${QUICK_TEST} ./...`, { before, env: { MODE } });
  await run("1", seed);

  expect((await run("1")).cached).toEqual(["app/mode"]);
  await repo.commit({ ".github/workflows/ci.yml": "env: {MODE: 2}" });
  expect(seen((await run("2")).stdout)).toEqual({ mode: 2 });
});

test("a job that does not vouch for its tests takes no result from one that did", async () => {
  const repo = await goRepo({ "go.mod": goMod("app"), ...hiddenFiles(1) });
  const script = `${QUICK_TEST} ./initial`;
  await repo.run(script, { before: [seed], ...VOUCHING });
  await repo.commit(hiddenFiles(2));

  expect(seen((await repo.run(script)).stdout)).toEqual({ initial: 2 });
});

test("a test that reads outside its module always runs, and one that reads inside by an absolute path is cached", async () => {
  const repo = await goRepo(
    {
      "one/go.mod": goMod("example.com/one"),
      "one/sub/a_test.go": reading("sub", "").replace('""', 'os.Getenv("PWD") + "/in.txt"'),
      "one/sub/in.txt": "one",
      "wire/go.mod": goMod("wire"),
      "wire/wire_test.go": reading("wire", "../vectors/a.txt"),
      "vectors/a.txt": "one",
    },
    VOUCHING,
  );
  const script = `(cd wire; ${QUICK_TEST} ./...); sleep 0.2; cd one; ${QUICK_TEST} ./...`;
  await repo.run(script, { before: [seed] });

  const job = await repo.run(`printf two > vectors/a.txt; ${script}`, { before: [seed] });

  expect([saw(job), job.cached, job.saved]).toEqual([["saw wire two", "saw sub one"], ["example.com/one/sub"], []]);
});

test("a new step that moves one file over another of its size, or turns a link, does not get the old result", async () => {
  const repo = await goRepo(
    {
      "go.mod": goMod("app"),
      "moved/a_test.go": reading("moved", "a"),
      "linked/a_test.go": reading("linked", "link"),
      ...Object.fromEntries(["moved/a", "moved/b", "linked/a", "linked/b"].map((path) => [path, path.at(-1)])),
      "linked/link": { link: "a" },
    },
    VOUCHING,
  );
  await repo.run(`${QUICK_TEST} ./...`, { before: [seed] });

  const job = await repo.run(`mv moved/b moved/a; ln -sf b linked/link; ${QUICK_TEST} ./...`, { before: [seed] });

  expect(saw(job)).toEqual(["saw linked b", "saw moved b"]);
});

test("a test that links a library runs again when the library changes, even with cache-test-results: true", async () => {
  const showing = (name) =>
    `package ${name}\n\nimport "testing"\n\nfunc TestN(t *testing.T) { println("saw ${name}", N()) }\n`;
  const repo = await goRepo(
    {
      "go.mod": goMod("app"),
      "n.txt": "1",
      "bind/bind.go": cgoPackage("bind", "#cgo LDFLAGS: -L${SRCDIR}/../out -ln\nint n(void);\n#define N n()"),
      "bind/bind_test.go": showing("bind"),
      "user/user.go": 'package user\n\nimport "app/bind"\n\nfunc N() int { return bind.N() }\n',
      "user/user_test.go": showing("user"),
      "pure/pure_test.go": `${showing("pure")}\nfunc N() int { return 0 }\n`,
    },
    VOUCHING,
  );
  const script = `${QUICK_TEST} ./user ./pure; ${QUICK_TEST} -covermode=atomic ./bind`;
  const library = { run: buildLibrary("out/libn.a", "int n(void) { return $(cat n.txt); }") };
  await repo.run(script, { before: [seed, library] });

  await repo.commit({ "n.txt": "2" });
  const changed = await repo.run(script, { before: [library] });

  expect([saw(changed), changed.cached]).toEqual([["saw user 2", "saw pure 0", "saw bind 2"], ["app/pure"]]);
});

test("the Rust and Go actions in one job, with snapshots from different commits, give nothing stale", async () => {
  const rust = await releasedAction("rust");
  const repo = await goRepo(
    {
      ".gitignore": "target\n",
      "Cargo.toml": manifest("app"),
      "Cargo.lock": 'version = 4\n\n[[package]]\nname = "app"\nversion = "0.1.0"\n',
      "src/main.rs": printing('concat!("saw rust ", include_str!("../both.txt"))'),
      "go.mod": goMod("app"),
      "app_test.go": reading("app", "both.txt"),
      "both.txt": "one",
    },
    { env: rustEnv },
  );
  const run = async (text, order, saving) => {
    await repo.commit({ "both.txt": text });
    const actions = order.map((name) => ({
      uses: { rust, go: action }[name],
      with: { store: repo.store, "save-if": saving.includes(name), ...(name === "go" && VOUCHING.with) },
    }));
    const job = await repo.job({ steps: [seed, ...actions, { run: `cargo run --locked; ${QUICK_TEST} .` }] });
    expect([job.status, job.warnings, saw(job)], job.log).toEqual([
      "success",
      [],
      [`saw rust ${text}`, `saw app ${text}`],
    ]);
    return job;
  };

  await run("one", ["rust", "go"], ["rust", "go"]);
  const warm = await run("one", ["go", "rust"], []);
  expect([warm.log.includes("Reused 1 of 1"), warm.stdout.includes("(cached)")]).toEqual([true, true]);

  // From here on, one tool's snapshot knows the text, and the other's has an older one.
  await run("two", ["rust", "go"], ["go"]);
  await run("two", ["rust", "go"], []);
  if (!SWEEP) return;
  await run("six", ["go", "rust"], ["rust"]);
  await run("six", ["go", "rust"], []);
  await run("two", ["rust", "go"], []);
});

test("cache-presets run go -- go test ./... makes examples/go warm on a fresh machine", async () => {
  const repo = await goRepo({}, { from: join(ROOT, "examples/go") });
  const command = `"${process.execPath}" "${await releasedCommand("cache-presets")}"`;
  const step = { run: `${command} run go --store "${repo.store}" -- go test ./...` };
  const first = await repo.job({ steps: [seed, step] });
  const second = await repo.job({ steps: [step] });

  expect(first.stdout, first.log.slice(-2000)).toMatch(/^ok\s+example.com\/slugs\/slug\s+\d/m);
  expect(second.stdout, second.log.slice(-2000)).toMatch(/^ok\s+example.com\/slugs\/slug\s+\(cached\)/m);
  expect(second.stderr).not.toContain("/compile ");
});

const seeds = process.env.HISTORY_SEED ? [Number(process.env.HISTORY_SEED)] : sweep([2], [1, 3]);
const length = SWEEP ? 100 : 6;

test.for(seeds)(
  "in random history %i, each test reports what it would if it ran",
  { timeout: length * 120_000 },
  async (number) => {
    const repo = await goRepo(firstCommit, VOUCHING);
    const next = randomHistory(number, repo);
    const story = [];
    let reused = 0;
    for (
      let plan = { before: "true", after: "true", saves: true, job: "test" };
      story.length < length;
      plan = await next()
    ) {
      story.push(JSON.stringify(plan));
      let expected = [];
      const job = await repo.attempt(`${plan.before}; cd svc; ${QUICK_TEST} ./${plan.only ?? "..."}`, {
        job: plan.job,
        with: { "save-if": plan.saves, "cache-on-failure": true },
        before: [seed],
        after: [({ workspace }) => (expected = truth(workspace)), { run: `${plan.after}; exit ${plan.fails ? 1 : 0}` }],
      });

      const wanted = expected.filter((line) => !plan.only || line.startsWith(`saw ${plan.only} `));
      expect(wanted, job.log.slice(-2000)).not.toEqual([]);
      expect([saw(job).sort(), job.warnings], story.join("\n")).toEqual([wanted.sort(), []]);
      reused += job.cached.length;
    }
    // A cache that never hit would pass all the rest.
    expect(reused).toBeGreaterThan(0);
  },
);
