import { join } from "node:path";
import { definePreset, input, messageOf, type PresetContext, userCacheFolder } from "@cache-presets/core";
import { entriesLayer } from "./entries.ts";
import { setUpLauncher } from "./launcher.ts";
import { checksumIn, findSource, install, isAddress, programLayer, type Source } from "./program.ts";
import { adviceOnCalls, countObjects, reportVerification } from "./report.ts";

const inputs = {
  ccache: {
    ...input.text({ description: "A ccache program, a mirror's URL, or an archive's URL with `#sha256=CHECKSUM`." }),
    accepts: "a program, a folder's URL, or an archive's URL with #sha256= and 64 hex digits",
    parse: (text: string): string | undefined =>
      !isAddress(text) || (URL.canParse(text) && (!text.includes("#") || checksumIn(text))) ? text : undefined,
  },
  verify: input.flag({
    description: "Build cold, and warn of each output that differs from what the snapshot would have supplied.",
  }),
};

type Context = PresetContext<typeof inputs>;

function warnCold({ log }: Context): (error: unknown) => undefined {
  const cure = 'The input "ccache" can name a program or a mirror.';
  return (error) => void log.warn(`The build is not cached: ${messageOf(error)}. ${cure}`);
}

const sourceOf = (context: Context): Promise<Source | undefined> =>
  context.remember("source", () => findSource(context.inputs.ccache, context).catch(warnCold(context)));

const entriesOf = ({ remember, resolve, env }: Context): Promise<string> =>
  remember("entries", () => resolve(env.CCACHE_DIR || join(userCacheFolder(env), "ccache")));

export const cmake = definePreset({
  name: "cmake",
  description: "Caches what C and C++ projects compile, with ccache.",
  inputs,

  async layers(context) {
    const source = await sourceOf(context);
    const program = source && "sha256" in source ? [programLayer(source.sha256, context)] : [];
    const entries = entriesLayer(await entriesOf(context), context.workspace);
    return [{ ...entries, count: () => countObjects(context), advice: () => adviceOnCalls(context) }, ...program];
  },

  async setUp(context) {
    const { ccache: given, verify, "lookup-only": lookupOnly } = context.inputs;
    const source = await sourceOf(context);
    if (!source || lookupOnly) return;
    const ccache =
      "path" in source ? source.path : await install(source.sha256, given, context).catch(warnCold(context));
    if (ccache) await setUpLauncher(context, { ccache, entries: await entriesOf(context), verify });
  },

  tearDown(context) {
    if (context.inputs.verify) reportVerification(context);
  },
});
