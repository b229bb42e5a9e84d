import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A package whose `N` returns the C expression `N`, which the preamble must provide. */
export const cgoPackage = (name, preamble) =>
  `package ${name}\n\n/*\n${preamble}\nstatic int value(void) { return N; }\n*/\nimport "C"\n\nfunc N() int { return int(C.value()) }\n`;

/** A program that prints `saw NAME N` for each of these import paths. */
export const printing = (paths) =>
  [
    "package main\n",
    ...paths.map((path, index) => `import p${index} "${path}"`),
    "\nfunc main() {",
    ...paths.map((path, index) => `\tprintln("saw ${path.split("/").at(-1)}", p${index}.N())`),
    "}\n",
  ].join("\n");

/** What such a program printed, by name. */
export const seen = (text) =>
  Object.fromEntries(Array.from(text.matchAll(/^saw (\S+) (\d+)$/gm), ([, name, number]) => [name, Number(number)]));

/** A script that compiles C into a library or an object, by the name's ending. The same code gives the same bytes. */
export function buildLibrary(path, code) {
  const compile = `mkdir -p "$(dirname "${path}")"; echo "${code}" | gcc -fPIC -x c -`;
  if (path.endsWith(".a")) return `${compile} -c -o "${path}.o"; rm -f "${path}"; ar rcD "${path}" "${path}.o"`;
  return `${compile} ${path.endsWith(".so") ? "-shared" : "-c"} -o "${path}"`;
}

/** A build cache with the part of the standard library that every cgo program needs. */
export function compileRuntime() {
  const folder = mkdtempSync(join(tmpdir(), "go-runtime-"));
  const cache = join(folder, "go-build");
  const env = { PATH: process.env.PATH, HOME: folder, GOCACHE: cache, GOTOOLCHAIN: "local" };
  execFileSync("go", ["build", "runtime", "runtime/cgo", "syscall"], { cwd: folder, env });
  return {
    cache,
    /** A step that puts it in a job's build cache. */
    seed: { run: `mkdir -p ~/.cache && cp -al "${cache}" ~/.cache/` },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
