// One line for a whole repository: runs each ecosystem's preset, side by side.
import {
  type Action,
  definePreset,
  type Host,
  type JobReport,
  type JobStatus,
  matchGlobs,
  messageOf,
  type Preset,
  printRestore,
  printSave,
  readInputs,
  restorePreset,
  savePreset,
} from "@cache-presets/core";
import { presets } from "./choice.ts";
import { ecosystem, findEcosystems, NAMES, type Name } from "./ecosystems.ts";
import { UnusedPresets } from "./unused.ts";

/** The host's state that lists the presets which ran. */
const RAN = "presets";

/** Each preset has its own state. The user's directories go with the first. */
function hostFor(name: string, host: Host, isFirst = false): Host {
  return {
    ...host,
    input: (input) => (isFirst || input !== "cache-directories" ? host.input(input) : undefined),
    setState: (key, value) => host.setState(`${name}-${key}`, value),
    state: (key) => host.state(`${name}-${key}`),
  };
}

/** One that is skipped downloads and saves nothing. It still tells whether the job has begun to use it. */
async function load(name: Name, isSkipped: boolean): Promise<Preset> {
  const preset = await ecosystem(name).load();
  const { definition } = preset;
  const common: typeof definition.common = (inputs, step, resolve) => ({
    ...definition.common?.(inputs, step, resolve),
    ...(step === "save" ? { "save-if": false } : { "lookup-only": true }),
  });
  return isSkipped ? definePreset({ ...definition, common }) : preset;
}

async function main(host: Host): Promise<void> {
  printRestore(host, []);
  const { picked, leftOut } = readInputs({ presets }, host.input).presets;
  const unused = new UnusedPresets();
  const [found] = await Promise.all([
    findEcosystems(host.workspace, host.env),
    restorePreset(unused.preset, hostFor("cache", host)),
  ]);
  const chosen = (picked.length > 0 ? picked : [...found.keys()]).filter((name) => !leftOut.includes(name));
  const skipped = chosen.filter((name) => !picked.includes(name) && unused.has(name));
  const names = [...chosen.filter((name) => !skipped.includes(name)), ...skipped];
  host.setState(RAN, JSON.stringify({ names, skipped }));
  const list = [...found].map(([name, path]) => `${name} (${path})`).join(", ");
  if (list) host.log.info(`Found ${list}.`);
  if (skipped.length > 0) host.log.info(`Not restored, as this job did not use it last time: ${skipped.join(", ")}.`);
  if (list === "" && picked.length === 0)
    host.log.warn(`Found no project for ${NAMES.join(", ")}. Check out the repository first, or name a path to cache.`);
  const restores = names.map(async (name, index) => {
    const isSkipped = skipped.includes(name);
    // A job need not have the tool of each ecosystem in its checkout.
    const log = { ...host.log, ...(isSkipped && { warn: host.log.debug }) };
    try {
      const restored = await restorePreset(await load(name, isSkipped), hostFor(name, { ...host, log }, index === 0));
      await restored.setUp();
      return isSkipped ? [] : [restored];
    } catch (error) {
      log[picked.includes(name) ? "warn" : "info"](`${name}: going on without the cache: ${messageOf(error)}`);
      return [];
    }
  });
  printRestore(host, (await Promise.all(restores)).flat());
}

async function post(host: Host, status: JobStatus | undefined): Promise<void> {
  const { names = [], skipped = [] }: Record<string, Name[]> = JSON.parse(host.state(RAN) ?? "{}");
  const unused = new UnusedPresets();
  const saves = names.map(async (name, index): Promise<JobReport | undefined> => {
    const [isSkipped, { traces }] = [skipped.includes(name), ecosystem(name)];
    const report = await savePreset(await load(name, isSkipped), hostFor(name, host, index === 0), status).catch(
      (error: unknown) => void host.log.warn(`${name}: ${messageOf(error)}`),
    );
    const used = isSkipped && traces ? (await matchGlobs(traces, host.workspace)).length > 0 : report?.used;
    // A job that failed may not have come to the step that uses it.
    if (used !== undefined && status === "success") unused.used.set(name, used);
    if (used && isSkipped) host.log.info(`${name}: this job used it, so it is restored from the next run on.`);
    return isSkipped ? undefined : report;
  });
  printSave(host, await Promise.all(saves));
  await savePreset(unused.preset, hostFor("cache", host), status);
}

const { description, inputs, outputs } = new UnusedPresets().preset;

export const auto: Action = { name: "auto", description, inputs, outputs, main, post };
