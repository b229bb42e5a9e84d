import { runAction } from "@cache-presets/core";
import { python } from "./index.ts";

await runAction(python);
