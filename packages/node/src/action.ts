import { runAction } from "@cache-presets/core";
import { node } from "./index.ts";

await runAction(node);
