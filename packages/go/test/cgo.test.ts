import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { sweep } from "../../../scripts/sweep.ts";
import { cgoPackage, compileRuntime, printing, seen } from "./cgo.ts";
import { CASES, caseFiles, caseSteps } from "./cgo-cases.ts";
import { goMod, goRepo, openGoRepo } from "./fixture.ts";
import { createProxy } from "./proxy.ts";

ensureDebianPackages("gcc", "g++", "pkgconf");
const runtime = compileRuntime();
afterAll(runtime.remove);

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
      "calm/calm.go": cgoPackage(
        "calm",
        '#cgo CFLAGS: -DONE=1 -Wall\n#cgo LDFLAGS: -lm\n#include <math.h>\n#include "n.h"',
      ),
      "calm/n.h": `#include "stdlib.h"\n${define("ONE")}`,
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

  test("while none of it changes, only those packages compile, the log says why, and nothing is saved", () => {
    const [cold, warm] = jobs;
    expect([warm.compiled, warm.saved], cold.step("go", "post").log).toEqual([
      names.map((name) => `app/${name}`).sort(),
      [],
    ]);
    expect(cold.log).toContain("Compiled again in the next job: app/extension: extension.go includes n.inl.");
  });

  test.each(names)("a change reaches the program: %s", (name) => {
    expect(jobs.map((job) => seen(job.stderr)[name])).toEqual([1, 1, 2]);
  });

  test("no other package is compiled", () => {
    expect(jobs[2].compiled).toEqual([...names.map((name) => `app/${name}`), "main"].sort());
  });
});

test.each(sweep([""], ["-race", "-trimpath"]))(
  "with flags [%s], downloaded cgo packages are kept, and replaced or vendored ones only if they are plain",
  async (flags) => {
    const proxy = createProxy();
    onTestFinished(() => proxy.close());
    const downloaded = { "far.go": cgoPackage("far", '#include "c/n.h"'), "c/n.h": define(1) };
    const repo = await goRepo(
      {
        "svc/go.mod": goMod(
          "svc",
          "require example.com/far v1.0.0",
          "require near v0.0.0",
          'replace near => "../near"',
        ),
        "svc/go.sum": proxy.publish("example.com/far", "v1.0.0", downloaded),
        "svc/main.go": printing(["example.com/far", "near", "near/plain"]),
        "near/go.mod": goMod("near"),
        "near/near.go": cgoPackage("near", '#include "c/n.c"'),
        "near/c/n.c": define(1),
        "near/plain/plain.go": cgoPackage("plain", define(1)),
      },
      { env: { GOPROXY: proxy.url } },
    );
    const run = (...before) => repo.run(`cd svc; go run ${flags} .`, { before });
    const vendor = (n) => ({
      run: `cd svc; go mod vendor; mkdir vendor/{near,example.com/far}/c; echo '${define(n)}' | tee vendor/near/c/n.c vendor/example.com/far/c/n.h`,
    });
    await run(runtime.seed);

    await repo.commit({ "near/c/n.c": define(2) });
    const replaced = await run();
    expect([replaced.compiled, seen(replaced.stderr)]).toEqual([["main", "near"], { far: 1, near: 2, plain: 1 }]);

    await run(vendor(3));
    const vendored = await run(vendor(4));
    expect(vendored.compiled).not.toContain("near/plain");
    expect(seen(vendored.stderr)).toMatchObject({ near: 4, ...(!flags.includes("trimpath") && { far: 4 }) });
  },
);

test("a program that uses cgo itself is kept if it is plain", async () => {
  const main = `${cgoPackage("main", define(1))}\nfunc main() { println("saw main", N()) }\n`;
  const repo = await goRepo({ "go.mod": goMod("app"), "main.go": main });
  const script = "go build -o ~/app . && ~/app && go run main.go";
  await repo.run(script, { before: [runtime.seed] });

  const warm = await repo.run(script);

  expect([warm.compiled, warm.stderr.match(/^saw .*/gm)]).toEqual([[], ["saw main 1", "saw main 1"]]);
});

test("a program's own header reaches it, though `go run main.go` does not hash that", async () => {
  const main = `${cgoPackage("main", '#include "n.h"')}\nfunc main() { println("saw main", N()) }\n`;
  const repo = await goRepo({ "go.mod": goMod("app"), "main.go": main, "n.h": define(1) });
  await repo.run("go run main.go", { before: [runtime.seed] });
  await repo.commit({ "n.h": define(2) });

  expect(seen((await repo.run("go run main.go")).stderr)).toEqual({ main: 2 });
});

test("a downloaded package compiles again when go.mod changes, as its outside header may have too", async () => {
  const proxy = createProxy();
  onTestFinished(() => proxy.close());
  const sum = proxy.publish("example.com/bind", "v1.0.0", { "bind.go": cgoPackage("bind", "#include <outside.h>") });
  const module = goMod("app", "require example.com/bind v1.0.0");
  const files = {
    "go.mod": module,
    "go.sum": sum,
    "main.go": printing(["example.com/bind"]),
    "in/outside.h": define(1),
  };
  const repo = await goRepo(files, { env: { GOPROXY: proxy.url } });
  const script = `CPATH=$PWD/in ${RUN}`;
  await repo.run(script, { before: [runtime.seed] });
  await repo.commit({ "go.mod": `${module}// New\n`, "in/outside.h": define(2) });

  const [changed, next] = [await repo.run(script), await repo.run(script)];

  expect([seen(changed.stderr), seen(next.stderr), next.compiled]).toEqual([{ bind: 2 }, { bind: 2 }, []]);
});

test.each(
  sweep([["sh build.sh", { "build.sh": `CPATH=$PWD/include ${RUN}` }]], [[`CGO_CFLAGS=-I$PWD/include ${RUN}`, {}]]),
)("with %s, a header that only the build step puts before the system's reaches the program", async (script, files) => {
  const repo = await goRepo({
    ...simple,
    ...files,
    "bind/bind.go": cgoPackage("bind", "#include <fenv.h>"),
    "include/fenv.h": define(1),
  });
  const run = (...before) => repo.run(script, { before });
  await run(runtime.seed);
  await repo.commit({ "include/fenv.h": define(2) });

  expect(seen((await run()).stderr)).toEqual({ bind: 2 });
});

test("cache-cgo: true keeps every package, and a job that does not vouch takes none of them on trust", async () => {
  const repo = await goRepo(simple);
  const vouching = { with: { "cache-cgo": true } };
  await repo.run(RUN, { ...vouching, before: [runtime.seed] });
  const warm = await repo.run(RUN, vouching);
  await repo.commit({ "bind/native/n.h": define(2) });

  const job = await repo.run(RUN);

  expect([warm.compiled, warm.stderr.includes("/link ")]).toEqual([[], false]);
  expect([job.compiled, seen(job.stderr)]).toEqual([["app/bind", "main"], { bind: 2 }]);
});

test("a snapshot that does not say what its job vouched for, as earlier releases', supplies all but its cgo", async () => {
  const repo = await goRepo(simple);
  await repo.run(RUN, { before: [runtime.seed], with: { "cache-cgo": true, exclude: "cache-presets-vouched" } });

  const job = await repo.run(RUN);

  expect([job.hit, job.compiled, job.stderr.includes("/link ")]).toEqual(["true", ["app/bind"], true]);
});

test("verify names the package that a cold build makes otherwise, and no other", async () => {
  const repo = await goRepo({
    ...simple,
    "bind/bind.go": cgoPackage("bind", define(1)),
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
