import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildExecutable } from "./build-executable.ts";
import { runScript } from "./script.ts";

const SYSTEMS: Record<string, string> = { darwin: "macos", win32: "windows" };
const system = SYSTEMS[process.platform] ?? process.platform;
const NAME = `cache-presets-${system}-${process.arch}${system === "windows" ? ".exe" : ""}`;

await runScript("npm run executable -- --out DIR", async () => {
  const { values } = parseArgs({ options: { out: { type: "string" } } });
  if (!values.out) throw new Error("Say which folder the executable goes in, with --out.");
  const out = join(resolve(values.out), NAME);
  await buildExecutable(out);
  console.log(out);
});
