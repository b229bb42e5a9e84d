import { appendFileSync } from "node:fs";

// Only actions are told where the service is.
const { ACTIONS_CACHE_URL, ACTIONS_RUNTIME_TOKEN, GITHUB_ENV, RUNNER_TEMP } = process.env;
const variables = {
  ACTIONS_CACHE_URL,
  ACTIONS_RUNTIME_TOKEN,
  RUSTC_WRAPPER: "sccache",
  SCCACHE_GHA_ENABLED: "true",
  SCCACHE_SERVER_UDS: `${RUNNER_TEMP}/sccache`,
};
for (const [name, value] of Object.entries(variables)) appendFileSync(GITHUB_ENV, `${name}=${value}\n`);
