import { statSync } from "node:fs";
import { release } from "node:os";
import { relative, sep } from "node:path";
import type { KeyParts } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { digest, hashInTime } from "../system/digest.ts";
import type { Environment } from "../system/environment.ts";
import { matchGlobs, readText } from "../system/files.ts";
import { runTool } from "../system/tool.ts";

/** One key part, named `$NAME`, for each wanted variable. Values appear only as hashes. */
export function environmentParts(env: Environment, wanted: (name: string) => boolean): KeyParts {
  const variables = Object.entries(env).filter(([name, value]) => value !== undefined && wanted(name));
  return Object.fromEntries(variables.map(([name, value]) => [`$${name}`, digest(value)]));
}

/** One key part for each file that the globs match, such as lock files. It warns if they match none. */
export async function hashFiles(
  globs: readonly string[],
  { workspace, log }: Pick<PresetContext, "workspace" | "log">,
): Promise<KeyParts> {
  const paths = globs.length > 0 ? await matchGlobs(globs, workspace, { followLinks: false }) : [];
  if (globs.length > 0 && paths.length === 0) log.warn(`No file matches ${globs.join(", ")}. Check out first.`);
  const parts: [string, string][] = [];
  for (const path of paths)
    parts.push([relative(workspace, path).replaceAll(sep, "/"), await hashInTime(path, statSync(path).size)]);
  return Object.fromEntries(parts);
}

/** Which SDK C is compiled and linked against. Apple's and Microsoft's change apart from the system and the compiler. */
export async function sdkParts(env: Environment, cwd: string): Promise<KeyParts> {
  const isMicrosofts = (name: string): boolean =>
    process.platform === "win32" && /^(INCLUDE|LIB|_?CL_?|_?LINK_?|VCToolsVersion|WindowsSDKVersion)$/i.test(name);
  const parts = environmentParts(
    env,
    (name) => /^SDKROOT$|^[A-Z]+_DEPLOYMENT_TARGET$/.test(name) || isMicrosofts(name),
  );
  if (process.platform !== "darwin") return parts;
  // It answers for the Xcode that DEVELOPER_DIR or xcode-select has chosen.
  const ask = async (flag: string): Promise<string> =>
    (await runTool("xcrun", [flag], { cwd, env }))?.stdout.trim() ?? "";
  const answers = await Promise.all(["--show-sdk-version", "--show-sdk-build-version"].map(ask));
  return { ...parts, sdk: answers.join(" ").trim() || "none" };
}

/** The release of the operating system, which fixes its C library. A runner image's weekly version is no part of it. */
export function osRelease(): string {
  if (process.platform === "darwin") return `darwin ${release().split(".")[0]}`;
  if (process.platform !== "linux") return `${process.platform} ${release()}`;
  const text = readText("/etc/os-release") ?? readText("/usr/lib/os-release") ?? "";
  const field = (name: string): string => new RegExp(`^${name}=["']?([^"'\n]*)`, "m").exec(text)?.[1] ?? "";
  const distribution = `${field("ID") || "linux"} ${field("VERSION_ID")}`.trim();
  // Without this, the report looks up a host name for every open socket.
  Object.assign(process.report, { excludeNetwork: true });
  const { header } = process.report.getReport() as { header?: { glibcVersionRuntime?: string } };
  return header?.glibcVersionRuntime ? `${distribution}, glibc ${header.glibcVersionRuntime}` : distribution;
}
