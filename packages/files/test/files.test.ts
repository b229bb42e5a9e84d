import { chmodSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";
import { sweep } from "../../../scripts/sweep.ts";
import { action, filesRepo } from "./fixture.ts";

test("of a cache, each job gets the latest state, uploads only what is new, and prefers its lock files", async () => {
  const repo = await filesRepo({ "a.lock": "1" });
  const inputs = { path: "~/my tool\r\n\r\none-file\r\n!~/**/*.tmp", "lock-files": "*.lock", prune: "none" };
  const job = (script, options) => repo.run(inputs, `mkdir -p ~/'my tool'; ls ~/'my tool'; ${script}`, options);

  await job("head -c 1000000 /dev/urandom > ~/'my tool'/big; touch ~/'my tool'/x.tmp; echo 1 > one-file");
  const same = await job("cat one-file");
  await repo.commit({ "a.lock": "2" });
  const near = await job("echo > ~/'my tool'/small");
  await repo.commit({ "a.lock": "1" });
  const back = await job("");
  const other = await job("", { job: "other", warnings: ["Nothing to save at one-file"] });

  expect(same).toMatchObject({ hit: "true", stdout: "big\n1\n", counts: { uploads: 0 } });
  expect(near).toMatchObject({ hit: "false", stdout: "big\n" });
  expect(near.counts.bytesUp).toBeLessThan(10_000);
  expect(back).toMatchObject({ hit: "true", stdout: "big\n" });
  expect(other.stdout).toBe("");
});

test("without a path the step fails, and says why", async () => {
  const repo = await filesRepo({});

  expect((await repo.attempt({ path: "!x" }, "")).errors).toEqual([expect.stringContaining('"path" names nothing')]);
});

describe("pruning", () => {
  const add = (name) =>
    `mkdir -p c/entries/${name}; for f in a b; do head -c 9999 /dev/urandom > c/entries/${name}/$f; done`;

  async function leftAfterJobs(prune, before = "") {
    const repo = await filesRepo({});
    const job = (script) => repo.run({ path: "c", prune }, script);
    await job(`${add("read")}; ${add("old")}; echo > c/index`);
    for (const name of ["new1", "new2"]) await job(`${before} wc c/entries/read/a; ${add(name)}`);
    const { workspace } = await job("");
    return readdirSync(join(workspace, "c"), { recursive: true }).filter((path) => /\/[ab]$|index/.test(path));
  }
  const whole = (...names) =>
    new Set(["index", ...names.flatMap((name) => [`entries/${name}/a`, `entries/${name}/b`])]);

  test("drops whole entries that jobs have stopped reading, and nothing else", async () => {
    expect(new Set(await leftAfterJobs("entries/*"))).toEqual(whole("read", "new1", "new2"));
  });

  test.each([
    ["unless asked", undefined, ""],
    ["where reads leave no trace", "entries/*", "chattr -R +A c;"],
  ])("drops nothing %s", async (_, prune, before) => {
    expect(new Set(await leftAfterJobs(prune, before))).toEqual(whole("read", "old", "new1", "new2"));
  });
});

describe("make", () => {
  const compiled = ({ stdout }) => stdout.match(/(?<=-c .*)\w+\.c/g) ?? [];
  const example = { from: join(ROOT, "examples/files") };

  test.each(
    sweep(
      [
        ["out", "out"],
        ["src/**/*.o", "src"],
      ],
      [["src/out", "src/out"]],
    ),
  )("compiles only what changed, with %s cached", async (path, out) => {
    const repo = await filesRepo({ ".gitignore": "" }, example);
    const job = (options) => repo.run({ path, sources: "." }, `make OUT=${out} && ${out}/greet`, options);

    await job();
    const same = await job();
    await repo.commit({ "src/name.c": 'const char *name(void) { return "moon"; }\n' });
    const edited = await job();

    expect(compiled(same)).toEqual([]);
    expect(compiled(edited)).toEqual(["name.c"]);
    expect(edited.stdout).toContain("Hello, moon");
  });

  test("a step may copy a file over a source and keep its time, as a copy does on Windows", async () => {
    const named = (name) => `const char *name(void) { return "${name}"; }\n`;
    const repo = await filesRepo({ "moon.txt": named("moon"), "sun.txt": named("sun") }, example);
    const job = (copy) => repo.attempt({ path: "out", sources: "." }, `${copy}; make; out/greet`);
    await job("true");
    expect((await job("chmod +x src/name.c")).warnings).toEqual([]);

    const first = await job("cp -p moon.txt src/name.c");
    const next = await job("cp -p sun.txt src/name.c");

    expect(first.warnings).toEqual([expect.stringContaining("An older file replaced")]);
    expect(next.stdout).toContain("Hello, sun");
  });

  test("another compiler builds everything again, and one that comes after the restore stops the save", async () => {
    const repo = await filesRepo({}, example);
    const inputs = { path: "out", sources: "." };
    const install = (version) => `mkdir -p ~/bin; printf '#!/bin/sh\\nexec gcc -DV=${version} "$@"' > ~/bin/cc
      chmod +x ~/bin/cc; echo ~/bin >> "$GITHUB_PATH"`;
    const job = (version) => repo.run(inputs, "make", { before: [{ run: install(version) }] });
    await job(1);

    const [same, other] = [await job(1), await job(2)];
    expect([compiled(same), compiled(other)]).toEqual([[], ["main.c", "name.c"]]);
    expect(other.log).toContain("not restored: compilers changed");
    await repo.run(inputs, `${install(3)}; make`, { warnings: ["compilers changed"] });
  });

  test("outputs that are on disk already are never made to look up to date", async () => {
    const repo = await filesRepo({}, example);
    const inputs = { path: "out", sources: "." };
    await repo.run(inputs, "make");
    const before = [{ run: "sed -i s/world/stale/ src/name.c; make; sleep 0.02; git checkout -q src" }];

    expect((await repo.run(inputs, "make -s; out/greet", { before })).stdout).toContain("Hello, world");
  });
});

describe.concurrent("a hit", () => {
  const inputs = { path: "deps", "lock-files": "lock" };
  const install = "mkdir -p deps; for name in $(cat lock); do echo $name > deps/$name; done; ls deps | xargs";

  test("is for these lock files alone, and yet only new bytes go up", async (context) => {
    const repo = await filesRepo({ lock: "a b" }, { context });
    const big =
      "node -e 'process.stdout.write(crypto.createHash(`shake128`, { outputLength: 1e6 }).digest())' > deps/.big";
    await repo.run(inputs, `${install}; ${big}`);
    await repo.commit({ lock: "a" });

    const changed = await repo.run(inputs, `${install}; ${big}`);
    const next = await repo.run(inputs, "ls deps");

    expect(changed).toMatchObject({ hit: "false", stdout: "a\n", log: expect.stringContaining("lock changed") });
    expect(changed.counts.bytesUp).toBeLessThan(10_000);
    expect(next).toMatchObject({ hit: "true", stdout: "a\n" });
  });

  test("is never mixed with what a runner has from older lock files, and that is not saved", async (context) => {
    const repo = await filesRepo({ lock: "a old" }, { context });
    const kept = { slot: "kept", keepDisk: true };
    await repo.run(inputs, install, kept);
    expect((await repo.run(inputs, "", kept)).hit).toBe("true");
    await repo.commit({ lock: "a new" });

    await repo.run(inputs, install, { ...kept, warnings: ["old was there before the restore"] });
    const clean = await repo.run(inputs, install);
    const again = await repo.run(inputs, "", kept);

    expect(clean).toMatchObject({ hit: "false", stdout: "a new\n" });
    expect(again).toMatchObject({ hit: "false", counts: { uploads: 0 } });
  });

  test.for([{ "lock-files": "lock" }, {}])("is whole after a job has pruned it, with %j", async (more, context) => {
    const repo = await filesRepo({ lock: "a dev" }, { context });
    const shared = { path: "deps", "shared-key": "all", ...more };
    await repo.run(shared, install);
    await repo.run(shared, "rm deps/dev", { job: "package" });

    expect(await repo.run(shared, "ls deps", { job: "test" })).toMatchObject({ hit: "true", stdout: "a\ndev\n" });
  });

  test("is not what a job installed after it changed the lock file", async (context) => {
    const repo = await filesRepo({ lock: "a" }, { context });
    await repo.run(inputs, `echo a b > lock; ${install}`, { warnings: ["lock has changed since the restore"] });

    expect(await repo.run(inputs, install)).toMatchObject({ hit: "false", stdout: "a\n" });
  });

  test("is not a runner's empty folder where the snapshot has a file", async (context) => {
    const repo = await filesRepo({ lock: "a" }, { context });
    await repo.run(inputs, install);

    expect((await repo.run(inputs, "", { before: [{ run: "mkdir -p deps/a" }] })).hit).toBe("false");
  });

  test("has the links that one line takes and another's glob leads through", async (context) => {
    const repo = await filesRepo({ lock: "", "packages/a/package.json": "" }, { context });
    const both = { ...inputs, path: "**/dist\n**/node_modules" };
    await repo.run(
      both,
      "mkdir node_modules packages/a/dist; ln -s ../packages/a node_modules; touch packages/a/dist/x",
    );

    const job = await repo.run(both, "readlink node_modules/a; ls node_modules/a/dist");

    expect(job).toMatchObject({ hit: "true", stdout: "../packages/a\nx\n" });
  });

  test("needs a lock file", async (context) => {
    const repo = await filesRepo({}, { context });

    const job = await repo.run(inputs, "mkdir deps; echo > deps/a", { warnings: ["No file matches", "not saved"] });

    expect(job.counts.uploads).toBe(0);
  });

  test("is not what max-size left over", async (context) => {
    const repo = await filesRepo({}, { context });
    const limited = { path: "a\nb", "max-size": "15kB" };
    const job = () => repo.run(limited, "mkdir a b; truncate -s 10000 a/x b/x", { warnings: ['beyond "max-size"'] });
    await job();

    expect((await job()).hit).toBe("false");
  });

  test("has what was moved into place, whatever its size and time", async (context) => {
    const repo = await filesRepo({}, { context });
    const make = (folder, text) => `mkdir -p ${folder}; echo ${text} > ${folder}/f; touch -d 1985-10-26 ${folder}/f`;
    const job = (script, options) => repo.run({ path: "one\ntwo" }, `cat one/f two/{a,b}/f; ${script}`, options);
    await repo.run({ path: "one\ntwo" }, [make("one", 1), make("two/a", 2), make("two/b", 3)].join(";"));

    await job("rm -r one; mv next one", { before: [{ run: make("next", 4) }] });
    await job("cd two; mv a c; mv b a; mv c b");

    expect((await job("")).stdout).toBe("4\n3\n2\n");
  });

  test("has the paths as they were, however many, and whatever the key", async (context) => {
    const repo = await filesRepo({}, { context });
    const many = Array.from({ length: 220 }, (_, index) => `packages/a-rather-long-name-of-a-package-${index}`);
    const all = { path: ["private", "link", "deps/*", ...many].join("\n"), key: "k".repeat(9000) };
    await repo.run(
      all,
      `mkdir -m 700 private; mkdir -p real ${many.join(" ")}; echo behind > real/f; ln -s real link
      touch -d 2262-12-01 private/late; git clone -q . deps/clone`,
    );

    const job = await repo.run(all, "stat -c %a private; ls private; readlink link; cat link/f; ls -A deps/clone");

    expect(job).toMatchObject({ hit: "true", stdout: "700\nlate\nreal\nbehind\n.git\n", counts: { uploads: 0 } });
  });

  test("has all but the files that changed during the save", async (context) => {
    const repo = await filesRepo({}, { context });
    await repo.run({ path: "deps" }, "mkdir deps; echo first | tee deps/{c,d}");
    const make = `for f in a-gone b-twin; do echo same > deps/$f; done; echo 1 > deps/log
      head -c 99999 /dev/urandom > deps/large-log
      cat > ~/late.cjs <<'END'
      const fs = require("node:fs"), { openSync } = fs;
      fs.openSync = (path, ...rest) => {
        if (/a-gone$/.test(path)) fs.rmSync(path);
        if (/log$/.test(path) && rest[0] === "r") fs.appendFileSync(path, "more");
        return openSync(path, ...rest);
      };
      require("node:module").syncBuiltinESMExports();
END
      echo "NODE_OPTIONS=--require $HOME/late.cjs" >> "$GITHUB_ENV"`;
    await repo.run({ path: "deps" }, make, { warnings: ["changed while it was being saved"] });

    expect((await repo.run({ path: "deps" }, "ls deps; cat deps/*")).stdout).toBe("b-twin\nc\nd\nsame\nfirst\nfirst\n");
  });

  test("needs no root: not for a read-only folder, nor beside one that cannot be read", async (context) => {
    const repo = await filesRepo({}, { context });
    chmodSync(dirname(action), 0o755);
    const user = process.getuid() === 0 ? { uid: 65534 } : {};
    const paths = { path: "deps\n*/*.o" };
    const locked = "mkdir -p deps/ro; chmod 555 deps/ro deps";
    await repo.run(paths, `mkdir -p deps/ro src db; touch deps/ro/f src/a.o; ${locked}; chmod 0 db; mkdir done`, user);

    const job = await repo.run(paths, "stat -c '%n %a' deps deps/ro; ls deps/ro/* src/*; chmod -R u+w deps", {
      ...user,
      before: [{ run: locked }],
    });

    expect(job.stdout).toBe("deps 555\ndeps/ro 555\ndeps/ro/f\nsrc/a.o\n");
  });
});
