import { readFileSync } from "node:fs";
import { formatBytes } from "@cache-presets/core";
import type { JobContext } from "@cache-presets/core/testing";
import { serverOf } from "../../packages/bazel/test/fixtures/server-pid.ts";
import { releaseAction } from "../../scripts/actions.ts";
import { workIn } from "./replay/units.ts";
import { describeMachine, linkedRepo, requireSuccess, temporaryFolder } from "./rig.ts";
import { table } from "./table.ts";

const PACKAGES = 100;
const OUTPUT_BYTES = 8192;

/** One action makes noise from the package's seed, and each of the others cuts its own piece out of that. */
const RULES = `def _pieces(ctx):
    noise = ctx.actions.declare_file("noise")
    ctx.actions.run_shell(
        inputs = [ctx.file.seed],
        outputs = [noise],
        command = "key=$(sha256sum < $1 | cut -c1-32); head -c $2 /dev/zero | openssl enc -aes-128-ctr -K $key -iv $key > $3",
        arguments = [ctx.file.seed.path, str(ctx.attr.count * ${OUTPUT_BYTES}), noise.path],
    )
    pieces = [ctx.actions.declare_file(str(index)) for index in range(ctx.attr.count)]
    for index, piece in enumerate(pieces):
        ctx.actions.run(
            inputs = [noise],
            outputs = [piece],
            executable = "/bin/dd",
            arguments = ["status=none", "bs=${OUTPUT_BYTES}", "count=1", "skip=%d" % index, "if=" + noise.path, "of=" + piece.path],
        )
    return DefaultInfo(files = depset(pieces))

pieces = rule(_pieces, attrs = {"seed": attr.label(allow_single_file = True), "count": attr.int()})
`;

function workspaceOf(actions: number): Record<string, string> {
  const count = Math.ceil(actions / PACKAGES) - 1;
  const build = `load("//:rules.bzl", "pieces")\npieces(name = "pieces", seed = "seed", count = ${count})\n`;
  const packages = Array.from({ length: PACKAGES }, (_, index) => [
    [`p${index}/BUILD`, build],
    [`p${index}/seed`, `${index}\n`],
  ]);
  return { "MODULE.bazel": "", BUILD: "", "rules.bzl": RULES, ...Object.fromEntries(packages.flat()) };
}

/** Runs the `bazel` on PATH through the remote mode: cold, and then after an edit with each way to download outputs. */
export async function bazelServer(actions: number, say: (line: string) => void): Promise<string> {
  const machine = describeMachine();
  const cache = { uses: await releaseAction("bazel", temporaryFolder()), with: { "remote-cache": true } };
  const repo = await linkedRepo();
  const jobs = [
    { name: "Cold", edit: workspaceOf(actions), outputs: "toplevel" },
    { name: "1% edited, all outputs downloaded", edit: { "p0/seed": "edited\n" }, outputs: "toplevel" },
    { name: "1% edited, none downloaded", edit: { "p1/seed": "edited too\n" }, outputs: "minimal" },
  ];
  const rows: (string | number)[][] = [];
  try {
    for (const { name, edit, outputs } of jobs) {
      await repo.commit(edit);
      let peak = 0;
      const readPeak = (job: JobContext): void => {
        peak = 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${serverOf(job)}/status`, "utf8"))?.[1]);
      };
      const run = `bazel --batch build //... --spawn_strategy=local --remote_download_outputs=${outputs}`;
      const job = await repo.job({ steps: [cache, { run }, readPeak] });
      requireSuccess(job, name);
      if (job.warnings.length > 0) throw new Error(`${name} warned: ${job.warnings.join("\n")}`);
      const { uploads, lookups, downloads, bytesDown } = job.counts;
      const ran = workIn(job.stderr).compiled;
      rows.push([name, ran, uploads, lookups, downloads, formatBytes(bytesDown), formatBytes(peak)]);
      say(`${rows.at(-1)?.join(", ")} (${(job.duration / 1000).toFixed(0)} s)`);
    }
  } finally {
    await repo.close();
  }
  const head = ["Job", "Actions run", "Uploads", "Lookups", "Downloads", "Down", "Server's peak memory"];
  return `${machine}\n\n${table(head, rows)}`;
}
