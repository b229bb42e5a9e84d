import { runAction } from "@cache-presets/core";
import { gradle } from "./index.ts";

await runAction(gradle);
