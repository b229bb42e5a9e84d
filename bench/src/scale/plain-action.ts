// The yardstick: one call of `@actions/cache`, and nothing else.
import { restoreCache, saveCache } from "@actions/cache";

const { INPUT_DO: step, INPUT_KEY: key = "" } = process.env;
const done = step === "save" ? (await saveCache(["tree"], key)) !== -1 : await restoreCache(["tree"], key);
// Idle connections would keep the process up.
process.exit(done ? 0 : 1);
