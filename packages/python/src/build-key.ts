import { join } from "node:path";
import { digest, environmentParts, type KeyParts, osRelease, readText, runGit, sdkParts } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import type { Projects } from "./projects.ts";

/** What compilers and the usual build backends read. */
const BUILD_VARIABLE =
  /^(CC|CXX|FC|(C|CPP|CXX|F|LD|ARCH|RUST)FLAGS|CPATH|LIBRARY_PATH|PKG_CONFIG_PATH|CMAKE_(ARGS|BUILD_TYPE)|SKBUILD_\w+|(PIP|UV)_CONFIG_SETTINGS?)$/;
const NO_ISOLATION = /no[-_]build[-_]isolation/i;

/** The tools reuse a wheel that they built, whatever it was built with. Its name tells only the Python that it fits. */
export async function buildKey(projects: Projects, { env, workspace, job }: Context): Promise<KeyParts> {
  // A later step may set flags of its own, or install a library.
  const steps = /\.ya?ml$/.test(job.workflow) ? readText(join(workspace, job.workflow)) : undefined;
  // Such a wheel is compiled against the environment's own packages, as flash-attn is against torch.
  const isNotIsolated =
    Object.keys(env).some((name) => NO_ISOLATION.test(name)) ||
    (await runGit(["grep", "-qIiE", NO_ISOLATION.source], { cwd: workspace, env })) !== undefined;
  return {
    ...(isNotIsolated && { "packages to build against": projects.digest }),
    os: osRelease(),
    ...(await sdkParts(env, workspace)),
    ...(steps !== undefined && { "workflow file": digest(steps) }),
    ...environmentParts(env, (name) => BUILD_VARIABLE.test(name)),
  };
}
