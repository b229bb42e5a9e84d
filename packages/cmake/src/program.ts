import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { machine } from "node:os";
import { delimiter, join } from "node:path";
import { hashFile, type Layer, type PresetContext, runTool, userCacheFolder, withHttp } from "@cache-presets/core";
import { launchersFolder } from "./launcher.ts";

/** A ccache on the machine, or the checksum of an archive that holds one. */
export type Source = { readonly path: string } | { readonly sha256: string };

const VERSION = "4.14.3";
const CHECKSUMS: Readonly<Record<string, string>> = {
  "linux-x86_64-musl-static.tar.gz": "e4583fd653b794a480b9915358679a75cdd7a7010dd865eaf4cbdc61e665a3f0",
  "linux-aarch64-musl-static.tar.gz": "4b0ecece7929cbaf548ff1ab9a24074b240132ab8176bc3865a27d88c457a0d8",
  "darwin.tar.gz": "764dd2a8100ff83e6bbd7b9a1e2016cc401be34bee8a70ea99698186622c34d5",
  "windows-x86_64.zip": "c845c3d65be81954c75659145a522a793a27586bf940c5dcfe18af33fa1a67dd",
};
const FILES: Readonly<Record<string, string>> = { darwin: "darwin.tar.gz", win32: "windows-x86_64.zip" };
const FILE = FILES[process.platform] ?? `${process.platform}-${machine()}-musl-static.tar.gz`;
const WINDOWS = process.platform === "win32";
const PROGRAM = WINDOWS ? "ccache.exe" : "ccache";
/** The archive has 2 MB. A runner that cannot reach it should get on with its build. */
const DOWNLOAD_MS = 20_000;

export const isAddress = (text: string): boolean => /^https?:\/\//i.test(text);
export const checksumIn = (text: string): string | undefined => /#sha256=([0-9a-f]{64})$/.exec(text.toLowerCase())?.[1];

async function ask(path: string, args: string[], { workspace, env }: PresetContext): Promise<string> {
  const result = await runTool(path, args, { cwd: workspace, env });
  if (result?.code !== 0) throw new Error(`${path} fails: ${result?.stderr.trim() ?? "it cannot be started"}`);
  return result.stdout;
}

/** Also throws for a mistake in `ccache.conf`, which would fail every compile. */
async function checked(path: string, context: PresetContext): Promise<string> {
  const [, major, minor] = /version (\d+)\.(\d+)/.exec(await ask(path, ["--version"], context)) ?? [];
  // Before 4.14, ccache misses a change to a file that `#embed` names. Before 4.12, it ignores what `native` means.
  if (Number(major) * 1000 + Number(minor) >= 4014) return path;
  throw new Error(`${path} is not ccache 4.14 or later`);
}

/** Throws if there is no ccache to be had. */
export async function findSource(given: string, context: PresetContext): Promise<Source> {
  const named = isAddress(given) ? "" : given;
  if (/[\\/]/.test(named)) return { path: await checked(context.resolve(named), context) };
  const paths = (context.env.PATH ?? "")
    .split(delimiter)
    .filter(Boolean)
    .map((one) => join(context.resolve(one), named || PROGRAM));
  for (const path of paths.filter((one) => existsSync(one) && !one.startsWith(launchersFolder(context))))
    if (await checked(path, context).catch(() => false)) return { path };
  if (named) throw new Error(`no "${named}" on PATH runs as ccache 4.14 or later`);
  const sha256 = checksumIn(given) ?? CHECKSUMS[FILE];
  if (!sha256) throw new Error(`we pin no ccache for ${process.platform} on ${process.arch}`);
  return { sha256 };
}

const folderOf = (sha256: string, { env }: PresetContext): string =>
  join(userCacheFolder(env), "cache-presets", "ccache", sha256);

/** Holds the archive and not the program, so that the checksum guards what comes from a store too. */
export function programLayer(sha256: string, context: PresetContext): Layer {
  const roots = [{ name: "release", path: folderOf(sha256, context), skip: (name: string) => name !== "archive" }];
  return { name: "ccache", kind: "download", roots, required: { sha256 } };
}

async function download(given: string): Promise<Buffer> {
  const url = new URL(given || `https://github.com/ccache/ccache/releases/download/v${VERSION}`);
  if (!checksumIn(given)) url.pathname = `${url.pathname.replace(/\/$/, "")}/ccache-${VERSION}-${FILE}`;
  const reply = await withHttp(url.host, DOWNLOAD_MS, (http) =>
    http.ask({ method: "GET", url }, undefined, (it) => it),
  );
  if (reply.status !== 200) throw new Error(`${url.host} answered ${reply.status} for ${url.pathname}`);
  return reply.body;
}

/** Gives the path of a ccache that works, or throws. */
export async function install(sha256: string, given: string, context: PresetContext): Promise<string> {
  const folder = folderOf(sha256, context);
  const [archive, program] = [join(folder, "archive"), join(folder, PROGRAM)];
  const isWhole = (): boolean => existsSync(archive) && hashFile(archive) === sha256;
  mkdirSync(folder, { recursive: true });
  if (!isWhole()) writeFileSync(archive, await download(given));
  if (!isWhole()) {
    rmSync(archive);
    throw new Error(`the download of ccache does not have the checksum ${sha256}`);
  }
  if (existsSync(program)) return checked(program, context);
  // Jobs that share a home must not see half a program. Git's tar for Windows reads no zip.
  const unpacked = mkdtempSync(join(folder, "unpacked-"));
  const tar = WINDOWS ? join(context.env.SystemRoot ?? "C:\\Windows", "System32", "tar.exe") : "tar";
  await ask(tar, ["-xf", archive, "-C", unpacked, "--strip-components=1"], context);
  renameSync(join(unpacked, PROGRAM), program);
  rmSync(unpacked, { recursive: true });
  return checked(program, context);
}
