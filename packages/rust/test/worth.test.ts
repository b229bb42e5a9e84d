import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { cargoRepo, oneCrate, printing } from "./cargo-repo.ts";

const ASSET = 10e6;

test("a large crate that the last four commits edited is not uploaded, and is kept again once it rests", async () => {
  const main = (n: number) => ({
    "src/main.rs": printing(`${n} + std::hint::black_box(include_bytes!("../asset")).len()`),
  });
  const repo = await cargoRepo({ ...oneCrate, ...main(0), asset: randomBytes(ASSET) });
  onTestFinished(repo.close);
  const after = async (files) => {
    await repo.commit(files);
    return repo.job("cargo run");
  };
  for (const n of [0, 1, 2, 3]) await after(main(n));

  const edited = await after(main(4));

  expect([edited.stdout, edited.compiled]).toEqual([`${ASSET + 4}\n`, ["app"]]);
  expect(edited.counts.bytesUp).toBeLessThan(ASSET / 5);
  expect(edited.summary).toMatch(/left out .*app/i);

  let job = edited;
  for (let rest = 0; rest < 5 && job.compiled.length > 0; rest++) job = await after({ "README.md": `${rest}` });
  expect([job.stdout, job.compiled]).toEqual([`${ASSET + 4}\n`, []]);
});
