import { runAction } from "@cache-presets/core";
import { maven } from "./index.ts";

await runAction(maven);
