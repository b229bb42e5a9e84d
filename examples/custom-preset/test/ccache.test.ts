import assert from "node:assert/strict";
import { dirname } from "node:path";
import { test } from "node:test";
import { createRepo, type JobResult } from "@cache-presets/core/testing";

const steps = [
  { uses: dirname(import.meta.dirname), id: "cache" },
  { run: "for c in *.c; do ccache cc -c $c; done; cc *.o -o app; ./app", id: "build" },
  { run: "ccache --print-stats", id: "stats" },
];

function compiled(job: JobResult): number {
  return Number(/^cache_miss\t(\d+)/m.exec(job.step("stats").stdout)?.[1]);
}

test("a fresh runner compiles only what changed", async (t) => {
  const repo = await createRepo({
    files: {
      "main.c": '#include <stdio.h>\nint n(void);\nint main(void) { printf("%d", n()); }\n',
      "n.c": "int n(void) { return 1; }\n",
    },
  });
  t.after(() => repo.close());

  const cold = await repo.job({ steps });
  assert.deepEqual([compiled(cold), cold.step("build").stdout, cold.warnings], [2, "1", []]);

  const warm = await repo.job({ steps });
  assert.deepEqual([compiled(warm), warm.step("build").stdout, warm.warnings], [0, "1", []]);
  assert.equal(warm.outputs.cache?.["cache-hit"], "true");
  assert.equal(warm.counts.uploads, 0);

  await repo.commit({ "n.c": "int n(void) { return 2; }\n" });
  const edited = await repo.job({ steps });
  assert.deepEqual([compiled(edited), edited.step("build").stdout], [1, "2"]);
});
