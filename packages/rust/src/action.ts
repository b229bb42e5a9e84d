import { runAction } from "@cache-presets/core";
import { rust } from "./index.ts";

await runAction(rust);
