// What may be reused is known only once CMake has configured. So the job's `cmake` becomes a script of ours.
import { mkdirSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { digest, type PresetContext, userCacheFolder } from "@cache-presets/core";
import type { BuildFolder } from "./record.ts";

/** What the restore tells `configure.ts`. */
export interface Plan {
  readonly launcher: string;
  readonly workspace: string;
  readonly folders: readonly BuildFolder[];
  readonly verifies: boolean;
}

/** Holds a file for each `cmake --build`, made at its start, which lists the build folders as it left them. */
export const listingsFolder = (scratch: string): string => join(scratch, "listings");

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** Returns the folder to put on PATH. */
export function installLauncher({ scratch, env }: PresetContext, plan: Omit<Plan, "launcher">): string {
  const paths = plan.folders.map(({ path }) => path);
  // It outlives the job, since a shell remembers where it found a program. Without a plan it only passes on.
  const folder = join(userCacheFolder(env), "cache-presets", "launchers", digest(paths));
  const launcher = join(folder, "cmake");
  const planFile = join(scratch, "plan.json");
  const program = fileURLToPath(new URL(`./configure${extname(import.meta.url)}`, import.meta.url));
  const script = `#!/bin/sh
PATH=$(set -f; IFS=:; rest=; for folder in $PATH; do [ "$folder/cmake" -ef "$0" ] || rest=$rest:$folder; done; printf %s "\${rest#:}")
[ -r ${quoted(planFile)} ] && [ -x ${quoted(process.execPath)} ] || exec cmake "$@"
case $1 in
  --build)
    listing=${quoted(listingsFolder(scratch))}/$$
    (: > "$listing") 2> /dev/null
    cmake "$@"
    status=$?
    (find -H ${paths.map(quoted).join(" ")} > "$listing") 2> /dev/null
    exit $status ;;
  -E | -P | --install | --version | --help*) exec cmake "$@" ;;
  *) exec ${[process.execPath, program, planFile].map(quoted).join(" ")} "$@" ;;
esac
`;
  for (const path of [folder, listingsFolder(scratch)]) mkdirSync(path, { recursive: true });
  writeFileSync(planFile, JSON.stringify({ ...plan, launcher }));
  writeFileSync(launcher, script, { mode: 0o755 });
  return folder;
}
