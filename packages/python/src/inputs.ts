import { input, type PresetContext } from "@cache-presets/core";

export const inputs = {
  cache: input.choice(["auto", "uv", "pip", "pipenv", "poetry"], {
    description: "The package manager. `auto` takes them all.",
    default: "auto",
  }),
  "cache-dependency-path": input.lines({
    description: "Globs of the lock files, one a line. By default, all in the checkout.",
  }),
};

export type Context = PresetContext<typeof inputs>;
