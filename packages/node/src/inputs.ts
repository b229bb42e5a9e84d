import { input, type PresetContext } from "@cache-presets/core";

export const inputs = {
  cache: input.choice(["auto", "npm", "pnpm", "yarn"], {
    description: "The package manager. `auto` takes each that has a lock file.",
    default: "auto",
  }),
  "cache-dependency-path": input.lines({
    description: "Globs of the lock files, one a line. By default, all in the checkout.",
  }),
};

export type Context = PresetContext<typeof inputs>;
