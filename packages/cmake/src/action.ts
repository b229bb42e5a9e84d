import { runAction } from "@cache-presets/core";
import { cmake } from "./index.ts";

await runAction(cmake);
