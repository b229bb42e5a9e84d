import { runAction } from "@cache-presets/core";
import { bazel } from "./preset.ts";

await runAction(bazel);
