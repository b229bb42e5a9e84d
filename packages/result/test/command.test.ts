import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "@cache-presets/core/bundle";
import { createRepo } from "@cache-presets/core/testing";
import { beforeAll, expect, onTestFinished, test } from "vitest";

const out = mkdtempSync(join(tmpdir(), "command-"));

beforeAll(async () => {
  await bundle({ entries: { main: fileURLToPath(new URL("../../cli/src/main.ts", import.meta.url)) }, out });
  return () => rmSync(out, { recursive: true });
});

async function laptop() {
  const repo = await createRepo({ files: { "src/a.c": "a", "lib/b.c": "b", "notes.md": "", ".gitignore": "*.o\n" } });
  onTestFinished(() => repo.close());
  const home = join(dirname(repo.path), "home");
  mkdirSync(home);
  return {
    repo,
    home,
    write: (name, text) => writeFileSync(join(repo.path, name), text),
    run(flags = [], script = "", cwd = repo.path) {
      const args = [join(out, "main.js"), "run", "result", ...flags, "--", "sh", "-c", `echo ran; ${script}`];
      const env = { PATH: process.env.PATH, HOME: home };
      const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
      return { code: status, ran: stdout === "ran\n", stderr };
    },
  };
}

test("a command that passed is skipped until one of its files, or the command, changes", async () => {
  const { write, run } = await laptop();
  const files = ["--files", "src/**", "lib/**"];

  expect(run(files)).toMatchObject({ code: 0, ran: true });
  write("notes.md", "more");
  expect(run(files)).toMatchObject({ code: 0, ran: false });
  expect(run(files, "true")).toMatchObject({ ran: true, stderr: expect.stringContaining("command changed") });
  write("lib/b.c", "c");
  expect(run(files, "true")).toMatchObject({ ran: true, stderr: expect.stringContaining("files lib/** changed") });
});

test("a failure keeps its exit code, and is replayed only if recorded", async () => {
  const { run } = await laptop();

  expect(run([], "exit 7")).toMatchObject({ code: 7, ran: true });
  expect(run(["--record-failures"], "exit 7")).toMatchObject({ code: 7, ran: true });
  expect(run([], "exit 7")).toMatchObject({ code: 1, ran: false, stderr: expect.stringContaining("--force") });
  expect(run(["--force"], "exit 7")).toMatchObject({ code: 7, ran: true });
});

test("by default uncommitted work counts, and the folder, but not ignored files or the store", async () => {
  const { repo, write, run } = await laptop();
  const ran = (cwd) => run(["--store", `dir:${join(repo.path, "verdicts")}`], "", cwd).ran;
  ran();

  write("a.o", "built");
  expect(ran()).toBe(false);
  expect(ran(join(repo.path, "lib"))).toBe(true);
  write("src/a.c", "edited");
  expect(ran()).toBe(true);
  write("src/a.c", "edited again");
  expect(ran()).toBe(true);
  write("new file.c", "");
  expect([ran(), ran()]).toEqual([true, false]);
  rmSync(join(repo.path, "lib/b.c"));
  expect(ran()).toBe(true);
});

test("an edit inside a submodule counts", async () => {
  const [{ repo, write, run }, library] = [await laptop(), await laptop()];
  await repo.git("submodule", "add", library.repo.path, "vendor");
  await repo.commit();
  write("vendor/src/a.c", "one");
  expect([run().ran, run().ran]).toEqual([true, false]);

  write("vendor/src/a.c", "two");

  expect(run().ran).toBe(true);
});

test("a file edited while the command runs leaves no verdict, but new output does no harm", async () => {
  const { repo, write, run } = await laptop();

  expect(run([], "echo fixed > src/a.c").stderr).toContain("files changed while the command ran");
  write("src/a.c", "a");
  expect(run([], "echo fixed > src/a.c").ran).toBe(true);

  run([], "touch src/output");
  rmSync(join(repo.path, "src/output"));
  expect(run([], "touch src/output").ran).toBe(false);
});

test("outside git the command runs, with a warning that asks for --files, and with them it is skipped", async () => {
  const { home, run } = await laptop();
  writeFileSync(join(home, "a.c"), "");

  expect(run([], "", home)).toMatchObject({ code: 0, ran: true, stderr: expect.stringMatching(/warning: .*--files/) });
  expect([run(["--files", "*.c"], "", home).ran, run(["--files", "*.c"], "", home).ran]).toEqual([true, false]);
});

test("two projects without git each have their own verdicts, unless they are given one name", async () => {
  const { home, run } = await laptop();
  const folders = ["one", "two"].map((name) => join(home, name));
  for (const folder of folders) {
    mkdirSync(folder);
    writeFileSync(join(folder, "a.c"), "");
  }
  const ran = (...flags) => folders.map((folder) => run([...flags, "--files", "*.c"], "", folder).ran);

  expect(ran()).toEqual([true, true]);
  expect(ran("--repository", "org/app")).toEqual([true, false]);
});

test("a folder that the repository around it ignores gets no verdict from that repository's commit", async () => {
  const { repo, run } = await laptop();
  mkdirSync(join(repo.path, "project.o"));

  expect(run([], "", join(repo.path, "project.o")).stderr).toMatch(/ignores this folder.*Nothing will be recorded/);
});
