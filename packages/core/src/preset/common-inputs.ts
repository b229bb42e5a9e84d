import type { Host } from "../job/host.ts";
import { input } from "./inputs.ts";
import { signingInputs } from "./signing-inputs.ts";

/** The inputs that `readJob` and `openStores` take. Every action has them. */
export const storeInputs = {
  store: input.lines({
    description:
      "Where snapshots live: `github` (the action's default), `dir:PATH` (the command's default, in the user's cache folder), `oci://HOST/REPOSITORY` or `s3://BUCKET/PREFIX`. With several lines, the first that has a snapshot is read and each is written.",
  }),
  "store-username": input.text({ description: "The user name for an `oci://` store." }),
  "store-token": input.text({ description: "The password or token for an `oci://` store.", secret: true }),
  timeout: {
    ...input.duration({
      description:
        "How long after the start of the restore, or of the save, its transfers and the programs that it asks are given up.",
      default: "10m",
    }),
    accepts: "a duration from 1s to 24h, such as 90s or 10m",
    parse(text: string): number | undefined {
      const milliseconds = input.duration({ description: "" }).parse(text) ?? 0;
      return milliseconds >= 1000 && milliseconds <= 86_400_000 ? milliseconds : undefined;
    },
  },
  "github-token": input.text({
    description:
      "The job's token. It goes to GitHub's API, to delete our dead entries if it has `actions: write`, and to ghcr.io when that is the store and `store-token` is not set.",
    default: "${{ github.token }}",
    secret: true,
  }),
  matrix: input.text({
    description: "The matrix entry, as JSON. Each entry has a cache of its own.",
    default: "${{ toJSON(matrix) }}",
  }),
};

export const commonInputs = {
  "prefix-key": input.text({ description: "Part of every key. Change it to start afresh." }),
  "shared-key": input.text({
    description: "Takes the place of the workflow, job and matrix entry in the key, so that jobs share a cache.",
  }),
  key: input.text({ description: "Tells apart jobs that would otherwise share build outputs." }),
  "restore-keys": input.lines({
    description: "Job ids or shared keys to start from when this job has no snapshot, one a line, the best first.",
  }),
  "env-vars": input.words({
    description: "Name prefixes of environment variables whose values must match for build outputs to be reused.",
  }),
  "cache-directories": input.lines({ description: "More directories to cache whole, one a line." }),
  exclude: input.lines({
    description:
      "Globs of files to leave out of snapshots, one a line: absolute, or relative to the workspace or to a cached directory. A bare name matches at any depth.",
  }),
  "save-if": input.flag({ description: "Whether this job saves. `false` only restores.", default: "true" }),
  "lookup-only": input.flag({ description: "Only set `cache-hit`: download nothing and save nothing." }),
  "cache-on-failure": input.flag({ description: "Save even if the job fails." }),
  verify: input.flag({
    description:
      "Build cold, and warn of each unit that differs from what the snapshot would have supplied. It fails nothing, and saves as usual.",
  }),
  "max-size": input.size({ description: "The most that one layer may hold before compression, such as `2GB`." }),
  "save-now": input.flag({ description: "Do not restore: save for this action's earlier step, and set the counts." }),
  ...storeInputs,
  ...signingInputs,
};

export const commonOutputs = {
  "cache-hit": "`true` when this job's snapshot for these lock files was restored, else `false`.",
  "cache-matched-key": "The key of the snapshot that was restored, or empty.",
  "restored-bytes": "The size of all that was restored.",
  "restore-seconds": "How long the restore took.",
  reused: "With `save-now`: how many crates, packages or the like the job reused. Empty if that is not known.",
  built: "With `save-now`: how many it built or downloaded.",
  "saved-seconds": "With `save-now`: how long it took to build what was reused. Empty if that is not known.",
  "cost-seconds": "With `save-now`: how long the restore and the save took.",
};

export function savesNow(host: Host): boolean {
  return host.kind === "runner" && commonInputs["save-now"].parse(host.input("save-now") ?? "") === true;
}
