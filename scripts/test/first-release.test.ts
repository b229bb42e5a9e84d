// Holds this tree to the first release, which is taken from the history and installed with its own lock file.
import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { action } from "../../packages/bazel/test/fixtures/entries.ts";
import { createRepo, startCacheService } from "../../packages/core/src/testing/index.ts";
import { startRegistry } from "../../packages/core/test/stores/registry.ts";
import { appRepo, oneCrate, printing, script, useRegistry } from "../../packages/rust/test/cargo-repo.ts";
import { loadAction, ROOT, releasedAction } from "../actions.ts";
import { ensureDebianPackages } from "../debian-packages.ts";
import { scratchFolder, sh, userEnv } from "./shell.ts";

const FIRST_RELEASE = "915fefd";
const SECOND_RELEASE = "26dd6cb";
const FIRST_ACTIONS = ["rust", "go", "bazel", "result"];
const RUSTUP_HOME = process.env.RUSTUP_HOME ?? join(homedir(), ".rustup");
const scratch = scratchFolder();
const [source, release] = [join(scratch, "source"), join(scratch, "release")];
const tools = { PATH: [join(ROOT, "node_modules/.bin"), dirname(process.execPath), userEnv.PATH].join(delimiter) };
const registry = await startRegistry();
afterAll(() => registry.close());

async function bundleRelease(commit, folder, out, names = "ACTIONS") {
  mkdirSync(folder);
  await sh(`git archive ${commit} | tar -x -C "${folder}"`, ROOT);
  const bundling = `import { ACTIONS, releaseAction } from "./scripts/actions.ts";
    for (const name of ${names}) await releaseAction(name, ${JSON.stringify(out)});`;
  writeFileSync(join(folder, "bundle.ts"), bundling);
  await sh("node scripts/bootstrap.js bundle.ts", folder);
}

beforeAll(() => bundleRelease(FIRST_RELEASE, source, release));

let withClaims: Promise<void> | undefined;

/** An action of the release whose snapshots have claims. */
async function secondRelease(name) {
  const folder = join(scratch, SECOND_RELEASE);
  withClaims ??= bundleRelease(SECOND_RELEASE, folder, join(folder, "out"), '["rust", "go"]');
  await withClaims;
  return join(folder, "out", name);
}

const STORES = {
  "the Actions cache": () => "github",
  "a directory": (repo) => `dir:${join(dirname(repo.path), "store")}`,
  "a registry": () => registry.newAddress(),
};

/** Jobs of either release, on one store. */
async function shared(name, storeName, files, inputs = {}) {
  // The first release finds nothing of its own on a service that takes only the later keys as prefixes.
  const service = await startCacheService({ firstKeyIsPrefix: true });
  const repo = await createRepo({ service, files, env: { RUSTUP_HOME, GOTOOLCHAIN: "local" } });
  onTestFinished(() => repo.close().then(() => service.close()));
  const store = STORES[storeName](repo);
  const jobOf =
    (uses) =>
    async (steps, more = {}) => {
      const job = await repo.job({ steps: [{ id: "cache", uses, with: { store, ...inputs, ...more } }, ...steps] });
      expect([job.status, job.warnings], job.log).toEqual(["success", []]);
      return job;
    };
  return { repo, before: jobOf(join(release, name)), now: jobOf(await releasedAction(name)) };
}

/** A folder in which `@cache-presets/core` is this tree's. */
function againstThisCore(folder) {
  mkdirSync(join(folder, "node_modules/@cache-presets"), { recursive: true });
  symlinkSync(join(ROOT, "packages/core"), join(folder, "node_modules/@cache-presets/core"));
  symlinkSync(join(ROOT, "node_modules/@types"), join(folder, "node_modules/@types"));
  return folder;
}

test("its example preset compiles against this core, and passes its own test", async () => {
  ensureDebianPackages("ccache", "gcc", "libc6-dev");
  await sh("cp -r examples/custom-preset ../preset", source);
  const preset = againstThisCore(join(scratch, "preset"));

  expect(await sh("tsc && node build.ts && node --test test/ccache.test.ts", preset, tools)).toMatch(/pass 1\b/);
});

test("its presets and its command compile against this core, which exports all that it did", async () => {
  const folder = againstThisCore(join(scratch, "exports"));
  const checks = Object.entries({ "": "index", "/bundle": "bundle/index", "/testing": "testing/index" }).map(
    ([entry, file], at) => `import type * as before${at} from "../source/packages/core/src/${file}.ts";
      import type * as now${at} from "@cache-presets/core${entry}";
      export const lost${at}: Record<Exclude<keyof typeof before${at}, keyof typeof now${at}>, never> = {};`,
  );
  const types = [
    ...readFileSync(join(source, "packages/core/src/index.ts"), "utf8").matchAll(/export (type )?{(.*?)}/g),
  ];
  const names = types.flatMap(([, , list]) => list.split(",").map((name) => name.replace("type ", "").trim()));
  writeFileSync(
    join(folder, "exports.ts"),
    `${checks.join("\n")}\nexport type { ${names} } from "@cache-presets/core";`,
  );
  writeFileSync(join(folder, "package.json"), '{"type":"module"}');
  const config = {
    extends: join(source, "tsconfig.base.json"),
    compilerOptions: {
      resolveJsonModule: true,
      paths: { "@cache-presets/core": [join(ROOT, "packages/core/src/index.ts")] },
    },
    include: ["exports.ts", ...[...FIRST_ACTIONS, "cli"].map((name) => join(source, "packages", name, "src"))],
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));

  expect(names).toContain("Store");
  expect(await sh("tsc", folder, tools)).toBe("");
});

test.for(FIRST_ACTIONS)("the %s action has every input and output that it had", async (name) => {
  const before = (await import(join(source, "packages", name, "src/index.ts")))[name];
  const now = await loadAction(name);

  expect(Object.keys(now.inputs)).toEqual(expect.arrayContaining(Object.keys(before.inputs)));
  expect(Object.keys(now.outputs)).toEqual(expect.arrayContaining(Object.keys(before.outputs)));
});

test.for(Object.keys(STORES))("Go jobs of both releases take turns on %s, and each stays warm", async (store) => {
  const main = (n) => `package main\n\nfunc main() { println(${n}) }\n`;
  const { repo, before, now } = await shared("go", store, { "go.mod": "module app\n\ngo 1.21\n", "main.go": main(1) });
  const build = [{ run: "go build -v -o ~/app . 2>&1; ~/app 2>&1" }];
  await before(build);

  expect((await now(build)).stdout).toBe("1\n");
  const undisturbed = await before(build);
  expect([undisturbed.stdout, undisturbed.outputs.cache["cache-hit"]]).toEqual(["1\n", "true"]);
  expect(undisturbed.log).not.toContain("format");

  await repo.commit({ "main.go": main(2) });
  for (const job of [now, before]) expect((await job(build)).stdout).toBe("app\n2\n");
  for (const job of [now, before]) {
    const warm = await job(build);
    expect([warm.stdout, warm.log.includes("saved:")]).toEqual(["2\n", false]);
  }
});

test.for(Object.keys(STORES))("Bazel's remote mode serves the results that it left in %s", async (store) => {
  const { before, now } = await shared("bazel", store, { WORKSPACE: "" }, { "remote-cache": true });
  const [early, late] = ["early", "late"].map((name) => action(name, { files: { out: randomBytes(100_000) } }));
  const urlOf = ({ home }) => {
    const flags = (path) => readFileSync(path, "utf8").replace(/^try-import "(.*)"$/gm, (_, inner) => flags(inner));
    return /--remote_cache=([^"\n]*)/.exec(flags(join(home, ".bazelrc")))[1];
  };
  const puts =
    ({ entries }) =>
    async (job) => {
      for (const [key, body] of Object.entries(entries)) await fetch(`${urlOf(job)}/${key}`, { method: "PUT", body });
    };
  const gets =
    ({ entries }, kind = "") =>
    async (job) => {
      for (const [key, body] of Object.entries(entries)
        .filter(([name]) => name.startsWith(kind))
        .reverse())
        expect(Buffer.from(await (await fetch(`${urlOf(job)}/${key}`)).arrayBuffer()).equals(body), key).toBe(true);
    };
  await before([puts(early)]);

  await now([gets(early, "ac/"), puts(late)]);
  await now([gets(early), gets(late)]);
  await before([gets(early)]);
});

test.for(Object.keys(STORES))("its verdict in %s is read, but its key held too little for a hit", async (store) => {
  const { before, now } = await shared("result", store, { ".github/workflows/ci.yml": "on: push" });
  const { runUrl } = await before([]);

  const [first, second] = [await now([]), await now([])];

  expect([first.outputs.cache.hit, second.outputs.cache.hit]).toEqual(["false", "true"]);
  expect(first.summary).toContain(`](${runUrl})`);
  expect((await before([])).outputs.cache["run-url"]).toBe(runUrl);
});

test.for([FIRST_RELEASE, SECOND_RELEASE])(
  "a Rust job takes the dependencies that %s left, and none of its own units",
  async (commit) => {
    const old = commit === FIRST_RELEASE ? join(release, "rust") : await secondRelease("rust");
    const service = await startCacheService({ firstKeyIsPrefix: true });
    onTestFinished(() => service.close());
    const build = script('println!("cargo:rerun-if-changed=build.rs\\ncargo:rustc-env=N={}", env::var("N").unwrap());');
    const dep = { name: "dep", files: { "build.rs": script(""), "src/lib.rs": "" } };
    const repo = await appRepo(
      { ...oneCrate, "build.rs": build, "src/main.rs": printing('env!("N")') },
      { service, crates: [dep] },
    );
    await repo.plainJob({ steps: [useRegistry(repo.registry), { uses: old }, { run: "N=1 cargo run" }] });

    // An old time on every source is what would make the old units pass for fresh.
    const run = "git ls-files | xargs touch -t 200101010000; N=2 cargo run --offline";
    const jobs = [await repo.job(run), await repo.job(run)];

    expect(jobs).toMatchObject([
      { stdout: "2\n", compiled: ["app", "app/build"] },
      { stdout: "2\n", compiled: [], counts: { uploads: 0 } },
    ]);
  },
);

test("a Go job sees the edit of a header that only a stored claim knew of, and keeps the rest", async () => {
  ensureDebianPackages("gcc", "libc6-dev");
  const files = {
    "go.mod": "module app\n\ngo 1.21\n",
    "main.go": 'package main\n\n// #include "far/n.h"\nimport "C"\n\nfunc main() { println(C.N) }\n',
    "far/n.h": "#define N 1\n",
  };
  const { repo, now } = await shared("go", "the Actions cache", files);
  const build = { run: "go build -v -o ~/app . 2>&1; ~/app 2>&1" };
  await repo.job({ steps: [{ uses: await secondRelease("go") }, build] });
  await repo.commit({ "far/n.h": "#define N 2\n" });

  const lines = (await now([build])).stdout.trim().split("\n");

  expect(lines.at(-1)).toBe("2");
  expect(lines).not.toContain("runtime");
});
