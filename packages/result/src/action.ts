import { runAction } from "@cache-presets/core";
import { result } from "./index.ts";

await runAction(result);
