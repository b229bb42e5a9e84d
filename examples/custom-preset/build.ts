// Writes action.yml and dist/, which together are what `uses:` runs.
import { join } from "node:path";
import { bundleAction } from "@cache-presets/core/bundle";
import { ccache } from "./src/ccache.ts";

await bundleAction({ action: ccache, entry: join(import.meta.dirname, "src/action.ts"), out: import.meta.dirname });
