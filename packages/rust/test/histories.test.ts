import type { Files } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { type CargoJobOptions, type CargoRepo, cargoRepo, manifest, printing } from "./cargo-repo.ts";
import { type Dice, diceFrom, length, seeds } from "./dice.ts";
import { folderScript, silentMacros } from "./silent-macros.ts";

const constant = (value: number | string) => `pub const S: &str = "${value}";\n`;

/** Rust files that cargo knows of. */
const MODULES = [
  "base/src/a.rs",
  "base/src/b.rs",
  "base/variants/one/m.rs",
  "base/variants/two/m.rs",
  "patched/src/lib.rs",
];
/** Folders that a macro lists, that a build script reads in silence, and that one declares. */
const FOLDERS = ["base/pages", "mid/undeclared", "mid/pages", "app/watched"];

/** A program that prints every file above. With an even seed, its package is the workspace's root. */
function project(seed: number): { files: Files; app: string; texts: string[]; folders: string[] } {
  const app = seed % 2 === 0 ? "" : "app/";
  const up = app && "../";
  const folders = FOLDERS.map((folder) => folder.replace("app/", app));
  const workspace = `[workspace]\nmembers = ["${app || "."}"]\nexclude = ["patched"]\nresolver = "2"\n[profile.dev]\ndebug = false\n[patch.crates-io]\ndep = { path = "patched" }\n`;
  const appManifest = manifest("app", `mid = { path = "${up}mid" }\nsilent = { path = "${up}silent" }`);
  const texts = ["base/note.md", "base/data.txt", "shared.txt"];
  const files = {
    ...silentMacros,
    ...Object.fromEntries(MODULES.map((path, index) => [path, constant(index)])),
    ...Object.fromEntries([...texts, ...folders.map((folder) => `${folder}/keep`)].map((path) => [path, "0"])),
    ".gitignore": "target\n",
    "README.md": "0",
    ...(app ? { "Cargo.toml": workspace, "app/Cargo.toml": appManifest } : { "Cargo.toml": appManifest + workspace }),
    [`${app}build.rs`]: folderScript("watched", "cargo:rerun-if-changed=watched"),
    [`${app}src/main.rs`]: printing(`[&mid::all(), env!("FOLDER"), silent::read!("${up}shared.txt")].join(" ")`),
    "mid/Cargo.toml": manifest("mid", 'base = { path = "../base" }\nsilent = { path = "../silent" }'),
    "mid/build.rs": folderScript("undeclared"),
    "mid/src/lib.rs": 'pub fn all() -> String { [&base::all(), env!("FOLDER"), silent::read!("pages")].join(" ") }',
    "base/Cargo.toml": manifest("base", 'dep = "1"\nsilent = { path = "../silent" }'),
    "base/src/lib.rs": `mod a; mod b; mod linked; #[path = "folder/m.rs"] mod behind;
      pub fn all() -> String {
        [a::S, b::S, linked::S, behind::S, dep::S, include_str!("../note.md"), silent::read!("data.txt"), silent::read!("pages")].join(" ")
      }`,
    "base/src/linked.rs": { link: "../variants/one/m.rs" },
    "base/src/folder": { link: "../variants/two" },
    "patched/Cargo.toml": manifest("dep", "", "1.0.0"),
  };
  return { files, app, texts, folders };
}

type Project = ReturnType<typeof project>;

/** Makes one random change to the repository, and says what it was. */
async function change(
  repo: CargoRepo,
  { texts, folders }: Project,
  { roll, pick }: Dice,
  start: string,
): Promise<string> {
  const commit = async (files: Files) => `${await repo.commit(files)} ${JSON.stringify(files)}`;
  const read = async (path: string) => repo.git("show", `HEAD:${path}`);
  const loose = (await repo.git("ls-files", ...folders)).split("\n").filter((path) => !path.endsWith("/keep"));
  const newFile = () => `${pick(folders)}/f${roll(3)}`;
  const add = () => commit({ [newFile()]: `${roll(10)}` });
  return pick([
    () => commit({ [pick(MODULES)]: constant(roll(10)) }),
    () => commit({ [pick(MODULES)]: constant(roll(1000)) }),
    () => commit({ [pick([...texts, ...folders.map((folder) => `${folder}/keep`)])]: `${roll(10)}` }),
    () => commit({ "README.md": `${roll(10)}` }),
    () => commit({ [pick(["base/data.txt", "base/pages/keep", "mid/pages/keep"])]: `${roll(1000)}` }),
    add,
    add,
    () => (loose.length > 0 ? commit({ [pick(loose)]: null }) : add()),
    async () => {
      const from = pick(loose);
      return from ? commit({ [from]: null, [newFile()]: await read(from) }) : add();
    },
    async () => commit({ "base/src/a.rs": await read("base/src/b.rs"), "base/src/b.rs": await read("base/src/a.rs") }),
    () =>
      commit({
        "base/src/linked.rs": pick([
          { link: "../variants/one/m.rs" },
          { link: "folder/m.rs" },
          { link: "a.rs" },
          constant("L"),
        ]),
      }),
    () => commit({ "base/src/folder": { link: `../variants/${pick(["one", "two"])}` } }),
    async () => {
      const earlier = pick([start, ...(await repo.git("rev-list", `${start}..HEAD`)).split("\n").filter(Boolean)]);
      await repo.git("read-tree", "-u", "--reset", earlier);
      return `${await repo.commit()} reverts to ${earlier}`;
    },
    async () => {
      const branch = pick(["main", "feature", "fix"]);
      await repo.branch(branch);
      return `switch to ${branch}`;
    },
  ])();
}

/** Prints what the program says with the cache, and then what it says after a clean build. */
const COMPARE = 'cargo run -p app; cargo run -q -p app --target-dir "$(mktemp -d "$RUNNER_TEMP/clean-XXXX")"';

function randomJob({ texts, folders }: Project, { roll, pick }: Dice): { script: string; options: CargoJobOptions } {
  const module = pick(MODULES);
  const edit = `echo '${constant(`j${roll(10)}`).trim()}' > ${module}`;
  const stray = `${pick(folders)}/stray`;
  const script = pick([
    COMPARE,
    "cargo build -p base",
    "cargo check -p mid",
    "true",
    `${edit}; ${COMPARE}`,
    `${COMPARE}; ${edit}`,
    `${edit}; ${COMPARE}; git checkout -q .`,
    `cp -p ${module} "$RUNNER_TEMP/old"; ${edit}; ${COMPARE}; cp -p "$RUNNER_TEMP/old" ${module}`,
    `printf j > ${pick(texts)}; ${COMPARE}; git checkout -q .`,
    `printf j > ${stray}; ${COMPARE}; ${pick([`rm ${stray}`, "true"])}`,
    `echo broken >> ${module}; cargo build -p app`,
    `${edit}; cargo build -p mid; false`,
  ]);
  const circumstances = pick<CargoJobOptions>([
    {},
    {},
    {},
    { before: [{ run: "git ls-files -z | xargs -0 touch -c -h -t 200101010000" }] },
    { before: [{ run: "git ls-files -z | xargs -0 touch -c -h -t 200101010000" }] },
    { job: "other" },
    { slot: "moved" },
    { cancel: true },
  ]);
  return { script, options: { ...circumstances, troubled: true, with: { "cache-on-failure": true } } };
}

test.each(seeds)(
  "through random history %i, the program prints what a clean build prints",
  { timeout: length * 120_000 },
  async (seed) => {
    const dice = diceFrom(seed);
    const shape = project(seed);
    const repo = await cargoRepo(shape.files);
    onTestFinished(repo.close);
    const start = await repo.git("rev-parse", "HEAD");
    const history: string[] = [];
    let reused = 0;

    for (let step = 0; step <= length; step++) {
      for (let count = step === 0 ? 0 : 1 + dice.roll(2); count > 0; count--)
        history.push(await change(repo, shape, dice, start));
      // Most unusual jobs make the next one rebuild, which would hide a change that was missed. So plain ones come in pairs.
      const { script, options } =
        step % 3 !== 2 || step === length ? { script: COMPARE, options: {} } : randomJob(shape, dice);
      history.push(`job ${JSON.stringify(options)}: ${script}`);
      const job = await repo.job(script, { ...options, with: { ...options.with, incremental: seed % 2 === 0 } });
      const story = `${history.join("\n")}\n${job.log}`;

      expect(job.warnings, story).toEqual([]);
      if (!script.includes(COMPARE)) continue;
      const [cached, clean] = job.stdout.split("\n");
      expect(clean, story).toMatch(/keep=/);
      expect(cached, story).toBe(clean);
      if (!job.compiled.includes("silent")) reused++;
    }
    // A cache that never gave anything back would pass all of the above.
    expect(reused).toBeGreaterThan(0);
  },
);
