import { input, type PresetContext } from "@cache-presets/core";

export const inputs = {
  cache: input.flag({ description: "`false` turns the action off.", default: "true" }),
  "cache-dependency-path": input.lines({
    description:
      "Globs, one a line or split by spaces, of the files whose contents pick the best build snapshot. They may lie outside the workspace. By default, every `go.mod`, `go.sum`, `go.work` and `go.work.sum`.",
  }),
  "cache-modules": input.flag({ description: "Whether to cache downloaded modules and toolchains.", default: "true" }),
  "cache-build": input.flag({ description: "Whether to cache `GOCACHE`.", default: "true" }),
  "cache-test-results": input.flag({
    description: "Whether test results are reused. `false` reruns every test and leaves source times alone.",
    default: "true",
  }),
  "cache-tools": input.flag({
    description: "Whether to cache what golangci-lint and staticcheck keep, when present.",
    default: "true",
  }),
};

export type Context = PresetContext<typeof inputs>;
