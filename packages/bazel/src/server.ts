import { runHelper } from "@cache-presets/core";
import * as v from "valibot";
import { HttpCache } from "./http-cache.ts";
import { holdResults } from "./incomplete-results.ts";

/** With `holdMs` the folder is Bazel's disk cache, and without it is served over HTTP. */
const Settings = v.object({ folder: v.string(), holdMs: v.optional(v.number()) });

await runHelper(({ settings, lazy }) => {
  const { folder, holdMs } = v.parse(Settings, settings);
  return holdMs === undefined ? new HttpCache(folder, lazy) : holdResults(folder, lazy, holdMs);
});
