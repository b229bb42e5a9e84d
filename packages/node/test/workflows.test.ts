import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { serveGit } from "../../../scripts/git-server.ts";
import { SWEEP, sweep } from "../../../scripts/sweep.ts";
import { sharedFolder } from "../../../scripts/test-run.ts";
import { nodeRepo, print } from "./fixture.ts";

async function oneDependency(tool, files) {
  const repo = await nodeRepo(tool, files);
  repo.registry.publish("a", "1.0.0");
  await repo.depend({ a: "1.0.0" });
  return repo;
}

test("a Yarn 4 project that only has Yarn 1, and installs nothing, is no failure", async () => {
  const repo = await nodeRepo("Yarn 1", { "package.json": '{"packageManager":"yarn@4.18.1"}', "yarn.lock": "" });

  const job = await repo.run("yarn cache dir || echo refused", { installedFirst: true });

  expect(job.stdout).toContain("refused");
  expect(job.counts.uploads).toBe(0);
});

test("with no project it says so", async () => {
  const repo = await nodeRepo("npm");

  await repo.run("true", { warnings: [expect.stringContaining("Check out first")] });
});

test.each(sweep(["pnpm 12"], ["npm", "pnpm 10", "Yarn 1", "Yarn 4"]))(
  "%s: the size stays level, though a job that installs nothing saves first",
  async (tool) => {
    const repo = await nodeRepo(tool);
    const sizes = [];
    for (const version of ["1.0.0", "2.0.0", "3.0.0"]) {
      repo.registry.publish("a", version, { bytes: 200_000 });
      await repo.depend({ a: version });
      await repo.run("true", { job: "docs" });
      await repo.run(repo.install);
      sizes.push(Number(await repo.inspect("find . -type f -size +100k -exec cat {} + | wc -c")));
    }

    expect(sizes[0]).toBeGreaterThanOrEqual(200_000);
    expect(sizes[2]).toBeLessThan(1.1 * sizes[0]);
  },
);

test.each(sweep(["npm"], ["pnpm 10", "pnpm 12", "Yarn 1", "Yarn 4"]))(
  "%s: with no lock file, a version that was missing installs once it is published",
  async (tool) => {
    const repo = await oneDependency(tool);
    await repo.commit({ "package-lock.json": null, "pnpm-lock.yaml": null, "yarn.lock": null });
    const name = repo.install.split(" ")[0];
    const options = { with: { cache: name } };
    const add = `${name} add a@2.0.0 ${tool === "Yarn 4" ? "" : "--prefer-offline"}`;

    const first = await repo.run(`${name} install; ${add} || echo missing`, options);
    repo.registry.publish("a", "2.0.0");
    const second = await repo.run(`${name} install; ${add}; ${print("a")}`, options);

    expect(first.stdout).toContain("missing");
    expect(second.stdout).toContain("a@2.0.0\n");
    expect(second.downloaded).toEqual(["a-2.0.0"]);
  },
);

test.each(sweep(["pnpm 12"], ["pnpm 10", "pnpm 11"]))(
  "%s: an edit in node_modules reaches no other job",
  async (tool) => {
    const repo = await oneDependency(tool);

    const script = `${repo.install}; ${print("a")}; sleep 0.05; echo -n 'module.exports = "x' 1<> node_modules/a/index.js`;

    await repo.run(script);
    expect((await repo.run(repo.install)).downloaded).toEqual(["a-1.0.0"]);
    await repo.run(script);

    expect((await repo.run(script)).stdout).toContain("a@1.0.0\n");
  },
);

test.each(sweep(["pnpm 12"], ["npm", "pnpm 10", "Yarn 1"]))(
  "%s: what one job adds beyond the lock file outlives another's save",
  async (tool) => {
    const repo = await oneDependency(tool);
    for (const name of ["linter", "b"]) repo.registry.publish(name, "1.0.0");
    const lint = `${repo.install.split(" ")[0]} add linter`;

    await repo.run(lint, { job: "test" });
    await repo.depend({ a: "1.0.0", b: "1.0.0" });
    await repo.run(repo.install, { job: "test-all" });

    expect((await repo.run(lint, { job: "test" })).downloaded).toEqual([]);
  },
);

test.each(
  sweep(
    [["pnpm 12", "pnpm-workspace.yaml", 'storeDir: "../own cache" # near\r\n']],
    [
      ["npm", ".npmrc", "cache = ${HOME}/../work/app/own cache ; near\r\n"],
      ["pnpm 10", ".npmrc", "store-dir=../own cache\n"],
      ["Yarn 1", ".yarnrc", 'cache-folder "../own cache"\n'],
      ["Yarn 4", ".yarnrc.yml", "globalFolder: '../own cache'\n"],
      ["Yarn 4", ".yarnrc.yml", "enableMirror: false\nenableGlobalCache: false\ncacheFolder: ../own cache\n"],
    ],
  ),
)("%s: follows %s to another folder", async (tool, file, text) => {
  const repo = await oneDependency(tool);
  await repo.commit({ [file]: `${await repo.git("show", `HEAD:${file}`)}\n${text}` });

  await repo.run(repo.install);
  const warm = await repo.run(repo.install);

  expect(warm.downloaded).toEqual([]);
  expect(readdirSync(join(warm.workspace, "../own cache"))).not.toEqual([]);
});

test.runIf(SWEEP)("Yarn 4: a project's own cache is filled from ours", async () => {
  const repo = await oneDependency("Yarn 4");
  const env = { YARN_ENABLE_GLOBAL_CACHE: "false" };

  await repo.run(repo.install, { env });
  const warm = await repo.run(repo.install, { env });

  expect(warm.downloaded).toEqual([]);
  expect(existsSync(join(warm.workspace, ".yarn/cache"))).toBe(true);
});

test.each(sweep(["Yarn 1"], ["pnpm 12"]))("%s: max-size leaves out whole packages", async (tool) => {
  const repo = await nodeRepo(tool);
  for (const name of ["a", "b"]) repo.registry.publish(name, "1.0.0", { bytes: tool === "Yarn 1" ? 100_000 : 200_000 });
  await repo.depend({ a: "1.0.0", b: "1.0.0" });

  await repo.run(repo.install, { with: { "max-size": "350kB" } });
  const warm = await repo.run(`${repo.install}; ${print("a", "b")}; ls node_modules/{a,b}/ballast`);

  expect(warm.stdout).toContain("a@1.0.0 b@1.0.0");
  expect(warm.downloaded).toHaveLength(1);
});

test("npm: the binary that an install script keeps in npm's cache is downloaded once", async () => {
  const repo = await nodeRepo("npm");
  // As prebuild-install does.
  const install =
    'cd "$npm_config_cache"; cat _prebuilds/a.tgz || { mkdir _prebuilds; echo 1 | tee _prebuilds/a.tgz ~/fetched; }';
  repo.registry.publish("scripted", "1.0.0", { scripts: { install } });
  await repo.depend({ scripted: "1.0.0" });
  await repo.run(`${repo.install}; test -e ~/fetched`);

  expect(existsSync(join((await repo.run(repo.install)).home, "fetched"))).toBe(false);
});

const OWN_LOCK_FILES = "packages: [.]\nsharedWorkspaceLockfile: false\nallowBuilds:\n  scripted: true\n";

/** The package `scripted` runs a stand-in for prebuild-install, which writes what node-gyp would. */
async function addonRepo(tool, install) {
  const repo = await nodeRepo(tool);
  const program = `#!/bin/sh
    mkdir build; echo "addon $CFLAGS" > build/a.node; chmod +x build/a.node; touch ~/compiled
    echo '# Do not edit. File was generated by node-gyp' > build/config.gypi
    echo "{\\"registry\\": \\"https://example.invalid/$TOKEN\\", \\"_authToken\\": \\"$TOKEN\\", \\"api_key\\": \\"$TOKEN\\"}" >> build/config.gypi`;
  repo.registry.publish("prebuild-install", "1.0.0", { bin: "run.sh", files: { "run.sh": program } });
  repo.registry.publish("scripted", "1.0.0", { scripts: { install }, dependencies: { "prebuild-install": "1.0.0" } });
  await repo.depend({ scripted: "1.0.0" });
  async function job(options) {
    const result = await repo.run(
      `TOKEN=SECRET ${repo.install}; cd node_modules/scripted; test -x build/a.node; cat build/*`,
      options,
    );
    return { ...result, compiled: existsSync(join(result.home, "compiled")) };
  }
  return { ...repo, job };
}

test.each(sweep(["pnpm 12"], ["pnpm 10", "pnpm 11"]))(
  "%s: an addon is built once for a job and its flags, and saved without npm's credentials",
  async (tool) => {
    const repo = await addonRepo(tool, "prebuild-install || node-gyp rebuild --release");
    expect((await repo.job()).stdout).toContain("SECRET");

    await repo.commit({ ".npmrc": `${readFileSync(join(repo.path, ".npmrc"))}//example.invalid/:_authToken=new` });
    const warm = await repo.job({ env: { npm_config__authToken: "new" } });
    expect([warm.compiled, warm.downloaded, warm.counts.uploads]).toEqual([false, [], 0]);
    expect(warm.stdout).toContain("addon \n");
    expect(warm.stdout).not.toContain("SECRET");
    expect(warm.log).toMatch(/Reused (\d+) of \1 package/);

    const flags = { env: { CFLAGS: "-O0" } };
    const [other, again] = [await repo.job(flags), await repo.job(flags)];
    expect([other.compiled, other.downloaded, again.compiled]).toEqual([true, [], false]);
    expect(again.stdout).toContain("addon -O0\n");
    if (!SWEEP) return;
    for (const options of [{ matrix: { arch: "arm64" } }, { env: { JAVA_HOME: "/jdk" } }])
      expect((await repo.job(options)).compiled).toBe(true);
    await repo.commit({ ".nvmrc": "26" });
    expect((await repo.job()).compiled).toBe(true);
  },
);

test("pnpm 12: an addon's script runs in every job once a patch makes it write elsewhere", async () => {
  const repo = await addonRepo("pnpm 12", "prebuild-install");
  const { stdout } = await repo.plain(`${repo.install}; pnpm patch scripted --edit-dir ~/edit
    sed -i.old 's|"install":"prebuild-install|& \\&\\& touch ~/elsewhere|' ~/edit/package.json; rm ~/edit/*.old
    pnpm patch-commit ~/edit; git add patches; git diff HEAD > ~/change; echo ~/change`);
  await repo.git("apply", "--index", stdout.trim().split("\n").at(-1));
  await repo.commit();
  await repo.job();

  expect(existsSync(join((await repo.job()).home, "elsewhere"))).toBe(true);
});

test.each(
  sweep(
    [["pnpm 12", "prebuild-install && touch ~/elsewhere", {}]],
    [
      ["pnpm 10", "prebuild-install && touch ~/elsewhere", {}],
      ["pnpm 11", "prebuild-install; touch ~/elsewhere", {}],
      ["pnpm 12", "prebuild-install", { "release.sh": "npm_config_runtime=electron pnpm -r rebuild" }],
      ["pnpm 10", "prebuild-install", { "pnpm-workspace.yaml": OWN_LOCK_FILES }],
    ],
  ),
)("%s: `%s` runs in every job, with the files %j", async (tool, install, files) => {
  const repo = await addonRepo(tool, install);
  await repo.commit({ README: "more", ...files });
  await repo.job();

  const warm = await repo.job();

  expect([warm.compiled, warm.downloaded, warm.counts.uploads]).toEqual([true, [], 0]);
});

test.each(sweep(["pnpm 12"], ["pnpm 10", "pnpm 11"]))(
  "%s: a git dependency is cloned once, unless its address has a password",
  async (tool) => {
    const repo = await nodeRepo(tool);
    const serve = (name) =>
      serveGit({
        "package.json": JSON.stringify({ name, version: "1.0.0" }),
        "index.js": `module.exports = "${name}"`,
      });
    const [open, closed] = [await serve("open"), await serve("closed")];
    await repo.depend({ open: `git+${open.url}`, closed: `git+${closed.url.replace("//", "//me:SECRET@")}` });
    await repo.run(repo.install);
    open.requests.length = 0;

    const warm = await repo.run(`${repo.install}; ${print("open", "closed")}`);

    expect(warm.stdout).toContain("open closed\n");
    expect(open.requests).toEqual([]);
    expect(await repo.inspect("find . -type f -print -exec cat {} +")).not.toContain("SECRET");
  },
);

test("the command has the preset", async () => {
  const repo = await oneDependency("pnpm 12");
  const store = join(repo.path, "..", "store");
  const script = `node "${await releasedCommand("cache-presets")}" run node --store "dir:${store}" -- ${repo.install}`;

  await repo.plain(script);

  expect((await repo.plain(script)).requests).toEqual([]);
});

test("the machine has a pnpm, and an installer after the action moves its store", async () => {
  const repo = await oneDependency("pnpm 12");
  const machine = await sharedFolder("pnpm", (folder) => writeFileSync(join(folder, "pnpm"), ""));
  const job = () => repo.run(repo.install, { env: { PATH: [machine, process.env.PATH].join(delimiter) } });

  expect([(await job()).downloaded, (await job()).downloaded]).toEqual([["a-1.0.0"], []]);
});
