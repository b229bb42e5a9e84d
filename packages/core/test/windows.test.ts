// Node on Windows, as far as its known differences can be played here.
import * as fs from "node:fs";
import { basename, join } from "node:path";
import { expect, test, vi } from "vitest";
import { definePreset } from "../src/index.ts";
import { linkType } from "../src/snapshot/links.ts";
import { machine, read } from "./fixtures/disk.ts";

const windows = await vi.hoisted(async () => {
  const held = new Set<string>();
  // The library that renames is not among the modules that vitest mocks.
  const { default: real } = await import("node:fs");
  const { renameSync } = real;
  real.renameSync = (from, to) => {
    if (held.delete(`${to}`.split("/").at(-1))) throw Object.assign(new Error("EPERM: rename"), { code: "EPERM" });
    renameSync(from, to);
  };
  return { held };
});

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  const refuse = (syscall) => Object.assign(new Error(`EPERM: ${syscall}`), { code: "EPERM", syscall });
  return {
    ...real,
    mkdirSync(path, options) {
      if (options?.recursive && basename(`${path}`) === "D:" && real.existsSync(path)) throw refuse("mkdir");
      return real.mkdirSync(path, options);
    },
  };
});

vi.mock("../src/system/writing.ts", async (original) => {
  const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32");
  return original().finally(() => platform.mockRestore());
});

test("a root directly below a drive is restored, though a virus scanner holds it for a moment", async () => {
  const preset = definePreset({
    name: "drive",
    description: "",
    layers: ({ resolve }) => [{ name: "out", kind: "build", roots: [{ name: "out", path: resolve("D:/_cache") }] }],
  });
  const { job, start } = machine();
  await job(preset, { outputs: { "D:/_cache/file": "built" } });
  windows.held.add("_cache");

  const warm = await start(preset, { before: (workspace) => fs.mkdirSync(join(workspace, "D:")) });

  expect([warm.warn, read(warm.workspace), windows.held.size]).toEqual([[], { "D:/_cache/file": "built" }, 0]);
});

test("a link is a folder's if it will lead to one, in the snapshot or on the disk", () => {
  const link = (target) => ({ type: "link", target });
  const coming = new Map(
    Object.entries({
      "/out/lib": { type: "directory" },
      "/out/file": { type: "file" },
      "/out/by-link": link("absolute"),
      "/out/absolute": link("/out/lib"),
      "/out/outside": link(import.meta.dirname),
      "/out/to-file": link("file"),
      "/out/loop": link("loop"),
    }),
  );
  const links = [...coming].filter(([, { type }]) => type === "link").map(([path]) => path);

  expect(links.filter((path) => linkType(path, coming) === "dir")).toEqual([
    "/out/by-link",
    "/out/absolute",
    "/out/outside",
  ]);
});
