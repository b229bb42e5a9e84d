import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { type Environment, isWithin, readText, runTool } from "@cache-presets/core";
import * as v from "valibot";
import type { Project } from "../project.ts";
import type { Native } from "./packages.ts";

/** Where, and with what, to run a tool. */
export interface Place {
  readonly cwd: string;
  readonly env: Environment;
}

const names = v.optional(v.array(v.string()), []);
const listing = v.object({
  ImportPath: v.string(),
  Dir: v.string(),
  Module: v.optional(v.object({ Replace: v.optional(v.unknown()) }), {}),
  ...v.entriesFromList(
    ["GoFiles", "CgoFiles", "CFiles", "CXXFiles", "MFiles", "SFiles", "HFiles", "IgnoredGoFiles"],
    names,
  ),
  ...v.entriesFromList(["FFiles", "SwigFiles", "SwigCXXFiles"], names),
  ...v.entriesFromList(["CgoCPPFLAGS", "CgoCFLAGS", "CgoCXXFLAGS", "CgoLDFLAGS", "CgoPkgConfig"], names),
});
const toolchain = v.object(
  v.entriesFromList(
    ["CC", "CXX", "GOGCCFLAGS", "CGO_CPPFLAGS", "CGO_CFLAGS", "CGO_CXXFLAGS", "CGO_LDFLAGS", "PKG_CONFIG"],
    v.string(),
  ),
);

export type Listing = v.InferOutput<typeof listing>;
export type CToolchain = v.InferOutput<typeof toolchain>;

async function ask<Schema extends v.GenericSchema>(
  args: readonly string[],
  schema: Schema,
  place: Place,
): Promise<v.InferOutput<Schema> | undefined> {
  const answer = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), (await runTool("go", args, place))?.stdout);
  return answer.success ? answer.output : undefined;
}

/** `args` are flags, then one package. */
export function listPackage(args: readonly string[], place: Place): Promise<Listing | undefined> {
  return ask(["list", "-e", "-find", "-json", "-buildvcs=false", ...args], listing, place);
}

export function readCToolchain(place: Place): Promise<CToolchain | undefined> {
  return ask(["env", "-json", ...Object.keys(toolchain.entries)], toolchain, place);
}

/** The job's variables for a package's target, such that go downloads nothing and edits no go.mod. */
export function environmentFor({ target, usesCgo }: Native, env: Environment): Environment {
  const GOFLAGS = env.GOFLAGS?.replace(/-mod=mod\b/, "-mod=readonly");
  const offline = { GOPROXY: "off", GONOPROXY: "none", ...(GOFLAGS ? { GOFLAGS } : {}) };
  return { ...env, ...offline, ...target, ...(usesCgo ? { CGO_ENABLED: "1" } : {}), LC_ALL: "C" };
}

/** How to name a package to go. */
export function patternOf({ importPath, location }: Native): string {
  if (importPath !== "main" && importPath !== "command-line-arguments") return importPath;
  return location && !isAbsolute(location) ? location.replace(/@[^/]*/, "") : (location ?? ".");
}

function moduleOf(directory: string): string[] {
  if (existsSync(join(directory, "go.mod"))) return [directory];
  return dirname(directory) === directory ? [] : moduleOf(dirname(directory));
}

/**
 * The modules from which the job may have built a package, the likeliest first.
 *
 * @param programs Files of the job's main packages. `go install tool@version` builds from the tool's own module.
 */
export function modulesFor(native: Native, project: Project, programs: readonly string[]): string[] {
  const { location = "" } = native;
  const isLocal = isAbsolute(location) && !isWithin(resolve(location), project.moduleCache);
  const path = `${patternOf(native)}/`;
  const namesIt = (module: string): boolean =>
    ["go.mod", "go.sum"].some((file) =>
      readText(join(module, file))
        ?.split(/[\s"]+/)
        .some((word) => path.startsWith(`${word}/`)),
    );
  const others = programs.flatMap((file) => moduleOf(dirname(resolve(project.moduleCache, file))));
  const own = isAbsolute(location) ? moduleOf(resolve(location)) : [];
  const naming = [...new Set([...project.modules, ...others])].filter(namesIt);
  return [...new Set(isLocal ? [...own, ...naming] : [...naming, ...own])];
}
