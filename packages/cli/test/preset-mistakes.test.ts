// A preset file is plain JavaScript, so no type checker has seen it.
import { describe, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { project } from "./project.ts";

const preset = ({ definition = "", layer = "", root = "", before = "" }) => `
import { definePreset, hashFiles, input, runTool } from "@cache-presets/core";
export default definePreset({
  name: "tool",
  description: "",
  async layers(context) {
    ${before};
    return [{ name: "all", kind: "download", roots: [{ name: "out", path: context.resolve("out"), ${root} }], ${layer} }];
  },
  ${definition}
});`;
const unit = (more) => `select: ({ files }) => files.map((file) => ({ name: "a", paths: [file.path], ${more} }))`;

async function run(parts) {
  const { sh } = project({ "tool.mjs": preset(parts), "tool.lock": "" });
  const ended = await sh("cache-presets run ./tool.mjs -- sh -c 'mkdir out; echo 1 > out/a; echo ran'");
  return { ...ended, saved: /: saved/.test(ended.stderr) };
}

describe.concurrent("a mistake is named", () => {
  test.each(
    sweep(
      [
        ["setup() {}", 'definePreset(…).setup is no field of a preset. Did you mean "setUp"?'],
        ['inputs: { a: "x" }', ".inputs.a must be an input from input.text(…)"],
        ['inputs: { a: input.text({ description: "", defualt: "x" }) }', 'Did you mean "default"?'],
      ],
      [
        ["layers: []", ".layers must be a function, not a list."],
        ['inputs: [input.text({ description: "" })]', ".inputs must be an object of inputs, by name, not a list."],
        [
          'inputs: { a: input.flag({ description: "", default: true }) }',
          ".a.default must be text, as a user would type",
        ],
        ['inputs: { a: input.choice({ description: "" }) }', "input.choice must be a list of texts, not an object."],
      ],
    ),
  )("and nothing starts: %s", async (definition, message) => {
    expect(await run({ definition })).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
  });

  test.each(
    sweep(
      [
        [
          { before: 'await runTool("git", ["--version"])' },
          "options must be an object with cwd and env, not undefined.",
        ],
        [{ before: "return {}" }, "layers() must be a list of layers, not an object."],
        [
          { before: 'return Array(2).fill({ name: "a", kind: "build", roots: [] })' },
          "[1] has an earlier layer's name.",
        ],
        [{ layer: 'kind: "downloads"' }, 'not "downloads". Did you mean "download"?'],
        [{ layer: 'preferred: hashFiles(["tool.lock"], context)' }, "what `await hashFiles(…)` gives, not a promise."],
        [{ root: 'path: "~/out"' }, '.roots[0].path must be an absolute path, not "~/out".'],
        [{ root: "skip: async () => false" }, "skip() must be true or false, not a promise."],
        [
          { layer: unit('verdict: "keep"') },
          '.verdict must be one of "needed", "used", "idle", "dropped", not "keep".',
        ],
      ],
      [
        [{ before: 'await hashFiles("tool.lock", context)' }, 'globs must be a list of texts, not "tool.lock".'],
        [{ before: "context.resolve(context.inputs.folder)" }, "In resolve(path), path must be text, not undefined."],
        [
          { before: 'return [{ name: "a", kind: "build", root: [] }]' },
          '[0].root is no field of a layer. Did you mean "roots"?',
        ],
        [{ layer: 'require: { a: "1" }' }, 'layers()[0].require is no field of a layer. Did you mean "required"?'],
        [{ layer: "required: { node: 24 }" }, ".required.node must be text, not 24."],
        [{ root: 'skip: ["*.log"]' }, ".roots[0].skip must be a function, not a list."],
        [{ layer: "select() {}" }, "select() must be a list of units, not undefined."],
        [
          { layer: "select: ({ files }) => files.map((file) => file.path)" },
          "must be a unit, as in { name, paths, verdict }",
        ],
        [{ layer: "select: async ({ files }) => files" }, "select()[0].paths is missing."],
        [{ layer: unit('verdict: "used", paths: [file.relative]') }, '.paths[0] must be an absolute path, not "a".'],
      ],
    ),
  )("and the command runs without the cache: %j", async (parts, message) => {
    const stderr = expect.stringContaining(message);

    expect(await run(parts)).toMatchObject({ code: 0, stdout: "ran\n", saved: false, stderr });
  });
});

test("a match passes for true, and a callback keeps its `this`", async () => {
  const root = 'skip(relative) { return this.name === "out" && relative.match(/\\.log$/); }';

  const ended = await run({ root, layer: unit('verdict: "used"') });

  expect(ended).toMatchObject({ code: 0, saved: true, stderr: expect.not.stringMatching(/warning/i) });
});
