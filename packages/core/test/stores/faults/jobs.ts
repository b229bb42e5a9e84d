import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { expect } from "vitest";
import { bundleAction } from "../../../src/bundle/index.ts";
import { createRepo, type RunningStep } from "../../../src/testing/index.ts";
import { scratchFolder } from "../../../src/testing/scratch.ts";
import { read, write } from "../../fixtures/disk.ts";
import type { Desk } from "../fixture.ts";
import { PACK_BYTES, type Target } from "../targets.ts";
import { tiny } from "./preset.ts";

const action = scratchFolder("tiny-action-");
const [entry, preset] = ["action.ts", "preset.ts"].map((name) => join(import.meta.dirname, name));
await bundleAction({ action: tiny, entry, extraEntries: [preset], out: action.path });
// By Node's own `import`, since vitest's would transform the bundle.
writeFileSync(join(action.path, "load.cjs"), 'module.exports = import("./dist/preset.js");');
const bundled: typeof import("./preset.ts") = await createRequire(import.meta.url)(join(action.path, "load.cjs"));
// Loading the bundle is much of a job's cost.
const compiled = { NODE_COMPILE_CACHE: join(action.path, "compiled") };
const repo = await createRepo({ env: compiled });

export const closeJobs = () => repo.close().then(action.remove);

interface RunnerOptions {
  timeout?: string;
  onStart?(step: RunningStep): void;
  beforeSave?(): Promise<unknown>;
}

/** Jobs on one store. Each notes which build it found in `out/`, and then makes one. */
export function jobsOn(desk: Desk, target: Target) {
  const noise = (seed: string) =>
    createHash("shake256", { outputLength: PACK_BYTES * 2 })
      .update(`${desk.path}${seed}`)
      .digest("base64");
  const inputs = { ...target.inputs, "shared-key": "all" };
  const tree = (build: string): Record<string, string> => ({
    "deps/library": noise("library"),
    [`deps/for ${build}`]: noise(`for ${build}`),
    "app/binary": noise(build).padEnd(300_000, "."),
    "app/name": build,
  });

  /** A build's name if `out/` is exactly that build, and otherwise what it holds. */
  function work(workspace: string, build: string): string {
    const out = join(workspace, "out");
    const found = read(out);
    const name = found["app/name"];
    const wanted = tree(build);
    for (const file of Object.keys({ ...found, ...wanted })) {
      if (found[file] !== wanted[file]) write(out, { [file]: wanted[file] ?? null });
    }
    return name && isDeepStrictEqual(found, tree(name)) ? name : Object.keys(found).join() || "nothing";
  }

  return {
    /** Through the action, as a runner would. A step that fails does not keep the next from running. */
    async onRunner(build: string, options: RunnerOptions) {
      let found = "";
      const step = { uses: action.path, with: { ...inputs, timeout: options.timeout }, onStart: options.onStart };
      const result = await repo.job({
        slot: randomUUID(),
        checkout: false,
        env: target.env,
        steps: [
          { ...step, id: "cache", continueOnError: true },
          ({ workspace }) => {
            found = work(workspace, build);
            return options.beforeSave?.();
          },
        ],
      });
      return { ...result, found };
    },

    /** In this process, which costs a fraction. It must meet no trouble worth a warning. */
    async quietly(build: string) {
      const disk = join(desk.path, randomUUID());
      const [workspace, jobFolder] = [join(disk, "work"), join(disk, "temp")];
      mkdirSync(workspace, { recursive: true });
      const { NODE_OPTIONS: _, ...env } = target.env;
      const host = bundled.terminalHost({
        inputs: { ...inputs, ref: "main" },
        env: {
          ...env,
          ...compiled,
          PATH: process.env.PATH,
          HOME: disk,
          GITHUB_ACTIONS: "true",
          GITHUB_REPOSITORY: "octo/app",
        },
        workspace,
        jobFolder,
        stateFile: join(disk, "state"),
      });
      const warnings: string[] = [];
      Object.assign(host.log, { info: () => undefined, warn: (line: string) => warnings.push(line) });
      await bundled.tiny.main(host);
      const found = work(workspace, build);
      await bundled.tiny.post(host, "success");
      expect(warnings).toEqual([]);
      return { found, hit: host.outputs["cache-hit"] === "true" };
    },
  };
}
