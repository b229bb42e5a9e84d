import { execFile, execFileSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { cgoPackage, compileRuntime, printing, seen } from "./cgo.ts";
import { CASES, caseFiles, caseSteps } from "./cgo-cases.ts";
import { randomCgoHistory } from "./cgo-histories.ts";
import { goMod, goRepo, openGoRepo } from "./fixture.ts";
import { createProxy } from "./proxy.ts";

ensureDebianPackages("gcc", "g++", "pkgconf");
const runtime = compileRuntime();
afterAll(runtime.remove);

/** Spares each job the two seconds for which sources must settle before Go keeps a test's result. */
const quickRepo = (files, options) => goRepo(files, { ...options, with: { "cache-test-results": false } });

const RUN = "go run .";
const define = (number) => `#define N ${number}\n`;
const simple = {
  "go.mod": goMod("app"),
  "main.go": printing(["app/bind"]),
  "bind/bind.go": cgoPackage("bind", '#include "native/n.h"'),
  "bind/native/n.h": define(1),
};

describe("what reaches the C compiler or the linker", () => {
  const names = Object.keys(CASES);
  const jobs = [];
  beforeAll(async () => {
    const repo = await openGoRepo({
      "go.mod": goMod("app"),
      "main.go": printing([...names, "calm"].map((name) => `app/${name}`)),
      "calm/calm.go": cgoPackage("calm", '#include "native/n.h"'),
      "calm/native/n.h": define(1),
    });
    const variables = { run: 'printf "C_INCLUDE_PATH=$HOME/include\\nPKG_CONFIG_PATH=$PWD/pc\\n" >> "$GITHUB_ENV"' };
    try {
      for (const n of [1, 1, 2]) {
        await repo.commit({ ...caseFiles(n), "calm/native/unread.h": `${jobs.length}` });
        const seed = jobs.length === 0 ? [runtime.seed] : [];
        jobs.push(await repo.run(RUN, { before: [...seed, variables, ...caseSteps(n)] }));
      }
    } finally {
      await repo.close();
    }
  });

  test("while none of it changes, nothing is compiled, linked or saved", () => {
    const [cold, warm] = jobs;
    expect([warm.compiled, warm.stderr.includes("/link "), warm.saved], cold.step("go", "post").log).toEqual([
      [],
      false,
      [],
    ]);
  });

  test.each(names)("a change reaches the program: %s", (name) => {
    expect(jobs.map((job) => seen(job.stderr)[name])).toEqual([1, 1, 2]);
  });

  test("no other package is compiled", () => {
    expect(jobs[2].compiled).toEqual([...names.map((name) => `app/${name}`), "main"].sort());
  });
});

test("cgo packages of downloaded, replaced and workspace modules stay warm with the build step's tags", async () => {
  const proxy = createProxy();
  onTestFinished(() => proxy.close());
  const downloaded = {
    "far.go": cgoPackage("far", "#include <far.h>"),
    "option.go": '//go:build option || (other && !linux)\n\npackage far\n\n// #cgo CFLAGS: -DOPTION=10\nimport "C"\n',
  };
  const repo = await quickRepo(
    {
      "go.work": "go 1.22\n\nuse ./svc\n",
      "svc/go.mod": goMod(
        "svc",
        "require example.com/far v1.0.0",
        "require near v0.0.0",
        'replace near => "../my near"',
      ),
      "svc/go.sum": proxy.publish("example.com/far", "v1.0.0", downloaded),
      "svc/main.go": printing(["example.com/far", "near"]),
      "my near/go.mod": goMod("near"),
      "my near/near.go": cgoPackage("near", '#include "c/n.c"'),
      "my near/c/n.c": define(1),
      "include/far.h": define("OPTION + 1"),
    },
    { env: { GOPROXY: proxy.url } },
  );
  const variables = { run: 'echo "CPATH=$PWD/include" >> "$GITHUB_ENV"' };
  const run = (...before) => repo.run("cd svc; go run -tags option .", { before: [...before, variables] });
  await run(runtime.seed);

  await repo.commit({ "my near/c/n.c": define(2) });
  const first = await run();
  await repo.commit({ "include/far.h": define("OPTION + 2") });
  const second = await run();

  expect([first.compiled, seen(first.stderr)]).toEqual([["main", "near"], { far: 11, near: 2 }]);
  expect([second.compiled, seen(second.stderr)]).toEqual([["example.com/far", "main"], { far: 12, near: 2 }]);
});

test("a program that uses cgo itself stays warm, though its output made the checkout look modified", async () => {
  const main = `${cgoPackage("main", '#include "native/n.h"')}\nfunc main() { println("saw main", N()) }\n`;
  const repo = await quickRepo({ "go.mod": goMod("app"), "main.go": main, "native/n.h": define(1) });
  const script = "go build -buildvcs -o app . && ./app && go run main.go";
  await repo.run(script, { before: [runtime.seed] });

  const warm = await repo.run(script);

  expect([warm.compiled, warm.stderr.match(/^saw .*/gm)]).toEqual([[], ["saw main 1", "saw main 1"]]);
});

test("a package whose reads cannot be told is not kept, and the log says why", async () => {
  const repo = await quickRepo({
    "go.mod": goMod("app"),
    "main.go": printing(["app/odd", "app/step"]),
    "odd/odd.go": cgoPackage("odd", '#include "native/outer.h"'),
    "odd/native/outer.h": Buffer.from('#include "caf\xe9.h"\n', "latin1"),
    "step/step.go": cgoPackage("step", "#cgo pkg-config: step"),
  });
  const run = (n, ...before) => {
    const script = `echo '${define(n)}' > odd/native/$'caf\\xe9.h'; printf 'Name: n\\nDescription: n\\nVersion: 1\\nCflags: -DN=${n}\\n' > ~/step.pc`;
    return repo.run(`PKG_CONFIG_PATH=~ ${RUN}`, { before: [...before, { run: script }] });
  };
  const cold = await run(1, runtime.seed);

  expect(seen((await run(2)).stderr)).toEqual({ odd: 2, step: 2 });
  expect(cold.log).toContain("app/step is not cached, as pkg-config does not know its libraries.");
});

test("a compiler and flags that only the build step sets are found out, or else the package is not kept", async () => {
  const repo = await quickRepo({
    ...simple,
    "bind/bind.go": cgoPackage("bind", '#ifdef OTHER\n#include "native/other.h"\n#else\n#define N 0\n#endif'),
    "bind/native/other.h": define(1),
  });
  const script = "CC=cc CGO_CPPFLAGS=-DOTHER CGO_LDFLAGS=-lm go build -o ~/app . && ~/app";
  const untold = await repo.run(script, { before: [runtime.seed] });
  await repo.commit({ ".github/workflows/ci.yml": `jobs:\n  build:\n    steps:\n      - run: ${script}\n` });
  const told = await repo.run(script);
  const warm = await repo.run(script);
  await repo.commit({ "bind/native/other.h": define(2) });
  const changed = await repo.run(script);

  expect(untold.log).toMatch(/app\/bind is not cached, as .* set them for the job\./);
  expect([told.compiled, warm.compiled, changed.compiled]).toEqual([["app/bind"], [], ["app/bind", "main"]]);
  expect(seen(changed.stderr)).toEqual({ bind: 2 });
});

test("a snapshot that lacks the mark of having claims, as those of 1.0 do, supplies all but its cgo packages", async () => {
  const repo = await quickRepo(simple);
  await repo.run(RUN, { before: [runtime.seed], with: { exclude: "cache-presets-claims" } });

  const job = await repo.run(RUN);

  expect([job.hit, job.compiled, job.stderr.includes("/link ")]).toEqual(["true", ["app/bind"], true]);
});

test("verify names the package that a cold build makes otherwise, and no other", async () => {
  const repo = await quickRepo({
    ...simple,
    "main.go": printing(["app/bind", "app/clock"]),
    "clock/clock.go": cgoPackage("clock", "#define N (__TIME__[7] - '0')"),
  });
  const run = (second, verify) =>
    repo.attempt(RUN, { before: [runtime.seed], stepEnv: { SOURCE_DATE_EPOCH: second }, with: { verify } });
  await run("1", false);

  const same = await run("1", true);
  const other = await run("2", true);

  expect([same.compiled, same.warnings]).toEqual([["app/bind", "app/clock", "main"], []]);
  expect([other.status, seen(other.stderr).clock]).toEqual(["success", 2]);
  expect(other.warnings).toEqual([expect.stringContaining("app/clock")]);
});

// Each of these compiles the runtime once more.
const variants = process.env.GO_CGO_FLAGS?.split(",") ?? [];

test.for(variants)("with %s in the build step only, a cgo package is warm until its header changes", async (flags) => {
  const repo = await quickRepo(simple);
  const script = `go run ${flags} .`;
  await repo.run(script);
  const warm = await repo.run(script);
  await repo.commit({ "bind/native/n.h": define(2) });
  const changed = await repo.run(script);

  expect([warm.compiled, changed.compiled, seen(changed.stderr)]).toEqual([[], ["app/bind", "main"], { bind: 2 }]);
});

const seeds = (process.env.GO_CGO_SEEDS ?? "1").split(",").map(Number);
const length = Number(process.env.GO_CGO_JOBS ?? 4);

test.for(seeds)(
  `in random cgo history %i, ${length} warm jobs print what a clean build prints, and compile no more than they must`,
  { timeout: (length + 1) * 120_000 },
  async (number) => {
    const repo = await quickRepo({});
    const folder = (name) => join(repo.path, "..", name);
    const next = randomCgoHistory(number);
    const shell = async (script, { workspace: cwd, env }) =>
      (await promisify(execFile)("bash", ["-ec", script], { cwd, env, maxBuffer: 2 ** 28 })).stderr;
    const story = [];
    let saved = {};
    /** What the kept cache has compiled since our last save. */
    const unsaved = new Set();
    execFileSync("cp", ["-al", runtime.cache, folder("kept")]);
    for (let index = 0; index <= length; index++) {
      const plan = next(folder("shelf"), index === 0);
      story.push(`${plan.made} ${JSON.stringify(plan.inputs)}`);
      await repo.commit(plan.commit);
      const job = await repo.run(`${plan.after}\n${RUN}`, {
        before: [...(index === 0 ? [runtime.seed] : []), { run: plan.before }],
        with: { "save-if": plan.saves },
      });
      const fresh = `rm -rf "${folder("clean")}"; cp -al "${runtime.cache}" "${folder("clean")}"`;
      const clean = seen(await shell(`${fresh}; GOCACHE="${folder("clean")}" ${RUN}`, job));
      const kept = await shell(`GOCACHE="${folder("kept")}" go build -v ./one ./two`, job);
      for (const name of kept.match(/^app\/\w+$/gm) ?? []) unsaved.add(name);

      expect([Object.keys(clean), seen(job.stderr)], story.join("\n")).toEqual([["one", "two"], clean]);
      // A machine that kept its cache does the least work, but is stale where a header or library has changed.
      const needed = Object.entries(plan.inputs).flatMap(([name, { state, isLate }]) =>
        unsaved.has(name) || state !== saved[name]?.state || isLate ? [name] : [],
      );
      const needless = job.compiled.filter(
        (name) => !needed.includes(name) && (name !== "main" || needed.length === 0),
      );
      expect(needless, `${story.join("\n")}\n${job.step("go").log}`).toEqual([]);
      if (plan.saves) unsaved.clear();
      if (plan.saves) saved = plan.inputs;
    }
  },
);
