// Writes what package.json's `bin` points to. npm runs this when it packs the repository, or installs it from git.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { bundleCommands, ROOT } from "./actions.ts";

const out = join(ROOT, "dist");

rmSync(out, { recursive: true, force: true });
await bundleCommands(out);
