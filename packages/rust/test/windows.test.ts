// Windows' own cargo, rustc and Node, under Wine. rust-lld stands in for MSVC's linker.
import { execFileSync } from "node:child_process";
import { copyFileSync, cpSync, existsSync, mkdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { WINE, windows, windowsPath } from "../../../scripts/wine/index.ts";
import { appRepo, library, manifest, printing, script, useRegistry } from "./cargo-repo.ts";
import { countCompilations, scratch } from "./compilations.ts";

/** The action builds its wrapper in the first job, and the others get that. */
const wrappers = join(scratch, "wrappers");
const wrappersIn = (home) => join(home, "AppData/Local/cache-presets-cargo");
const reuseWrapper = ({ home }) =>
  void (existsSync(wrappers) && cpSync(wrappers, wrappersIn(home), { recursive: true }));

async function windowsRepo(files, options = {}) {
  const repo = await appRepo(files, options);
  async function job(lines, { spell, node, before = [], ...rest } = {}) {
    const emulator = windows({ spell, node });
    const place = { slot: "é ü", home: "Zoë M" };
    const result = await repo.job(lines, { emulator, ...place, before: [reuseWrapper, ...before], ...rest });
    if (!existsSync(wrappers)) cpSync(wrappersIn(result.home), wrappers, { recursive: true });
    return { ...result, printed: result.stdout.trim().split(/\s+/) };
  }
  return { ...repo, job };
}

/** Writes a static library in which `n` returns this value, or asks for another library as `#pragma comment` does. */
function writeLibrary(path, value) {
  const asking = `asm(".section .drectve; .ascii \\" /DEFAULTLIB:${value}\\"; .text"); int m(void); int n(void) { return m(); }`;
  const input = typeof value === "string" ? asking : `int n(void) { return ${value}; }`;
  const code = path.endsWith("Inner.Lib") ? input.replace("n(void)", "m(void)") : input;
  mkdirSync(join(path, ".."), { recursive: true });
  execFileSync("x86_64-w64-mingw32-gcc", ["-xc", "-c", "-", "-o", `${path}.o`], { input: code });
  execFileSync("x86_64-w64-mingw32-ar", ["rcsD", path, `${path}.o`]);
}

describe.runIf(WINE)("on Windows", { timeout: 900_000 }, () => {
  test("a cdylib, two programs and an example: each edit compiles only what it changes", async () => {
    const repo = await windowsRepo({
      ".gitattributes": "* text eol=crlf\n",
      "Cargo.toml": `${manifest("app", 'dep = "1"')}[lib]\ncrate-type = ["cdylib", "rlib"]\n`,
      "src/lib.rs": '#[no_mangle] pub extern "C" fn n() -> u32 { 1 }\npub use dep::VERSION;\n',
      "src/main.rs": printing("app::VERSION"),
      "src/bin/two.rs": printing("app::n() + 1"),
      "examples/show.rs": printing("app::n() + 2"),
    });
    const run = String.raw`cargo.exe build --bins --lib --examples
      target\debug\app.exe
      target\debug\two.exe
      target\debug\examples\show.exe`;
    const cold = await repo.job(run);
    expect(cold).toMatchObject({ printed: ["1.0.0", "2", "3"], compiled: ["app", "app", "dep", "show", "two"] });

    const warm = await repo.job(run, { node: 20 });
    expect(warm, warm.log + cold.log).toMatchObject({ printed: cold.printed, compiled: [], downloaded: [] });
    expect(warm.log).toContain("Reused 5 of 5 crates");
    for (const name of ["app.dll", "app.dll.lib", "app.pdb", "two.pdb", "examples/show.pdb"])
      expect(existsSync(join(warm.workspace, "target/debug", name)), name).toBe(true);

    await repo.commit({ "src/bin/two.rs": printing("app::n() + 10") });
    expect(await repo.job(run)).toMatchObject({ printed: ["1.0.0", "11", "3"], compiled: ["two"] });
  });
});
