import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import manifest from "../package.json" with { type: "json" };
import { bundleCommands, ROOT } from "./actions.ts";
import type { Index } from "./executable-main.ts";

const POSTJECT = createRequire(import.meta.url).resolve("postject/dist/cli.js");
/** Node's documentation of single executable applications gives these names. */
const INJECTION = [
  "--sentinel-fuse",
  "NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2",
  "--macho-segment-name",
  "NODE_SEA",
];
const START = `import(require("node:url").pathToFileURL(process.argv[1]).href);\n`;

const run = (program: string, ...args: string[]): string =>
  execFileSync(program, args, { cwd: ROOT, encoding: "utf8", stdio: "pipe" });

/** What npm packs beside `dist/`: the manual, and all that it links to. */
function manualFiles(): string[] {
  const wanted = ["README.md", "LICENSE", ...manifest.files.filter((glob) => !glob.startsWith("!"))];
  const files = run("git", "ls-files", "-z", "--", ...wanted).split("\0");
  return files.filter((file) => file !== "" && existsSync(join(ROOT, file)));
}

/** Gives the blob that Node reads from its own file. */
async function writeBlob(scratch: string): Promise<string> {
  await bundleCommands(join(scratch, "dist"));
  writeFileSync(join(scratch, "dist/start.cjs"), START);
  const program = readdirSync(join(scratch, "dist")).map((name) => `dist/${name}`);
  const manual = manualFiles();
  const assets: Record<string, string> = Object.fromEntries([
    ...program.map((file) => [file, join(scratch, file)]),
    ...manual.map((file) => [file, join(ROOT, file)]),
  ]);
  const hash = createHash("sha256");
  for (const [file, path] of Object.entries(assets)) hash.update(`${file}\0`).update(readFileSync(path));
  const index: Index = { id: hash.digest("hex").slice(0, 16), program, manual };
  assets["index.json"] = join(scratch, "index.json");
  writeFileSync(assets["index.json"], JSON.stringify(index));

  const [main, output, config] = [join(scratch, "main.cjs"), join(scratch, "blob"), join(scratch, "config.json")];
  const entryPoints = [join(import.meta.dirname, "executable-main.ts")];
  await build({ entryPoints, outfile: main, bundle: true, minify: true, platform: "node", logLevel: "error" });
  writeFileSync(config, JSON.stringify({ main, output, assets, disableExperimentalSEAWarning: true }));
  run(process.execPath, "--experimental-sea-config", config);
  return output;
}

/** Writes the command as one file: a copy of the Node that runs this, with the package inside. */
export async function buildExecutable(out: string): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), "cache-presets-executable-"));
  try {
    const [blob, draft] = [await writeBlob(scratch), join(scratch, "draft")];
    copyFileSync(process.execPath, draft);
    chmodSync(draft, 0o755);
    // macOS kills a program whose signature does not match it.
    if (process.platform === "darwin") run("codesign", "--remove-signature", draft);
    run(process.execPath, POSTJECT, draft, "NODE_SEA_BLOB", blob, ...INJECTION);
    if (process.platform === "darwin") run("codesign", "--sign", "-", draft);
    mkdirSync(dirname(out), { recursive: true });
    copyFileSync(draft, out);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
