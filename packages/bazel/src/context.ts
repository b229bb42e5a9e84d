import type { PresetContext } from "@cache-presets/core";
import type { inputs } from "./inputs.ts";

export type Context = PresetContext<typeof inputs>;
