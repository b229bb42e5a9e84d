import { presets } from "@cache-presets/auto/choice";
import { type Action, type Host, InputError, type InputSpecs, type Preset } from "@cache-presets/core";
import { inputs } from "./inputs.ts";
import { presetFor } from "./preset.ts";

const OUTPUTS = {
  "cache-hit": "`true` if `key` was found, `false` if another key was, and empty if none was.",
  "cache-primary-key": "The `key` that was asked for.",
  "cache-matched-key": "The key that was found, or empty.",
};

/** The inputs of other presets that mean something beside a key of the user's. */
const STORES = ["store", "store-username", "store-token", "timeout", "github-token", "signing-key", "trusted-keys"];
const BOTH = ["exclude", "save-if", "cache-on-failure", "max-size", "prefix-key", "matrix"];
const RESTORING = ["path", "key", "restore-keys", "lookup-only", "fail-on-cache-miss", "enableCrossOsArchive"];
const SAVING = ["path", "key", "upload-chunk-size", "enableCrossOsArchive"];

function pick(preset: Preset, names: readonly string[]): InputSpecs {
  return Object.fromEntries(Object.entries(preset.inputs).filter(([name]) => names.includes(name)));
}

/** These run on the default branch's ref, and may build a stranger's code. */
const FOR_OTHER_CODE = /^(pull_request|issue_comment|workflow_run)/;

/**
 * In the Actions cache, the jobs of one ref share its keys whatever each has checked out. Workflows rely on that, as
 * when one job builds a release's tag, and the next deploys it with no checkout.
 */
function shareWithRef({ env, input }: Host): void {
  const isActionsCache = /^(github)?$/i.test(input("store") ?? "");
  if (isActionsCache && env.GITHUB_REF && !FOR_OTHER_CODE.test(env.GITHUB_EVENT_NAME ?? ""))
    Object.assign(env, { CACHE_PRESETS_REF: env.CACHE_PRESETS_REF || env.GITHUB_REF });
}

/** Restores, and gives the outputs as actions/cache does. */
async function restoreWith(preset: Preset, host: Host): Promise<void> {
  const key = host.input("key") ?? "";
  const found = new Map<string, string>();
  host.setOutput("cache-primary-key", key);
  shareWithRef(host);
  try {
    await preset.main({ ...host, setOutput: (name, value) => found.set(name, value) });
  } finally {
    const matched = found.get("cache-matched-key");
    if (matched) host.setOutput("cache-matched-key", matched);
    if (matched) host.setOutput("cache-hit", found.get("cache-hit") ?? "false");
    else if (inputs["fail-on-cache-miss"].parse(host.input("fail-on-cache-miss") ?? ""))
      host.fail(`No snapshot was found for the key "${key}", and "fail-on-cache-miss" is set.`);
  }
}

/** For both steps of a preset in one process. */
function withOwnState(host: Host): Host {
  const state = new Map<string, string>();
  return { ...host, setState: (name, value) => state.set(name, value), state: (name) => state.get(name) };
}

/** For the step of a half that has nothing to do. */
function hushed(host: Host): Host {
  return { ...host, log: { ...host.log, info: host.log.debug }, setOutput: () => undefined };
}

const [both, restoring, saving] = [presetFor(), presetFor("restore"), presetFor("save")];

/** A `key` beside an empty `path` is a mistake, such as the output of a step that never ran. */
async function actionFor(host: Host, step: "main" | "post"): Promise<Pick<Action, "main" | "post">> {
  const isAuto = step === "main" ? !host.input("path") && !host.input("key") : host.state("auto");
  if (!isAuto) return { main: (own) => restoreWith(both, own), post: both.post };
  host.setState("auto", "true");
  return (await import("@cache-presets/auto")).auto;
}

export const cache: Action = {
  name: both.name,
  description: both.description,
  inputs: { ...pick(both, [...Object.keys(inputs), ...BOTH, ...STORES]), presets },
  outputs: OUTPUTS,
  main: async (host) => (await actionFor(host, "main")).main(host),
  post: async (host, status) => (await actionFor(host, "post")).post(host, status),
};

export const restore: Action = {
  name: "restore",
  description: "Takes the place of actions/cache/restore.",
  inputs: pick(restoring, [...RESTORING, "exclude", ...STORES]),
  outputs: OUTPUTS,
  mainOnly: true,
  async main(runner) {
    const host = withOwnState(runner);
    await restoreWith(restoring, host);
    await restoring.post(hushed(host), "success");
  },
  post: async () => undefined,
};

export const save: Action = {
  name: "save",
  description: "Takes the place of actions/cache/save.",
  inputs: pick(saving, [...SAVING, "exclude", "max-size", ...STORES]),
  outputs: {},
  mainOnly: true,
  async main(runner) {
    const host = withOwnState(runner);
    shareWithRef(host);
    // Under `if: always()`, its key may come from a step that never ran.
    await saving.main(hushed(host)).catch((error: unknown) => {
      throw error instanceof InputError ? new Error(error.message) : error;
    });
    await saving.post(host, "success");
  },
  post: async () => undefined,
};
