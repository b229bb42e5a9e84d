import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import * as v from "valibot";
import { parse } from "yaml";

const Metadata = v.object({
  inputs: v.nullish(v.record(v.string(), v.object({ default: v.optional(v.unknown()) })), {}),
  runs: v.object({
    using: v.pipe(v.string(), v.regex(/^node\d+$/, "the test runner runs JavaScript actions only")),
    main: v.string(),
    post: v.optional(v.string()),
    "post-if": v.optional(v.union([v.string(), v.boolean()]), "always()"),
  }),
});

export interface ActionFile {
  /** Each input's default, by its name in lower case. */
  readonly defaults: Readonly<Record<string, string>>;
  readonly main: string;
  readonly post: string | undefined;
  readonly postIf: string;
}

export function readActionFile(folder: string): ActionFile {
  const path = ["action.yml", "action.yaml"].map((name) => join(folder, name)).find((each) => existsSync(each));
  if (!path) throw new Error(`No action.yml in ${folder}.`);
  const parsed = v.safeParse(Metadata, parse(readFileSync(path, "utf8")));
  if (!parsed.success) throw new Error(`Cannot run ${path}: ${v.summarize(parsed.issues)}`);
  const { inputs, runs } = parsed.output;
  const defaults = Object.entries(inputs).map(([name, input]) => [name.toLowerCase(), String(input.default ?? "")]);
  return {
    defaults: Object.fromEntries(defaults),
    main: resolve(folder, runs.main),
    post: runs.post && resolve(folder, runs.post),
    postIf: String(runs["post-if"]),
  };
}
