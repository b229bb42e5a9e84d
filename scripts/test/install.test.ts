import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { ROOT } from "../actions.ts";
import { ensureDebianPackages } from "../debian-packages.ts";
import { SWEEP } from "../sweep.ts";
import { followManual } from "./links.ts";
import { MANUALS_PRESET } from "./manuals-preset.ts";
import { attempt, copyCheckout, gitIdentity, scratchFolder, sh, userEnv } from "./shell.ts";

const scratch = scratchFolder();
const clone = join(scratch, "a clone");
const NPM_INSTALL = "npm install --no-audit --no-fund --prefer-offline";

beforeAll(async () => {
  await copyCheckout(clone);
  await sh("git init -q && git add -A && git commit -qm all", clone, gitIdentity);
});

/** Gives the project in which the package is installed. */
async function expectWorkingCommands(source: string) {
  const user = join(scratch, `user-${readdirSync(scratch).length}`);
  mkdirSync(join(user, "app/src"), { recursive: true });
  writeFileSync(join(user, "package.json"), "{}");
  await sh(`${NPM_INSTALL} "$SOURCE"`, user, { SOURCE: source });
  expect(readdirSync(join(user, "node_modules")).filter((name) => name[0] !== ".")).toEqual(["cache-presets"]);

  const app = join(user, "app");
  writeFileSync(join(app, "Cargo.toml"), '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"\n');
  writeFileSync(join(app, "src/main.rs"), 'fn main() { println!("hello") }\n');
  const env = {
    PATH: `${join(user, "node_modules/.bin")}${delimiter}${userEnv.PATH}`,
    // A laptop, wherever this test runs.
    CI: undefined,
    CARGO_HOME: join(user, "cargo-home"),
    XDG_CACHE_HOME: join(user, "cache"),
  };
  await sh("git init -q && echo target > .gitignore && cargo generate-lockfile", app, env);

  const cold = await attempt("cache-presets run rust -- cargo run", app, env);
  const warm = await attempt("rm -r target; cache-presets run rust -- cargo run", app, env);

  expect(cold).toMatchObject({ code: 0, stdout: "hello\n", stderr: expect.stringContaining("Compiling app") });
  expect(warm).toMatchObject({ code: 0, stdout: "hello\n", stderr: expect.stringContaining("Reused 1 of 1") });
  expect(warm.stderr).not.toContain("warning");
  expect(await sh("cargo-cleaner --help", app, env)).toContain("Usage: cargo-cleaner");
  expect(followManual(await sh("cache-presets --help", app, env)).broken).toEqual([]);
  for (const preset of ["go", "bazel", "cmake", "files", "result"]) {
    expect(await sh(`cache-presets run ${preset} --help`, app, env)).toContain("--store-token");
  }
  expect(readdirSync(join(user, "node_modules/cache-presets/dist"))).toEqual(
    expect.arrayContaining(["server.js", "THIRD-PARTY-LICENSES.txt"]),
  );
  return user;
}

test("npm installs working commands, and types for a preset file, from the tarball of a fresh clone", async () => {
  const tarball = await sh("npm pack --silent", clone);

  expect(await sh("git status --porcelain", clone)).toBe("");
  const user = await expectWorkingCommands(join(clone, tarball));

  const typeCheck = (text) => {
    writeFileSync(join(user, "tool.mjs"), `/// <reference types="cache-presets" />\n${text}`);
    return attempt(`"${ROOT}/node_modules/.bin/tsc" --noEmit --strict --checkJs --module nodenext tool.mjs`, user);
  };
  expect(await typeCheck(MANUALS_PRESET)).toMatchObject({ code: 0, stdout: "" });
  expect((await typeCheck(MANUALS_PRESET.replace('"download"', '"downloads"'))).stdout).toContain('"downloads"');
});

// It runs the same `prepare`, after installing all dependencies once more.
test.runIf(SWEEP)("npm installs working commands from a git URL", async () => {
  await sh("git clone -q --bare . ../repository.git", clone);

  await expectWorkingCommands(`git+file://${scratch}/repository.git`);
});

test("the ccache preset builds and passes its test outside the workspace, against the packed core", async () => {
  ensureDebianPackages("ccache", "gcc", "libc6-dev");
  const outside = join(scratch, "outside");
  await sh(`cp -r examples/custom-preset ../outside && npm run pack-core -- --pack-destination ../outside`, clone);
  const env = { PATH: `${dirname(process.execPath)}${delimiter}${userEnv.PATH}` };

  await sh(`${NPM_INSTALL} ./cache-presets-core-*.tgz && npm run build`, outside, env);

  expect(await sh("npm test", outside, env)).toMatch(/pass 1\b/);
  expect(readFileSync(join(outside, "action.yml"), "utf8")).toMatch(/^name: .*ccache.*^ {2}store:/ms);
  expect(Number(await sh("cat src/* build.ts | wc -l", outside))).toBeLessThan(60);
});

test("npm refuses to pack core, since its tarball would point at TypeScript", async () => {
  const packed = await attempt("npm pack", join(clone, "packages/core"));

  expect(packed.code).toBe(1);
  expect(packed.stderr).toContain("npm run pack-core");
});
