import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { planHome } from "../src/index.ts";
import { age, day, host, manifest, project, verdicts, write } from "./cargo.ts";

function remove(units) {
  for (const path of units.flatMap((unit) => unit.paths)) rmSync(path, { recursive: true });
}

test("what a lock file names is enough for an offline build, and the rest is dropped", async () => {
  const p = await project({ "src/lib.rs": "" });
  const url = (name) => pathToFileURL(join(p.base, name)).href;
  const library = (name, text = "") => ({ "Cargo.toml": manifest(name), "src/lib.rs": text });
  for (const name of ["MixedCase", "plan9-only", "tool"]) p.publish(name, "1.0.0");
  p.publish("sha-1", "1.0.0");
  p.commit("inner", { "deep.rs": "" });
  p.commit("middle", { README: "" }, { inner: "../inner" });
  p.commit("Outer.git", library("outer", '#[path = "../sub dir/inner/deep.rs"] mod deep;'), {
    "sub dir": url("middle"),
  });
  p.commit("fork/Outer.git", library("outer"));
  p.commit("unused-patch", library("unused-patch"));
  const depend = (lines) =>
    p.write({
      "Cargo.toml": manifest(
        "app",
        `[dependencies]\nMixedCase = "1"\n${lines}\n[target.'cfg(target_os = "plan9")'.dependencies]\nplan9-only = "1"
        [patch.crates-io]\nunused-patch = { git = "${url("unused-patch")}" }`,
      ),
    });
  p.publish("sha-1", "1.1.0+extra-1.0.0");
  depend(`tool = "1"\nsha-1 = "=1.0.0"\nouter = { git = "${url("fork/Outer.git")}" }`);
  await p.cargo(`fetch --target ${host}`);
  depend(`sha-1 = "1.1"\nouter = { git = "${url("Outer.git")}" }`);
  await p.cargo("check");
  write(p.home, { "credentials.toml": "[registry]", "registry/cache/notes.txt": "" });

  const options = { home: p.home, locked: p.locked() };
  const expected = {
    needed: [
      expect.stringMatching(/^127\.0\.0\.1-\w+ \(index\)$/),
      "MixedCase 1.0.0",
      "inner (git)",
      "middle (git)",
      "mixedcase (index entry)",
      "outer (git)",
      "plan9-only (index entry)",
      "sha-1 (index entry)",
      "sha-1 1.1.0+extra-1.0.0",
      "unused-patch (git)",
    ],
    dropped: ["outer (git)", "sha-1 1.0.0", "tool (index entry)", "tool 1.0.0"],
  };
  expect(verdicts(planHome(options))).toEqual(expected);
  expect(planHome({ ...options, allCrates: true }).droppedBytes).toBe(0);
  expect(planHome({ home: p.home }).droppedBytes).toBe(0);

  // As after a restore: nothing is checked out, so only the databases know of submodules.
  remove(planHome({ ...options, unpacked: true }).units.filter((unit) => unit.kind === "unpacked"));
  expect(verdicts(planHome(options))).toEqual(expected);
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("PATH", "");
  expect(verdicts(planHome(options)).dropped).toEqual(["sha-1 1.0.0", "tool (index entry)", "tool 1.0.0"]);
  vi.unstubAllEnvs();

  // Without a lock file, use decides.
  age(p.home, 3 * day);
  const use = { sinceMs: Date.now() - day, shown: true };
  expect(Object.keys(verdicts(planHome({ home: p.home, use })))).toEqual(["idle"]);
  await p.cargo("check --offline");
  expect(verdicts(planHome({ home: p.home, use }))).toEqual({ used: expected.needed, idle: expected.dropped });
  const blind = verdicts(planHome({ home: p.home, use: { ...use, shown: false } }));
  expect(blind.idle).toEqual(["sha-1 1.0.0", "tool 1.0.0"]);
  expect(blind.used).toEqual(expect.arrayContaining(["MixedCase 1.0.0", "outer (git)", "unused-patch (git)"]));

  remove(planHome({ ...options, unpacked: true }).units.filter((unit) => unit.verdict === "dropped"));
  rmSync(p.target, { recursive: true });
  expect((await p.cargo("check --offline --locked")).compiled).toEqual(["MixedCase", "app", "outer", "sha_1"]);
});

test("an empty home has no units", async () => {
  const p = await project({});
  expect(planHome({ home: p.home, locked: [], unpacked: true }).units).toEqual([]);
});
