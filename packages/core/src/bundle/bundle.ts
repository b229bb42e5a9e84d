import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { basename, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type BuildOptions, build, type Plugin } from "esbuild";
import * as v from "valibot";
import type { Action } from "../preset/action.ts";
import { actionYaml } from "./action-yaml.ts";

export interface Bundle {
  /** Source files, by the name that each gets in `out`, less `.js`. */
  readonly entries: Readonly<Record<string, string>>;
  readonly out: string;
}

export interface ActionBundle {
  readonly action: Action;
  /** The file that calls `runAction`. */
  readonly entry: string;
  readonly out: string;
  /** Programs that the action starts. Each lands beside it under its own name. */
  readonly extraEntries?: readonly string[];
}

/** The program of the threads that a restore starts. */
const WRITER = fileURLToPath(new URL(`../snapshot/writer-thread${extname(import.meta.url)}`, import.meta.url));
/** The toolkit's CommonJS dependencies call `require`, which a module does not have. */
const BANNER = `import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);`;
const Package = v.object({ name: v.string(), version: v.string(), license: v.fallback(v.string(), "see below") });

const OPTIONS = {
  bundle: true,
  platform: "node",
  target: "node20",
  minify: true,
  // Libraries tell errors and streams apart by their classes' names.
  keepNames: true,
  legalComments: "none",
  metafile: true,
  logLevel: "silent",
} satisfies BuildOptions;

/** Undici goes in a file of its own, since merely parsing it would take a fifth of a short step's time. */
const UNDICI = "undici.cjs";
const LAZY_MODULES: Readonly<Record<string, string>> = {
  // The toolkit's HTTP client imports undici for one class that few callers use.
  undici: `export function ProxyAgent(options) { return new (require("./${UNDICI}").ProxyAgent)(options); }`,
  // An `import` reads every getter of the module, and one of those loads Node's own undici.
  http: `module.exports = require("node:http");`,
};

/** Loads undici only when it is used. `found` is told the folder from which it resolves. */
function lazyUndici(found: (folder: string) => void): Plugin {
  return {
    name: "lazy-undici",
    setup({ onResolve, onLoad }): void {
      const namespace = "lazy-undici";
      onResolve({ filter: /^(node:)?http$/, namespace: "file" }, () => ({ path: "http", namespace }));
      onResolve({ filter: /^undici$/, namespace: "file" }, ({ path, importer, resolveDir }) => {
        if (!/@actions[\\/]http-client[\\/]/.test(importer)) return undefined;
        found(resolveDir);
        return { path, namespace };
      });
      onResolve({ filter: /./, namespace }, ({ path }) => ({ path, external: true }));
      onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: LAZY_MODULES[path] }));
    },
  };
}

async function licenceNotice(folder: string): Promise<string> {
  const { name, version, license } = v.parse(Package, JSON.parse(await readFile(join(folder, "package.json"), "utf8")));
  const files = (await readdir(folder)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), "utf8")));
  return [`${name} ${version} (${license})`, ...texts].join("\n\n").trim();
}

/** Writes programs that run with nothing installed, and their licences. */
export async function bundle({ entries, out }: Bundle): Promise<void> {
  let resolveDir: string | undefined;
  const programs = await build({
    ...OPTIONS,
    entryPoints: { ...entries, "writer-thread": WRITER },
    outdir: out,
    // A preset may have the job compile a program of its own.
    loader: { ".rs": "copy" },
    // Code that is imported on demand becomes a file of its own, which most jobs never load.
    splitting: true,
    format: "esm",
    banner: { js: BANNER },
    plugins: [
      lazyUndici((folder) => {
        resolveDir = folder;
      }),
    ],
  });
  const stdin = { contents: `module.exports = require("undici");`, resolveDir };
  const undici = await build({ ...OPTIONS, stdin, outfile: join(out, UNDICI), format: "cjs" });
  const folders = Object.keys({ ...programs.metafile.inputs, ...undici.metafile.inputs }).flatMap(
    (file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? [],
  );
  const notices = await Promise.all([...new Set(folders)].map((folder) => licenceNotice(resolve(folder))));
  await writeFile(
    join(out, "THIRD-PARTY-LICENSES.txt"),
    `${[...new Set(notices)].sort().join(`\n\n${"-".repeat(80)}\n\n`)}\n`,
  );
  await writeFile(join(out, "package.json"), `${JSON.stringify({ type: "module" })}\n`);
}

/** Writes a folder that a workflow can name in `uses:`: `action.yml` and `dist/`. */
export async function bundleAction({ action, entry, out, extraEntries = [] }: ActionBundle): Promise<void> {
  const extras = extraEntries.map((path) => [basename(path, extname(path)), path]);
  await mkdir(out, { recursive: true });
  await bundle({ entries: { ...Object.fromEntries(extras), index: entry }, out: join(out, "dist") });
  await writeFile(join(out, "action.yml"), actionYaml(action));
}
