import { runAction } from "@cache-presets/core";
import { files } from "./index.ts";

await runAction(files);
