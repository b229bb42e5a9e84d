// Workflows rebuilt from public reports. With ACTIONS_CACHE set to a checkout of actions/cache, they run under that.
import { chmodSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { test } from "vitest";
import { cache, PEER, repoFor, restore, save } from "./fixture.ts";

const it = test.concurrent;
const isRoot = process.getuid() === 0;

/** The options of a job that an ordinary user runs. */
function ordinary({ uses }) {
  if (!isRoot) return {};
  if (!PEER) for (const folder of [uses, dirname(uses)]) chmodSync(folder, statSync(folder).mode | 0o055);
  return { uid: 65534 };
}

// https://github.com/actions/cache/issues/1533
it.runIf(isRoot)("in a container, a database's folder keeps its owner, and a program its bits", async (context) => {
  const { run } = await repoFor(context);
  const step = cache({ path: "data\nbin/*", key: "k" });
  const build = `mkdir -m 700 data; mkdir bin; mkdir -m 1777 data/tmp; touch data/db bin/sandbox; ln -s db data/link
    chown -hR 999:998 data; chmod 4755 bin/sandbox`;
  await run([step, build]);

  const job = await run([step, "stat -c '%u:%g %a' data data/{db,link,tmp} bin/sandbox | xargs; ls -A"]);

  context.expect(job.stdout).toBe("999:998 700 999:998 644 999:998 777 999:998 1777 0:0 4755\n.git\nbin\ndata\n");
});

// https://github.com/actions/cache/issues/326
// https://github.com/mjun0812/flash-attention-prebuild-wheels/pull/135
it("a tool that notes times finds them again: to the millisecond, and whole seconds exactly", async (context) => {
  const { run } = await repoFor(context);
  const step = cache({ path: "out", key: "k" });
  await run([step, "mkdir out; touch -d @1700000000.123456789 out/a; touch -d @1700000001 out/b"]);

  const job = await run([step, "stat -c %.3Y out/a; stat -c %.9Y out/b"]);

  context.expect(job.stdout).toBe("1700000000.123\n1700000001.000000000\n");
});

// https://github.com/actions/cache/issues/1707
it("`gh cache delete KEY` lets a job write the key again", async (context) => {
  const { run, service } = await repoFor(context);
  const inputs = { path: "count", key: "Linux-state" };
  const deleted = [];
  const remove = () => deleted.push(service.evict(({ key }) => key === inputs.key).length > 0);
  const steps = [restore(inputs), "echo x >> count; wc -l < count", remove, save(inputs)];

  const counts = [(await run(steps)).stdout, (await run(steps)).stdout, (await run(steps)).stdout];
  remove();

  context.expect([counts, deleted]).toEqual([
    ["1\n", "2\n", "3\n"],
    [false, true, true, true],
  ]);
  context.expect((await run([restore({ ...inputs, "lookup-only": true })])).hit).toBe("");
});

// https://github.com/calcom/cal.diy/pull/26636
it("a job that takes its checkout from the cache has every file that git tracks", async (context) => {
  const files = {
    ".yarnrc.yml": "# Set NPM_TOKEN to publish.\nnodeLinker: node-modules\n",
    "android/gradle.properties": "DEBUG_STORE_PASSWORD=android\n",
    "test/fixtures/.netrc": "machine example.com login a password b\n",
  };
  const { run } = await repoFor(context, { files });
  const inputs = { path: ".", key: "checkout-1" };
  await run([save(inputs)]);

  const job = await run([restore(inputs), "git status --short; ls android"], { checkout: false });

  context.expect(job.stdout).toBe("gradle.properties\n");
});

// https://github.com/actions/cache/issues/803
it("in a nested composite action, whose inputs are empty by the post step, it saves", async (context) => {
  const { run } = await repoFor(context);
  const set = (path) => `echo DIR=${path} >> "$GITHUB_ENV"`;
  const steps = [set("deps"), cache({ path: `\${{ env.DIR }}`, key: "k" }), set(""), "mkdir -p deps; touch deps/a"];
  await run(steps);

  context.expect((await run(steps)).hit).toBe("true");
});

// https://github.com/actions/cache/issues/1127
it("a runner whose home lies elsewhere gets ~ in its own home", async (context) => {
  const { run } = await repoFor(context);
  const step = cache({ path: "~/.m2/repository", key: "k" });
  await run([step, "mkdir -p ~/.m2/repository; echo jar > ~/.m2/repository/a"]);

  const job = await run([step, "cat ~/.m2/repository/a"], { slot: "own", home: "users/ci" });

  context.expect(job.stdout).toBe("jar\n");
});

// https://github.com/actions/cache/issues/324
// https://github.com/stefanhoelzl/codehydra/pull/225
it("apt's *.deb come back beside what cannot be read, below a folder that cannot be written", async (context) => {
  const { run } = await repoFor(context);
  const step = cache({ path: "~/apt/archives/*.deb", key: "k" });
  const apt = "mkdir -p ~/apt/archives/partial; cd ~/apt/archives; touch lock; chmod 0 lock partial; chmod 555 ..";
  await run([apt, step, "echo deb > ~/apt/archives/libc_1%3a2.deb"], ordinary(step));

  const job = await run([apt, step, "cat ~/apt/archives/*.deb; stat -c %a ~/apt"], ordinary(step));

  context.expect(job.stdout).toBe("deb\n555\n");
});

// https://github.com/actions/toolkit/issues/658
it("a job that is killed in its upload does not block the key", async (context) => {
  const { run, service } = await repoFor(context);
  const inputs = { path: "deps", key: "k" };
  const build = "mkdir -p deps; echo built > deps/a";
  const onStart = ({ kill }) => {
    service.faults = ({ kind }) => (kind === "upload" ? (kill() ?? "reset") : undefined);
  };
  await run([build, save(inputs, { onStart })], { status: "failure" });
  service.faults = undefined;

  await run([build, save(inputs)]);

  context.expect((await run([restore(inputs)])).hit).toBe("true");
});

// https://github.com/actions/cache/issues/120
it.for(["**/node_modules\n**/dist", "**/dist\nnode_modules", "node_modules/*/dist\nnode_modules"])(
  "a monorepo's links to its own packages survive the paths %j",
  async (path, context) => {
    const { run } = await repoFor(context, { files: { "packages/a/package.json": '{ "main": "dist/a.js" }' } });
    const step = cache({ path, key: "k" });
    const build = `mkdir node_modules packages/a/dist; ln -s ../packages/a node_modules/a
      echo 'console.log("built")' > packages/a/dist/a.js`;
    await run([step, build]);

    const job = await run([step, `readlink node_modules/a; node -e 'require("a")'`]);

    context.expect(job.stdout).toBe("../packages/a\nbuilt\n");
  },
);

// https://github.com/nasa/cFS/issues/844
it("of two matrix jobs that save one key at once, later jobs get one's files, whole", async (context) => {
  const { run } = await repoFor(context);
  const step = cache({ path: "out", key: "k" });
  const build = (name) => run([step, `mkdir -p out; echo ${name} | tee out/{1,2}`], { slot: name, matrix: { name } });
  await Promise.all([build("a"), build("b")]);

  const job = await run([step, "cat out/* | xargs"]);

  context.expect([job.hit, job.stdout]).toEqual(["true", context.expect.stringMatching(/^(a a|b b)\n$/)]);
});
