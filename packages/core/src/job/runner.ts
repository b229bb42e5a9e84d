import { appendFileSync } from "node:fs";
import { EOL, tmpdir } from "node:os";
import * as core from "@actions/core";
import { messageOf } from "../system/errors.ts";
import { absolute } from "../system/spelling.ts";
import { plain } from "../system/text.ts";
import type { Host } from "./host.ts";
import { SIGNING_KEY, withdrawSigningKey } from "./signing-key.ts";
import { hasStaleStatus } from "./status.ts";

export function runnerHost(): Host {
  const signingKey = withdrawSigningKey();
  const env = { ...process.env };
  return {
    kind: "runner",
    // A plain copy would lose the case-insensitive names of Windows.
    env: process.platform === "win32" ? process.env : env,
    workspace: absolute(env.GITHUB_WORKSPACE || "."),
    jobFolder: absolute(env.RUNNER_TEMP || tmpdir()),
    skipsPostOnFailure: hasStaleStatus(env),
    log: {
      info: (message) => core.info(plain(message)),
      debug: (message) => core.isDebug() && core.debug(plain(message)),
      warn: (message) => core.warning(plain(message)),
      mask: (secret) => secret !== "" && core.setSecret(secret),
      progress: (message, logged) => logged && core.info(plain(message)),
    },
    input: (name) => (name === SIGNING_KEY ? signingKey : core.getInput(name) || undefined),
    setOutput: core.setOutput,
    exportVariable: core.exportVariable,
    addPath: core.addPath,
    setState: core.saveState,
    state: (name) => core.getState(name) || undefined,
    summary(markdown) {
      try {
        if (env.GITHUB_STEP_SUMMARY) appendFileSync(env.GITHUB_STEP_SUMMARY, markdown + EOL);
      } catch (error) {
        core.info(plain(`The job summary was not written: ${messageOf(error)}`));
      }
    },
    fail: (message) => core.setFailed(plain(message)),
  };
}
