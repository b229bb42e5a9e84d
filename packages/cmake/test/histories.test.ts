import { expect, test } from "vitest";
import { randomNumbers } from "../../go/test/random.ts";
import { cmakeRepo, GENERATORS } from "./fixture.ts";
import { CHOICES, filesOf, START, scriptOf } from "./project.ts";

/** A kept workspace sees these. It may miss the others. */
const EDITS = ["lib", "main", "header", "table", "plugin", "readme"];

const seeds = Array.from(
  { length: Number(process.env.HISTORIES ?? 1) },
  (_, seed) => seed + Number(process.env.FIRST_HISTORY ?? 0),
);
const length = Number(process.env.HISTORY_LENGTH ?? 12);

// Each job is held against a clean build: what its program prints, and the names in its build folder.
test.runIf(process.env.HISTORIES).each(seeds)("random history %i", async (seed) => {
  const { below, pick } = randomNumbers(seed);
  const repo = await cmakeRepo(GENERATORS[seed % 2], filesOf(START));
  let state = START;
  /** Whether the last job saved all of this state, in the usual place. */
  let isSaved = false;
  for (let index = 0; index < length; index++) {
    const names = Array.from({ length: below(3) }, () => pick(below(2) ? EDITS : Object.keys(CHOICES)));
    const before = state;
    state = { ...state, ...Object.fromEntries(names.map((name) => [name, pick(CHOICES[name])])) };
    const odd =
      below(4) > 0
        ? {}
        : pick([{ slot: "moved" }, { job: "other" }, { pullRequest: 1 }, { with: { "save-if": false } }]);
    const partly = below(8) === 0;
    const story = JSON.stringify({ index, names, odd, partly, state });
    const isComparable =
      isSaved && Object.keys(odd).length === 0 && !partly && names.every((name) => EDITS.includes(name));
    const kept = (at) => repo.run(scriptOf(at), { cached: false, slot: "kept", keepDisk: at === state });
    if (isComparable) await kept({ ...before });
    await repo.commit(filesOf(state));
    if (partly) await repo.run(scriptOf(state).replace(/--build build.*/s, "--build build --target lib"));

    const ours = await repo.run(scriptOf(state), odd);
    const clean = await repo.run(scriptOf(state), { cached: false, slot: "clean" });

    expect(ours.printed, `${story}\n${ours.log}`).toBe(clean.printed);
    if (isComparable)
      expect((await kept(state)).compiled, `${story}\n${ours.log}`).toEqual(expect.arrayContaining(ours.compiled));
    isSaved = Object.keys(odd).length === 0;
  }
});
