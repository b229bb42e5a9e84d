// Each job runs three times: on an empty disk, for what is right; on a disk that is never wiped, for the least work;
// and through the action.
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import {
  type CargoJobOptions,
  type CargoRepo,
  cargoRepo,
  compiledIn,
  useRegistry,
  withoutAccessTimes,
} from "./cargo-repo.ts";
import { type Dice, diceFrom, length, seeds } from "./dice.ts";
import { type Member, type Project, randomProject } from "./random-project.ts";

/** One commit's files. */
function change({ texts, modules, folders, optional }: Project, { roll, pick }: Dice) {
  const value = () => pick([`${roll(10)}`, null]);
  return pick([
    { [pick(modules)]: `pub const N: u32 = ${roll(10)};` },
    { [pick(modules)]: `pub const N: u32 = ${roll(1000)};` },
    { [pick(texts)]: `${roll(10)}` },
    { [pick(texts)]: `${roll(10)}`, [pick(texts)]: `${roll(1000)}` },
    { [`${pick(folders)}/f${roll(2)}`]: value() },
    { [pick(optional)]: value() },
    { link: { link: pick([...texts, ...folders]) } },
    { "python/tool.py": `${roll(1000)}` },
    {},
  ]);
}

/** What an unusual job does before and after its build. */
function oddity(
  { texts, folders }: Project,
  { roll, pick }: Dice,
): { first?: string; last?: string; options?: CargoJobOptions } {
  const [text, stray] = [pick(texts.filter((path) => !path.startsWith("seeds/"))), `${pick(folders)}/stray`];
  return pick([
    { first: `printf j${roll(10)} > ${text}`, last: "git checkout -q ." },
    { first: `printf j > ${stray}`, last: `rm ${stray}` },
    { first: "git ls-files -z | xargs -0 cat > /dev/null 2>&1 || true" },
    { first: "git status > /dev/null; ls -R > /dev/null" },
    { first: `cargo build -p ${pick(["one", "two", "three"])}` },
    { first: "cargo check -p app" },
    { last: `mkdir ${pick(folders)}/__pycache__; find . -name __pycache__ -delete` },
    { last: "false" },
    { options: { job: "other" } },
    { options: { before: [{ run: "git ls-files -z | xargs -0 touch -c -h -t 200101010000" }] } },
  ]);
}

/** These members, and all that depend on them. Members come after what they need. */
function withDependents(members: readonly Member[], wanted: (member: Member) => boolean): string[] {
  const names: string[] = [];
  for (const member of members)
    if (wanted(member) || member.needs.some((name) => names.includes(name))) names.push(member.name);
  return names;
}

async function without(repo: CargoRepo, { prepare }: Project, run: string, slot: "clean" | "kept") {
  const steps = [useRegistry(repo.registry), { run: `${prepare}; ${run}` }];
  const job = await repo.plainJob({ steps, slot, keepDisk: slot === "kept", env: { CARGO_INCREMENTAL: "0" } });
  return { ...job, compiled: compiledIn(job.stderr) };
}

test.each(seeds)(
  "in random project %i, every job gives what a clean build gives, for no more work than its scripts and macros call for",
  { timeout: length * 120_000 },
  async (seed) => {
    const dice = diceFrom(seed + 1000);
    const project = randomProject(dice);
    const blind = seed % 3 === 2;
    const repo = await cargoRepo(project.files, { crates: project.crates });
    onTestFinished(repo.close);
    const incremental = seed % 4 === 1;
    const inputs = { store: `dir:${join(repo.path, "..", "store")}`, "cache-on-failure": true, incremental };
    const history = [JSON.stringify(project.files, null, 1)];
    const work = { ours: 0, kept: 0, clean: 0, keptWrong: 0 };
    let calm = false;
    let followsOwn = false;

    for (let step = 0; step <= length; step++) {
      const files = step === 0 ? {} : change(project, dice);
      await repo.commit(files);
      const odd = step > 0 && dice.roll(4) === 0;
      const { first = "true", last = "true", options = {} } = odd ? oddity(project, dice) : {};
      const run = `${first}; ${project.show}; ${last}`;
      history.push(`${JSON.stringify(files)} ${JSON.stringify(options)} ${run}`);
      const before = [{ run: project.prepare }, ...(options.before ?? []), ...(blind ? [withoutAccessTimes] : [])];

      const ours = await repo.job(run, { ...options, before, with: inputs, troubled: true });
      const clean = await without(repo, project, run, "clean");
      const kept = await without(repo, project, run, "kept");

      history.push(ours.log);
      const story = history.join("\n");
      expect(clean.stdout, story).toContain(" | ");
      expect([ours.stdout, ours.status, ours.warnings], story).toEqual([clean.stdout, clean.status, []]);
      const unread = Object.keys(files).every((path) => path === "python/tool.py" && !blind);
      const excused = withDependents(
        project.members,
        (member) => member.restless || (member.runsCode && !(unread && calm)),
      );
      const needless = ours.compiled.filter((name) => !kept.compiled.includes(name) && !excused.includes(name));
      if (followsOwn && !odd) expect(needless, story).toEqual([]);
      // The kept workspace has what another job built, and our snapshot has not.
      followsOwn = options.job === undefined;
      // What an unusual job leaves may rest on the whole checkout, until it is built again.
      calm = !odd && (step === 0 || calm);
      if (step === 0) continue;
      work.ours += ours.compiled.length;
      work.kept += kept.compiled.length;
      work.clean += clean.compiled.length;
      work.keptWrong += Number(kept.stdout !== clean.stdout);
    }
    // A cache that never gave anything back would pass most of the above.
    const restless = withDependents(project.members, (member) => member.restless);
    if (restless.length < project.members.length) expect(work.ours).toBeLessThan(work.clean);
    console.log(`Project ${seed}: ${JSON.stringify({ warmJobs: length, blind, incremental, ...work })}`);
  },
);
