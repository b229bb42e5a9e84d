import { runAction } from "@cache-presets/core";
import { ccache } from "./ccache.ts";

await runAction(ccache);
