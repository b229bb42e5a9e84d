import { ECOSYSTEMS } from "@cache-presets/auto/ecosystems";
import type { Action } from "@cache-presets/core";

interface KnownPreset {
  readonly summary: string;
  /** Only the preset in use is loaded. */
  load(): Promise<Action>;
}

export const PRESETS: Readonly<Record<string, KnownPreset>> = {
  auto: {
    summary: "every ecosystem that the checkout has",
    load: async () => (await import("@cache-presets/auto")).auto,
  },
  ...ECOSYSTEMS,
  result: {
    summary: "a command's outcome, so that it need not run again",
    load: async () => (await import("@cache-presets/result")).result,
  },
  files: {
    summary: "any folders, for a tool that has no preset",
    load: async () => (await import("@cache-presets/files")).files,
  },
};
