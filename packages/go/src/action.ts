import { runAction } from "@cache-presets/core";
import { go } from "./index.ts";

await runAction(go);
