import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { PRESETS } from "../src/presets.ts";
import { project } from "./project.ts";

const { sh } = project();

const [auto, rust, ...others] = Object.keys(PRESETS);

test.each(sweep([auto, rust], others))("--help shows every input of %s", async (name) => {
  const { stdout } = await sh(`cache-presets run ${name} --help`);

  for (const input of Object.keys((await PRESETS[name].load()).inputs).filter((name) => name !== "save-now"))
    expect(stdout).toMatch(new RegExp(`^  --${input} `, "m"));
  expect(stdout).toContain("CACHE_PRESETS_STORE_TOKEN");
  expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
});

test.each([
  ["run rsut -- echo ran", 1, /"rsut" is no preset.*rust, go, bazel, .*result/],
  ["run --store dir:x rust -- echo ran", 1, /Name a preset right after "run"/],
  ["run rust echo ran", 1, /"echo" is no flag. Put it after "--"/],
  ["run rust --", 1, /No command was given/],
  ["run rust --stor dir:x -- echo ran", 1, /unknown option '--stor'.*Did you mean --store/s],
  ["run rust --save-if maybe -- echo ran", 1, /"save-if" cannot be "maybe". It takes true or false/],
  ["run rust --store /tmp -- echo ran", 1, /"store" cannot be "\/tmp".*dir:PATH/],
  ["run rust --store github -- echo ran", 1, /open to actions only/],
  ["run rust --workspace nowhere -- echo ran", 1, /no folder "nowhere"/],
  ["run rust -- carg build", 127, /"carg" was not found. Install it/],
  ["run rust -- ./Cargo.toml", 126, /could not be started.*executable/],
  ["restore rust -- echo ran", 1, /Only "run" takes a command/],
  ["save rust --status fine", 1, /It takes success, failure, cancelled/],
  ["explain rust --timeout never", 1, /"timeout" cannot be "never"/],
  ["prune", 1, /--older-than/],
  ["prune --older-than 30", 1, /a number and a unit/],
])("cache-presets %s", async (args, code, message) => {
  const ended = await sh(`cache-presets ${args}`);

  expect(ended).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(message) });
  expect(ended.stderr).not.toMatch(/^\s+at /m);
});

test.each([
  "run rust --signingkey=$'-----BEGIN PRIVATE KEY-----\\nhush\\n' -- true",
  "run rust $'-----BEGIN PRIVATE KEY-----\\nhush\\n' -- true",
  "--store-token=hush ls",
  "ls --store 'https://account.example/cache?sig=hush'",
  "ls --store 'oci://registry.example/cache?sig=hush'",
  "ls --store 'dir:https://account.example/cache?sig=hush'",
  "restore files --path '##vso[task.complete]' --verbose --repository 'https://me:hush@git.example/a/b?t=hush'; grep -r '' ~/.local",
])("cache-presets %s prints and stores no secret", async (args) => {
  const { stdout, stderr } = await sh(`cache-presets ${args}`);

  expect(stderr).not.toMatch(/^$|hush|##vso/);
  expect(stdout).not.toContain("hush");
});
