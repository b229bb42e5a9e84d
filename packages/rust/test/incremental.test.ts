import { expect, onTestFinished, test } from "vitest";
import { cargoRepo, oneCrate, printing } from "./cargo-repo.ts";

const ON = { with: { incremental: true }, before: [{ run: 'echo CARGO_INCREMENTAL=0 >> "$GITHUB_ENV"' }] };
const SESSIONS = "(find target -path '*/incremental/*' -name 's-*' -type d 2> /dev/null || true) | wc -l";
const module = (n: number) => `#[inline(never)] pub fn n() -> u32 { ${n} }\n`;

async function project(files = {}) {
  const repo = await cargoRepo({
    ...oneCrate,
    "src/main.rs": `mod a; mod b;\n${printing("a::n() + b::n()")}`,
    "src/a.rs": module(10),
    "src/b.rs": module(1),
    ...files,
  });
  onTestFinished(repo.close);
  return repo;
}

test("rustc reuses its earlier work after an edit, and only its newest session is kept", async () => {
  const repo = await project();
  await repo.job("cargo run", ON);
  // rustc links the objects that it reuses into the new session, which is the one with a new record of queries.
  const reused = `for new in $(find target -name dep-graph.bin -newer "$RUNNER_TEMP/start"); do
    find "$(dirname "$new")" -name '*.o' ! -newer "$RUNNER_TEMP/start"; done | grep -c .`;

  for (const n of [2, 3]) {
    await repo.commit({ "src/b.rs": module(n) });
    const job = await repo.job(`${SESSIONS}; touch "$RUNNER_TEMP/start"; cargo run; ${reused}`, ON);

    const [sessions, printed, objects] = job.stdout.split("\n").map(Number);
    expect([job.env.CARGO_INCREMENTAL, job.compiled, sessions, printed]).toEqual(["1", ["app"], 1, 10 + n]);
    expect(objects).toBeGreaterThan(0);
  }
  const same = await repo.job("cargo run", ON);
  expect([same.stdout, same.compiled, same.counts.uploads]).toEqual(["13\n", [], 0]);
});

test("a tag, and a job without the input, get the dependencies and none of rustc's state", async () => {
  const repo = await project();
  await repo.job("cargo run", ON);
  await repo.tag("v1");

  for (const options of [{ with: ON.with, ref: "v1" }, {}]) {
    const job = await repo.job(`cargo run; ${SESSIONS}`, options);

    expect([job.env.CARGO_INCREMENTAL, job.compiled, job.stdout]).toEqual(["0", ["app"], "11\n0\n"]);
  }
});

test("the state of a crate that was compiled with a secret is not saved", async () => {
  const repo = await project({ "src/b.rs": 'pub fn n() -> u32 { env!("DEPLOY_TOKEN").len() as u32 }' });
  const options = { ...ON, env: { DEPLOY_TOKEN: "a-long-secret-value" }, troubled: true };
  await repo.job("cargo run", options);

  const job = await repo.job(`grep -rl a-long-secret target || true; ${SESSIONS}; cargo run`, options);

  expect([job.stdout, job.compiled]).toEqual(["0\n29\n", ["app"]]);
});
