import { readFileSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { words } from "../go-env.ts";
import { askPkgConfig, pkgConfigFact, pkgConfigIn } from "./facts.ts";
import type { CToolchain, Listing, Place } from "./go-tool.ts";
import { headersOf } from "./headers.ts";
import { librariesOf } from "./libraries.ts";
import type { Native } from "./packages.ts";
import { preambleOf } from "./preamble.ts";
import type { Recipe } from "./recipe.ts";
import { isFile, locate } from "./search.ts";

/** What a package took from outside the files that Go hashes. */
export interface Evidence {
  readonly reads: readonly string[];
  /** Their names. */
  readonly facts: readonly string[];
}

/** Splits pkg-config's answer as a shell would. */
function shellWords(text: string): string[] {
  const found = text.match(/(?:\\.|"(?:\\.|[^"\\])*"|'[^']*'|[^\s\\"'])+/g) ?? [];
  const unquote = (_: string, escaped?: string, double?: string, single?: string): string =>
    escaped ?? single ?? double?.replace(/\\(["\\$`])/g, "$1") ?? "";
  return found.map((word) => word.replace(/\\(.)|"((?:\\.|[^"\\])*)"|'([^']*)'/g, unquote));
}

/** Writes the C files that cgo makes of a package's preambles, as far as they bear on includes. */
function writePreambles({ Dir, CgoFiles }: Listing, scratch: string): string[] {
  const write = (name: string, code: string): string => {
    writeFileSync(join(scratch, name), code, "latin1");
    return join(scratch, name);
  };
  const texts = CgoFiles.map((name) => readFileSync(join(Dir, name), "latin1"));
  const exporting = texts.filter((text) => /^\/\/export /m.test(text));
  const exported = write("_cgo_export.h", ["#include <stddef.h>", ...exporting.map(preambleOf), ""].join("\n"));
  const own = [...new Set(texts.map(preambleOf))].map((code, index) =>
    write(
      `_${index}.cgo2.c`,
      `#include <stddef.h>\n${code}\n#include <errno.h>\n#include <string.h>\n#include <stdlib.h>\n`,
    ),
  );
  return exporting.length > 1 ? [exported, ...own] : own;
}

/** pkg-config's answer is a fact, unless the job installs the library after the restore, when there is none yet. */
async function pkgConfigEvidence(args: readonly string[], place: Place, sinceMs: number): Promise<Evidence> {
  if (args.length === 0) return { reads: [], facts: [] };
  const files: string[] = [];
  for (const name of args.filter((arg) => !arg.startsWith("--"))) {
    const directory = await askPkgConfig("--variable=pcfiledir", [name], place);
    if (directory) files.push(locate(place.cwd, join(directory, `${name}.pc`)));
  }
  const cameLater = files.some((file) => isFile(file) && statSync(file).ctimeMs > sinceMs);
  return cameLater ? { reads: files, facts: [] } : { reads: [], facts: [pkgConfigFact(place.cwd, args)] };
}

/**
 * Asks pkg-config, the C compiler and the linker what Go asked them for a package. Returns the reason if they cannot
 * tell. `scratch` is an empty directory, and `sinceMs` the time of the restore.
 */
export async function cgoEvidence(
  native: Native,
  { place, listing }: Recipe,
  tools: CToolchain,
  scratch: string,
  sinceMs: number,
): Promise<Evidence | string> {
  const { Dir, CgoPkgConfig, CFiles, SFiles, MFiles, CXXFiles, HFiles } = listing;
  if (listing.FFiles.length + listing.SwigFiles.length + listing.SwigCXXFiles.length > 0)
    return "what Fortran and SWIG read is not followed";
  if (CgoPkgConfig.length > 0 && words(tools.PKG_CONFIG)[0] !== pkgConfigIn(place.env))
    return "PKG_CONFIG is set by `go env -w`. Set it for the job";
  const inPackage = { cwd: Dir, env: place.env };
  const [cflags, libs] = await Promise.all(
    ["--cflags", "--libs"].map((question) =>
      CgoPkgConfig.length > 0 ? askPkgConfig(question, CgoPkgConfig, inPackage) : "",
    ),
  );
  if (cflags === undefined || libs === undefined) return "pkg-config does not know its libraries";
  const objectiveC = MFiles.length > 0 ? ["-lobjc"] : [];
  const linkerFlags = [...words(tools.CGO_LDFLAGS), ...listing.CgoLDFLAGS, ...shellWords(libs), ...objectiveC];
  const recorded = native.linkerFlags.filter((flag, index) => index > 0 || !flag.startsWith("-fsanitize="));
  if (linkerFlags.some((flag, index) => flag !== recorded[index]) || (libs && recorded.length > linkerFlags.length))
    return "it was built with other linker flags than the job has now";

  const machine = words(tools.GOGCCFLAGS);
  const preprocessor = [...words(tools.CGO_CPPFLAGS), ...listing.CgoCPPFLAGS, ...shellWords(cflags)];
  const common = ["-I", Dir, ...machine, ...preprocessor, "-I", scratch];
  const c = [...words(tools.CC), ...common, ...words(tools.CGO_CFLAGS), ...listing.CgoCFLAGS];
  const cxx = [...words(tools.CXX), ...common, ...words(tools.CGO_CXXFLAGS), ...listing.CgoCXXFLAGS];
  const own = (names: readonly string[]): string[] => names.map((name) => join(Dir, name));
  const queue = [
    ...[...writePreambles(listing, scratch), ...own([...CFiles, ...SFiles, ...MFiles])].map((file) => ({
      file,
      command: c,
    })),
    ...own(CXXFiles).map((file) => ({ file, command: cxx })),
  ].values();
  const answers: (string[] | undefined)[] = [];
  const work = async (): Promise<void> => {
    for (const { file, command } of queue) answers.push(await headersOf(file, command, inPackage));
  };
  const [link, pkgConfig] = await Promise.all([
    librariesOf([...words(CXXFiles.length > 0 ? tools.CXX : tools.CC), ...machine], native.linkerFlags, place, scratch),
    pkgConfigEvidence(CgoPkgConfig, inPackage, sinceMs),
    ...Array.from({ length: availableParallelism() }, work),
  ]);
  if (answers.includes(undefined)) return "the C compiler cannot say which files it includes";
  if (!link || (native.linksAlone && !link.succeeded)) return "the linker cannot say which libraries it takes";

  const hashedByGo = new Set(own([...CFiles, ...SFiles, ...MFiles, ...CXXFiles, ...HFiles]));
  const reads = [...answers.flatMap((paths) => paths ?? []), ...link.reads, ...pkgConfig.reads];
  return { reads: reads.filter((path) => !hashedByGo.has(path)), facts: pkgConfig.facts };
}
