import { expect, test } from "vitest";
import { MANUALS_PRESET } from "../../../scripts/test/manuals-preset.ts";
import { userEnv } from "../../../scripts/test/shell.ts";
import { command, project } from "./project.ts";

const preset = (extra = "", name = "tool") => `import { definePreset, InputError, input } from "@cache-presets/core";
export default definePreset({
  name: "${name}",
  description: "Caches a tool's folder.",
  inputs: { folder: input.text({ description: "Where it is.", default: "out" }), "no-go": input.flag({ description: "" }), ${extra} },
  layers({ inputs, resolve }) {
    if (inputs["no-go"]) throw new InputError("told not to");
    return [{ name: "all", kind: "build", roots: [{ name: "it", path: resolve(inputs.folder) }] }];
  },
  setUp: ({ exportVariable }) => exportVariable("TOOL", "ready"),
});`;

const { sh, json } = project({
  "my preset.mjs": preset(),
  "typed.ts": `import type { Layer } from "@cache-presets/core";\nconst unused: Layer[] = [];\n${preset("", "typed")}`,
  "node_modules/@cache-presets/core/index.js": "throw new Error('the installed copy')",
  "named.mjs": "export const tool = {};",
  "broken.mjs": "export default {",
  "clash.mjs": preset('job: input.text({ description: "" })'),
  "capital.mjs": preset("", "../Tool"),
  "unknown.mjs": 'import { nothing } from "@cache-presets/core";',
});

test("one file is a whole preset for run, explain, restore and save, and its inputs are flags", async () => {
  const tool = "'./my preset.mjs' --folder made";
  await sh(`cache-presets run ${tool} -- sh -c 'mkdir made; echo $TOOL > made/a'; rm -r made`);

  const explained = await json(`cache-presets explain ${tool} --json`);
  await sh(`eval "$(cache-presets restore ${tool})"; echo $TOOL >> made/a; cache-presets save './my preset.mjs'`);
  const last = await sh(`rm -r made; cache-presets run ${tool} -- cat made/a`);

  expect(explained.layers).toMatchObject([{ outcome: "hit", key: { preset: "tool" } }]);
  expect(last).toMatchObject({ code: 0, stdout: "ready\nready\n", stderr: expect.not.stringMatching(/warning/i) });
  expect((await sh(`cache-presets run ${tool} --help`)).stdout).toMatch(/--folder <value> +Where it is/);
});

test("the manual's preset keeps its token out, and drops the entry that jobs stop reading", async () => {
  const { sh } = project({ "tool.mjs": MANUALS_PRESET, "tool.lock": "" });
  const job = (script) =>
    sh(
      `rm -rf ~/.cache/tool; cache-presets run ./tool.mjs -- sh -ec 'mkdir -p ~/.cache/tool; cd ~/.cache/tool; ${script}'`,
    );
  await job("mkdir old kept; echo 1 > old/f; echo 2 > kept/f; echo hush > token");

  const second = await job("ls; cat kept/f; mkdir new; echo 3 > new/f");

  expect([second.stdout, (await job("ls")).stdout]).toEqual(["kept\nold\n2\n", "kept\nnew\n"]);
});

test("it may be TypeScript", async () => {
  expect(await sh("cache-presets run typed.ts -- printenv TOOL")).toMatchObject({ code: 0, stdout: "ready\n" });
});

test("the machine's own Node runs one too", async () => {
  const ended = await sh(`PATH='${userEnv.PATH}' node '${command}' run 'my preset.mjs' -- printenv TOOL`);

  expect(ended).toMatchObject({ code: 0, stdout: "ready\n" });
});

test.each([
  ["'./my preset.mjs' --no-go", /error: told not to/],
  ["./missing.mjs", /no preset file at .*missing.mjs/],
  ["./named.mjs", /default export of .\/named.mjs is no preset/],
  ["./broken.mjs", /broken.mjs cannot be loaded: Unexpected end/],
  ["./clash.mjs", /"inputs.job" is not valid: the command has a flag of this name/],
  ["./capital.mjs", /definePreset\(…\).name must be up to 24 lower-case letters/],
  ["./unknown.mjs", /'@cache-presets\/core' does not provide an export named 'nothing'/],
])("run %s says what is wrong, and starts nothing", async (args, message) => {
  const ended = await sh(`cache-presets run ${args} -- echo ran`);

  expect(ended).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(message) });
});
