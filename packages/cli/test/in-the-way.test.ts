import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { ALL_REUSED, crate, project } from "./project.ts";

const FILES = "files --path out --store dir:~/store";
const everything = (folder) => readdirSync(join(folder, ".."), { recursive: true, encoding: "utf8" });
const leftovers = (folder) => everything(folder).filter((name) => /staging|^temp\/.|\/work\/./.test(name));

function isRunning(pid) {
  try {
    return !readFileSync(`/proc/${pid}/stat`, "utf8").includes(") Z ");
  } catch {
    return false;
  }
}

test.concurrent.for(
  sweep(
    [
      ["rustc", "rust"],
      ["git", "result"],
      ["docker-credential-slow", "files --path out --store oci://$REGISTRY/cache"],
    ],
    [
      ["cargo", "rust"],
      ["go", "go"],
      ["bazel", "bazel --remote-cache true"],
    ],
  ),
)("when %s hangs, it is stopped with its children, and the command runs", async ([tool, preset], context) => {
  const { expect, onTestFinished } = context;
  const registry = createServer((_, reply) => reply.writeHead(401, { "www-authenticate": "Basic" }).end());
  await once(registry.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void registry.close());
  const { sh, home } = project({ ...crate, "go.mod": "module app\n", "MODULE.bazel": "" });
  mkdirSync(join(home, ".docker"));
  writeFileSync(join(home, ".docker/config.json"), '{"credsStore":"slow"}');
  writeFileSync(join(home, tool), '#!/bin/sh\ntrap "" TERM\nsleep 600 &\necho $! >> ~/pids\nwait\n', { mode: 0o755 });

  const { code, stdout, stderr } = await sh(
    `REGISTRY=127.0.0.1:${registry.address().port}; PATH=~:$PATH cache-presets run ${preset} --timeout 3s -- echo built`,
  );

  expect([code, stdout]).toEqual([0, "built\n"]);
  expect(stderr).toMatch(new RegExp(`warning: .*("${tool}" did not answer|took longer than "timeout")`));
  await vi.waitFor(() =>
    expect(readFileSync(join(home, "pids"), "utf8").trim().split("\n").filter(isRunning)).toEqual([]),
  );
});

// Not even root can write in /proc.
test.for([
  ["TMPDIR", `cache-presets run ${FILES} -- sh -c 'echo built; exit 3' || echo $?`, "built\n3\n"],
  ["HOME", "cache-presets run files --path out -- sh -c 'mkdir out; echo built | tee out/a'", "built\n"],
  [
    "HOME",
    `eval "$(cache-presets restore result)"; echo $CACHE_PRESETS_HIT; cache-presets save result --status 0`,
    "false\n",
  ],
])("a %s that cannot be written is a warning: %s", async ([variable, script, printed]) => {
  const { code, stdout, stderr } = await project().sh(`export ${variable}=/proc/self/status/none; ${script}`);

  expect([code, stdout]).toEqual([0, printed]);
  expect(stderr).toContain("warning: ");
  expect(stderr).not.toContain("error: ");
});

test("a restore whose variables go to a full disk is a warning", async () => {
  expect(await project().sh(`cache-presets restore ${FILES} > /dev/full`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("warning: The variables were not written"),
  });
});

/** A project whose `out` holds a small file and one of `size` bytes. */
function built(size) {
  const made = project();
  mkdirSync(join(made.workspace, "out"));
  writeFileSync(join(made.workspace, "out/a"), "small");
  writeFileSync(join(made.workspace, "out/large"), randomBytes(size));
  return made;
}

test("a write that fails half way, in a save or a restore, is a warning and leaves nothing", async () => {
  const { sh, temp } = built(2_000_000);
  const cramped = `ulimit -f 500; cache-presets run ${FILES} -- sh -c 'ls out 2> /dev/null; true'`;

  const save = await sh(cramped);
  await sh(`cache-presets run ${FILES} -- true; rm -r out`);
  const restore = await sh(cramped);

  expect(save).toMatchObject({ code: 0, stdout: "a\nlarge\n", stderr: expect.stringMatching(/warning: .*EFBIG/) });
  expect(restore).toMatchObject({ code: 0, stdout: "", stderr: expect.stringMatching(/warning: .*EFBIG/) });
  expect(leftovers(temp)).toEqual([]);
});

test("what kill -9 leaves, in a save or a restore, the next run removes", async () => {
  const { sh, home, temp } = built(100_000);
  // The command kills itself as it is about to give its first finished file a name.
  writeFileSync(
    join(home, "die.cjs"),
    `const fs = require("node:fs");
    for (const name of ["renameSync", "rename"]) {
      const real = fs[name];
      fs[name] = (from, ...rest) => (/staging|.work./.test(from) ? process.kill(process.pid, 9) : real(from, ...rest));
    }
    require("node:module").syncBuiltinESMExports();`,
  );
  const killed = `NODE_OPTIONS='--require "${home}/die.cjs"' cache-presets run ${FILES} -- true`;

  await sh(killed);
  expect(leftovers(temp)).toContainEqual(expect.stringMatching(/\.part$/));
  await sh(`cache-presets run ${FILES} --save-if false -- true`);
  expect(leftovers(temp)).toEqual([]);

  await sh(`cache-presets run ${FILES} -- true; rm -r out; ${killed}`);
  expect(leftovers(temp)).toContainEqual(expect.stringMatching(/staging.*large$/));
  await sh(`mkdir out; cache-presets run ${FILES} --lookup-only -- true`);
  expect(leftovers(temp)).toEqual([]);
});

test("a store in the checkout leaves git clean, and a crate with a build script fresh", async () => {
  const { sh } = project({ ...crate, "build.rs": "fn main() {}\n" });
  const build = "cache-presets run rust --store dir:.cache/store -- cargo build; git status --short; rm -r target";
  await sh(build);

  const warm = await sh(build);

  expect([warm.code, warm.stdout]).toEqual([0, ""]);
  expect(warm.stderr).toMatch(ALL_REUSED);
});

test("on Jenkins, a second workspace is told why its crates compile", async () => {
  const { sh } = project();
  const jenkins = "export JENKINS_URL=http://127.0.0.1 JOB_NAME=app GIT_BRANCH=origin/main";

  const { stderr } = await sh(
    `${jenkins}; cp -r . ../checkout@2; for at in checkout checkout@2; do cd ../$at; cache-presets run rust -- cargo build; done`,
  );

  expect(stderr).toMatch(/rust calls: .*the checkout's path (changed|.*checkout → .*checkout@2)/);
});

test("the command speaks of no action, and of no cancelled job when a program is missing", async () => {
  const { stderr } = await project().sh("cache-presets run bazel -- no-such-program");

  expect(stderr).toContain("No MODULE.bazel");
  expect(stderr).toContain("not saved: the command did not start");
  expect(stderr).not.toMatch(/actions\/|cancelled/);
});

test("a save that runs out of memory leaves the exit status alone", async () => {
  const { sh, home } = built(10);
  writeFileSync(
    join(home, "greedy.cjs"),
    `const fs = require("node:fs"), { openSync } = fs, kept = [];
    fs.openSync = (path, ...rest) => {
      while (/large$/.test(path)) kept.push(Array(1e5).fill(0));
      return openSync(path, ...rest);
    };
    require("node:module").syncBuiltinESMExports();`,
  );

  const ended = await sh(
    `ulimit -c 0; NODE_OPTIONS='--max-old-space-size=64 --require "${home}/greedy.cjs"' cache-presets run ${FILES} -- true`,
  );

  expect(ended).toMatchObject({ code: 0, stderr: expect.stringContaining("warning: The save did not finish") });
});

// To hash any of these would take a quarter of an hour, which is longer than a test may.
test.concurrent.for([
  ["--timeout 1s", "450G", 0, 'longer than "timeout" allows'],
  ["", "600G", 0, "more than 1 TB"],
  ["--max-size 1GB", "450G", 0, 'beyond "max-size"'],
  ["& until test -e out/b; do sleep 0.1; done; sleep 2; kill $!; wait $!", "450G", 143, ""],
])("hashing gives way: %s %s", async ([flags, size, code, message], { expect }) => {
  const [before, after] = flags.startsWith("&") ? ["", flags] : [flags, ""];

  const ended = await project().sh(
    `mkdir out; cache-presets run ${FILES} ${before} -- truncate -s ${size} out/a out/b ${after}`,
  );

  expect(ended).toMatchObject({ code, stderr: expect.stringContaining(message) });
});

test("neither the command's state nor a linked store is saved into itself", async () => {
  const { sh } = project();
  const flags = "files --path '~' --store dir:../link";
  const job = `cache-presets restore ${flags} > /dev/null; echo > ~/a; cache-presets save files`;
  await sh(`mkdir ~/store; ln -s ~/store ../link; ${job}; ${job}`);

  const { stdout } = await sh(
    `mkdir ../other; HOME=$PWD/../other; cache-presets run files --path '~' --store dir:../link --save-if false -- find ~ -type f`,
  );

  expect(stdout).toMatch(/^[^\n]*other\/a\n$/);
});
