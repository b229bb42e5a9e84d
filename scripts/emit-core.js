// Core's `prepack`: compiles it to JavaScript and types, as Node strips no types below node_modules.
import { execSync } from "node:child_process";
import { rmSync } from "node:fs";

if (!process.env.npm_config_user_agent?.startsWith("pnpm/")) {
  console.error(`Only pnpm points a package's exports at its compiled files. In the root, run "npm run pack-core".`);
  process.exit(1);
}
rmSync("dist", { recursive: true, force: true });
execSync("tsc --project tsconfig.build.json", { stdio: "inherit" });
