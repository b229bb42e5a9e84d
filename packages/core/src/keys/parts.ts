import { release } from "node:os";
import type { KeyParts } from "../preset/layer.ts";
import { digest } from "../system/digest.ts";
import type { Environment } from "../system/environment.ts";
import { readText } from "../system/files.ts";

/** One key part, named `$NAME`, for each wanted variable. Values appear only as hashes. */
export function environmentParts(env: Environment, wanted: (name: string) => boolean): KeyParts {
  const variables = Object.entries(env).filter(([name, value]) => value !== undefined && wanted(name));
  return Object.fromEntries(variables.map(([name, value]) => [`$${name}`, digest(value)]));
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
