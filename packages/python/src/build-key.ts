import { join } from "node:path";
import { digest, environmentParts, type KeyParts, osRelease, readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import type { Projects } from "./projects.ts";

/** What compilers and the usual build backends read. */
const BUILD_VARIABLE =
  /^(CC|CXX|FC|(C|CPP|CXX|F|LD|ARCH|RUST)FLAGS|CPATH|LIBRARY_PATH|PKG_CONFIG_PATH|MACOSX_DEPLOYMENT_TARGET|CMAKE_(ARGS|BUILD_TYPE)|SKBUILD_\w+|(PIP|UV)_CONFIG_SETTINGS?)$/;
const NO_ISOLATION = /no[-_]build[-_]isolation/i;
const SETTINGS = ["pyproject.toml", "uv.toml", "Makefile"];

/** The tools reuse a wheel that they built, whatever it was built with. Its name tells only the Python that it fits. */
export function buildKey(projects: Projects, { env, workspace }: Context): KeyParts {
  // A later step may set flags of its own, or install a library.
  const workflow = /\.github\/workflows\/[^@]+/.exec(env.GITHUB_WORKFLOW_REF ?? "")?.[0];
  const steps = workflow && readText(join(workspace, workflow));
  const settings = projects.folders.flatMap((folder) => SETTINGS.map((name) => readText(join(folder, name))));
  // Such a wheel is compiled against the environment's own packages, as flash-attn is against torch.
  const isNotIsolated = [steps, ...settings, ...Object.keys(env)].some((text) => NO_ISOLATION.test(text ?? ""));
  return {
    ...(isNotIsolated && { "packages to build against": projects.digest }),
    os: osRelease(),
    ...(workflow && { "workflow file": digest(steps) }),
    ...environmentParts(env, (name) => BUILD_VARIABLE.test(name)),
  };
}
