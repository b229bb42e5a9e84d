import { execFileSync } from "node:child_process";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { definePreset } from "../src/index.ts";
import { roundTimes, setTime } from "../src/system/times.ts";
import { machine, scratch } from "./fixtures/disk.ts";

const SOME_TIME = 1_790_000_000_123_456_000n;

test("rounding never makes unequal times equal", () => {
  const times = [9_999n, 5_999n, 5_901n, 5_901n, 6_900n];
  expect(times.map(roundTimes(times))).toEqual([9, 5, 4, 4, 6]);
  expect(times.map(roundTimes(times, 5))).toEqual([5, 3, 2, 2, 4]);
});

test("a time never comes back later than it was, and stays put from then on", () => {
  const file = join(scratch(), "file");
  writeFileSync(file, "");
  const restored = (time) => {
    setTime(file, roundTimes([time])(time));
    return statSync(file, { bigint: true }).mtimeNs;
  };
  for (let time = SOME_TIME; time < SOME_TIME + 4000n; time += 25n) {
    const first = restored(time);
    expect(Number(time - first)).toSatisfy((lost) => lost >= 0 && lost < 2000);
    expect(restored(first)).toBe(first);
  }
});

test("on Windows, each time that we record is one that Node can set", async () => {
  vi.resetModules();
  const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32");
  onTestFinished(() => platform.mockRestore());
  const windows = await import("../src/system/times.ts");
  // libuv adds the ticks since 1601 in a float, which at that size counts in sixteens.
  const TICKS = 116_444_736_000_000_000n;
  const set = (time) => (BigInt(Number(windows.asSeconds(time)) * 1e7 + Number(TICKS)) - TICKS) * 100n;
  const times = Array.from({ length: 500 }, (_, index) => SOME_TIME + BigInt(index * index) * 100n);

  const rounded = times.map(windows.roundTimes(times));

  expect(rounded.map((time) => windows.toMicroseconds(set(time)))).toEqual(rounded);
  expect(new Set(rounded).size).toBe(times.length);
  expect(rounded.filter((time, index) => set(time) > times[index])).toEqual([]);
});

test("Ninja rebuilds nothing after a restore, and after an edit only what reads it", async () => {
  ensureDebianPackages("ninja-build");
  const names = Array.from({ length: 24 }, (_, index) => `part${index}`);
  const files = {
    ...Object.fromEntries(names.map((name) => [`src/${name}`, name])),
    "src/header": "",
    "src/build.ninja": `builddir = out
rule copy
  command = cat $in > $out && echo "$out: src/header" > $out.d && sleep 0.005
  description = built $out
  depfile = $out.d
  deps = gcc
${names.map((name) => `build out/${name}: copy src/${name}\n`).join("")}build out/all: copy out/${names.join(" out/")}\n`,
  };
  const preset = definePreset({
    name: "ninja",
    description: "",
    layers: ({ resolve }) => [
      {
        name: "out",
        kind: "build",
        roots: [{ name: "out", path: resolve("out") }],
        sources: { roots: [resolve("src")] },
      },
    ],
  });
  const { start } = machine();
  async function built(edits = {}) {
    const job = await start(preset, { files: { ...files, ...edits } });
    const log = execFileSync("ninja", ["-f", "src/build.ninja", "-j2"], { cwd: job.workspace, encoding: "utf8" });
    expect((await job.finish()).warn).toEqual([]);
    return log.match(/(?<=built out\/)\w+/g) ?? [];
  }

  expect(await built()).toHaveLength(25);
  expect(await built()).toEqual([]);
  expect(await built({ "src/part3": "edited" })).toEqual(["part3", "all"]);
  expect(await built({ "src/part3": "edited" })).toEqual([]);
});
