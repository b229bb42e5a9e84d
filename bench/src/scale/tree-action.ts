import { runAction } from "@cache-presets/core";
import { tree } from "./tree-preset.ts";

await runAction(tree);
