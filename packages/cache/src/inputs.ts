import { type Input, input } from "@cache-presets/core";

/** actions/cache takes any other word for false. */
function flag(description: string): Input<boolean> {
  return { ...input.flag({ description }), parse: (text) => text.toLowerCase() === "true" };
}

/** Those of actions/cache. */
export const inputs = {
  path: input.lines({
    description:
      "Files, folders and globs to cache, one a line. `!` takes matches away. With no `path` and no `key`, the action finds what to cache.",
  }),
  key: input.text({
    description: "The name of the snapshot. All jobs share it, and it is written once. Required beside `path`.",
  }),
  "restore-keys": input.lines({
    description: "Beginnings of other keys to restore when `key` has no snapshot, one a line, the best first.",
  }),
  "lookup-only": flag("Set the outputs, and download no files. A miss is still saved."),
  "fail-on-cache-miss": flag("Fail the step if neither `key` nor `restore-keys` finds a snapshot."),
  enableCrossOsArchive: flag("Let Windows share snapshots with other systems."),
  "upload-chunk-size": input.text({ description: "Has no effect: each store sizes its own requests." }),
  "save-always": flag("Has no effect, as in actions/cache. Set `cache-on-failure`."),
};
