import { join } from "node:path";
import { digest, environmentParts, type KeyParts, osRelease, readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";

/** What compilers and the usual build backends read. */
const BUILD_VARIABLE =
  /^(CC|CXX|FC|(C|CPP|CXX|F|LD|ARCH|RUST)FLAGS|CPATH|LIBRARY_PATH|PKG_CONFIG_PATH|MACOSX_DEPLOYMENT_TARGET|CMAKE_(ARGS|BUILD_TYPE)|SKBUILD_\w+|(PIP|UV)_CONFIG_SETTINGS?)$/;

/** The tools reuse a wheel that they built, whatever it was built with. Its name tells only the Python that it fits. */
export function buildKey({ env, workspace }: Context): KeyParts {
  // A later step may set flags of its own, or install a library.
  const workflow = /\.github\/workflows\/[^@]+/.exec(env.GITHUB_WORKFLOW_REF ?? "")?.[0];
  return {
    os: osRelease(),
    ...(workflow && { "workflow file": digest(readText(join(workspace, workflow))) }),
    ...environmentParts(env, (name) => BUILD_VARIABLE.test(name)),
  };
}
