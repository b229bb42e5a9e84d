// Writes what package.json's `bin` and `types` point to. npm runs this when it packs the repository, or installs it from git.
import { execSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundleCommands, ROOT } from "./actions.ts";

const out = join(ROOT, "dist");
const core = join(out, "core");

rmSync(out, { recursive: true, force: true });
await bundleCommands(out);

execSync("tsc --project packages/core/tsconfig.build.json --emitDeclarationOnly --outDir dist/core", {
  cwd: ROOT,
  stdio: ["ignore", 2, 2],
});
for (const folder of ["bundle", "testing"]) rmSync(join(core, folder), { recursive: true });
// Core's insides mention the types of libraries that are bundled, and so are not installed.
for (const file of readdirSync(core, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".ts")))
  writeFileSync(join(core, file), `// @ts-nocheck\n${readFileSync(join(core, file), "utf8")}`);
// A preset file imports core by a name that only the command resolves.
writeFileSync(
  join(out, "types.d.ts"),
  'declare module "@cache-presets/core" {\n  export * from "cache-presets/dist/core/index.js";\n}\n',
);
