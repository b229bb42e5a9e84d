import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isFile, locate } from "./search.ts";

/**
 * What a package's Go assembly includes, apart from Go's own headers. `undefined` if a file is not to be found. The
 * assembler lists nothing, but it takes only literal names, and looks for each from the package's directory.
 */
export function assemblyReads(directory: string, sources: readonly string[], goRoot: string): string[] | undefined {
  const own = sources.filter((name) => name.endsWith(".s")).map((name) => join(directory, name));
  const files = new Set(own);
  for (const file of files) {
    if (!isFile(file)) return undefined;
    for (const [, name = ""] of readFileSync(file, "utf8").matchAll(/^[ \t]*#[ \t]*include[ \t]*"([^"\n]+)"/gm)) {
      const path = locate(directory, name);
      const isGos = name === "go_asm.h" || isFile(join(goRoot, "pkg", "include", name));
      if (isFile(path) || !isGos) files.add(path);
    }
  }
  // The sources say what is included, so they too must be as the build saw them.
  return files.size > own.length ? [...files] : [];
}
