import { basename, join } from "node:path";
import { type Environment, type KeyParts, osRelease, sdkParts } from "@cache-presets/core";
import { allValues, type RcLine } from "./rc-flags.ts";
import { toolVersion } from "./tool-version.ts";

type Probe = readonly [program: string, ...args: string[]];

function visualStudio(env: Environment): Probe {
  const installer = join(env["ProgramFiles(x86)"] ?? "C:\\Program Files (x86)", "Microsoft Visual Studio", "Installer");
  return [join(installer, "vswhere.exe"), "-latest", "-products", "*", "-property", "installationVersion"];
}

/**
 * The system's C compilers. Bazel's action keys hold a compiler's path but not its content, so after an upgrade it
 * would take the old objects for current. Which one a build picks is not known yet, so each likely one counts.
 */
export async function compilerParts(rc: readonly RcLine[], cwd: string, env: Environment): Promise<KeyParts> {
  const settings = ["repo_env", "action_env", "host_action_env"].flatMap((flag) => allValues(rc, flag));
  const chosen = [env.CC, ...settings.map((setting) => /^CC=(.+)/.exec(setting)?.[1])];
  const programs = new Set(["gcc", "clang", ...chosen.filter((name): name is string => Boolean(name))]);
  const probes = [...programs].map((program): Probe => [program, "--version"]);
  if (process.platform === "win32") probes.push(visualStudio(env));
  const versions = await Promise.all(probes.map((probe) => toolVersion(probe, cwd, env)));
  const parts: Record<string, string> = { os: osRelease(), ...(await sdkParts(env, cwd)) };
  for (const [index, [program]] of probes.entries()) {
    const version = versions[index];
    const name = basename(program, ".exe");
    if (version) parts[name] = parts[name] && parts[name] !== version ? `${parts[name]}, ${version}` : version;
  }
  return parts;
}
