import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, openSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { withBuildLocks } from "../src/build-lock.ts";
import { age, day, filesBelow, manifest, project, verdicts, write } from "./cargo.ts";

const library = { "Cargo.toml": manifest("app"), "src/lib.rs": "" };

async function planned(p, ...args) {
  const { stdout, stderr } = await p.cleaner(["--json", ...args]);
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

test("it prints the plan, deletes only with --apply, and the next build is fresh", async () => {
  const p = await project({
    "Cargo.toml": manifest("app", '[dependencies]\nleaf = "1"'),
    "src/main.rs": "fn main() {}",
  });
  p.publish("leaf", "1.0.0");
  expect((await p.cleaner([])).stdout).toBe("Nothing has been built here.\n");
  expect(existsSync(join(p.root, "Cargo.lock"))).toBe(false);
  await p.cargo("build");
  p.publish("leaf", "1.1.0");
  await p.cargo("update");
  await p.cargo("build");
  write(p.target, { "debug/notes.txt": "mine", "debug/deps/libhand_made.so": "mine" });
  const before = filesBelow(p.target);

  const { stdout } = await p.cleaner([], { cwd: join(p.root, "src") });
  expect(stdout).toMatch(
    /Drop .* in 1 unit: no lock file names this version\n +[\d.]+ kB {2}leaf 1.0.0 \(lib leaf, debug\)/,
  );
  expect(stdout).toMatch(/Keep .* in 2 units: the latest use needed it/);
  expect(stdout).toContain("Nothing was deleted: add --apply");
  const dropped = ["app (bin app, debug)", "incremental (debug)", "leaf 1.0.0 (lib leaf, debug)"];
  expect(verdicts(await planned(p, "target")).dropped).toEqual(dropped);
  expect(filesBelow(p.target)).toEqual(before);

  // A lock file in the midst of a merge says nothing.
  const lock = readFileSync(join(p.root, "Cargo.lock"), "utf8");
  p.write({ "Cargo.lock": `<<<<<<< HEAD\n${lock}` });
  const unlocked = await planned(p, "Cargo.toml");
  expect(verdicts(unlocked).dropped).toEqual(["incremental (debug)"]);
  expect(unlocked.notes).toEqual([
    expect.stringMatching(/No lock file is used.*Cargo.lock is not valid TOML at line 1/),
  ]);
  p.write({ "Cargo.lock": lock });

  const applied = await planned(p, "--apply");
  const gone = before.filter((path) => !existsSync(path));
  const paths = applied.units.filter((unit) => unit.verdict === "dropped").flatMap((unit) => unit.paths);
  expect(verdicts(applied).dropped).toEqual(dropped);
  expect(gone).toEqual(before.filter((file) => paths.some((path) => file === path || file.startsWith(`${path}/`))));
  expect(gone.join()).not.toMatch(/notes|hand_made/);
  expect((await p.cargo("build")).compiled).toEqual([]);
  expect((await p.cleaner(["--apply"])).stdout).toContain("Nothing to drop.");

  const home = await planned(p, p.home, "--lock-file", "Cargo.lock");
  expect(verdicts(home).dropped).toEqual(["leaf 1.0.0", "registry/src"]);
});

test("it keeps the latest use, then the most recently used up to 1.5 times that or --max-size", async () => {
  const features = ["a", "b", "c", "d", "e"];
  const p = await project(
    { ...library, "Cargo.toml": manifest("app", `[features]\n${features.map((name) => `${name} = []`).join("\n")}`) },
    { CARGO_INCREMENTAL: "0" },
  );
  for (const feature of features) {
    await p.cargo(`check --features ${feature}`);
    age(p.root, 2 * day);
  }
  // The units are alike in size, so using three leaves room for one more.
  for (const feature of ["a", "b", "c"]) expect((await p.cargo(`check --features ${feature}`)).compiled).toEqual([]);
  const inOrderOfBuilding = (plan) => plan.units.map((unit) => unit.verdict);

  const first = await planned(p);
  expect(inOrderOfBuilding(first)).toEqual(["used", "used", "used", "dropped", "idle"]);
  expect(await planned(p)).toEqual(first);
  const limited = await planned(p, "--max-size", "1 KiB");
  expect(inOrderOfBuilding(limited)).toEqual(["used", "used", "used", "dropped", "dropped"]);
  expect(limited.notes).toEqual([expect.stringContaining("more than --max-size")]);

  await planned(p, "--apply");
  expect((await p.cargo("check --features e")).compiled).toEqual([]);
  expect((await p.cargo("check --features d")).compiled).toEqual(["app"]);
});

test("a target directory that projects share is not judged by one project's lock file", async () => {
  const p = await project({ ...library, "../other/Cargo.toml": manifest("other"), "../other/src/lib.rs": "" });
  Object.assign(p.env, { CARGO_TARGET_DIR: join(p.base, "shared"), CARGO_INCREMENTAL: "0" });
  await p.cargo("check --manifest-path ../other/Cargo.toml");
  await p.cargo("check");

  expect(await planned(p)).toMatchObject({ droppedBytes: 0, notes: [expect.stringContaining("--lock-file")] });
  expect((await planned(p, "--lock-file", "Cargo.lock", "--lock-file", "../other/Cargo.lock")).droppedBytes).toBe(0);
  expect(verdicts(await planned(p, "--lock-file", "Cargo.lock")).dropped).toEqual(["other (lib other, debug)"]);
});

test("it refuses while cargo builds or when it cannot tell, and cargo waits while it deletes", async () => {
  const p = await project({
    ...library,
    "build.rs": `fn main() {
      std::fs::write("../started", "").unwrap();
      while std::fs::exists("../started").unwrap() { std::thread::sleep(std::time::Duration::from_millis(20)); }
    }`,
  });
  const incremental = join(p.target, "debug/incremental");
  const build = p.cargo("check");
  await vi.waitUntil(() => existsSync(join(p.base, "started")), { timeout: 500_000 });
  const refused = await p.cleaner(["--apply"]);
  const printed = await p.cleaner([]);
  rmSync(join(p.base, "started"));
  await build;
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Cargo holds .*lock, so nothing was deleted/),
  });
  expect(printed.code).toBe(0);

  const withoutFlock = await p.cleaner(["target", "--apply"], { env: { PATH: p.base } });
  expect(withoutFlock).toMatchObject({ code: 1, stderr: expect.stringMatching(/Cannot tell whether.*util-linux/) });
  expect(existsSync(incremental)).toBe(true);

  const log = join(p.base, "log");
  const waiting = withBuildLocks([{ path: join(p.target, "debug"), name: "debug" }], () => {
    const child = spawn("cargo", ["check"], {
      cwd: p.root,
      env: p.env,
      stdio: ["ignore", "ignore", openSync(log, "w")],
    });
    while (!readFileSync(log, "utf8").includes("\n")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    return child;
  });
  expect(await once(waiting, "close")).toEqual([0, null]);
  expect(readFileSync(log, "utf8")).toMatch(/^ +Blocking waiting for file lock/);

  expect((await p.cleaner(["--apply"])).code).toBe(0);
  expect(existsSync(incremental)).toBe(false);
});

test("it deletes nothing through a link, or outside a target directory", async () => {
  const p = await project(library);
  await p.cargo("check");
  await p.cargo("check --release");
  const outside = join(p.base, "outside");
  write(outside, { "precious/file": "mine" });
  for (const name of ["release", "debug/deps"]) {
    renameSync(join(p.target, name), join(outside, name.replace("/", "-")));
    symlinkSync(join(outside, name.replace("/", "-")), join(p.target, name));
  }
  symlinkSync(join(outside, "precious"), join(p.target, "debug/incremental/link"));
  symlinkSync(p.target, join(p.base, "link"));
  p.write({ "Cargo.lock": '[[package]]\nname = "another"\nversion = "1.0.0"' });
  const before = filesBelow(outside);

  const refusal = async (...args) => {
    const { code, stdout, stderr } = await p.cleaner(args);
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    return stderr;
  };
  expect(await refusal("../link/", "--apply")).toContain(
    `is a link, so nothing was deleted. To clean where it leads, name ${p.target}`,
  );
  for (const path of [p.base, outside, "src", "target/debug", "src/lib.rs"]) {
    expect(await refusal(path, "--apply")).toContain("is not a target directory that cargo made");
  }
  expect(await refusal(p.home, "--apply")).toContain("is a Cargo home");
  expect(await refusal("nowhere")).toContain("nowhere does not exist");
  expect(await refusal("--max-size", "lots")).toContain("Give a size such as 500MB");
  expect(await refusal("--lock-file", "Cargo.toml", "--apply")).toContain(
    "does not list packages as a Cargo.lock does",
  );
  expect((await p.cleaner([], { cwd: outside })).stderr).toContain("could not find `Cargo.toml`");
  expect((await p.cleaner([], { env: { PATH: p.base } })).stderr).toContain(
    "Install Rust, or name the target directory",
  );

  expect(verdicts(await planned(p, "--apply"))).toEqual({ dropped: ["app (lib app, debug)", "incremental (debug)"] });
  expect(existsSync(join(p.target, "debug/incremental"))).toBe(false);
  expect(filesBelow(outside)).toEqual(before);
});
