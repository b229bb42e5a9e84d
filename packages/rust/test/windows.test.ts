// Windows' own cargo, rustc and Node, under Wine. rust-lld stands in for MSVC's linker.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { WINE, windows, windowsPath } from "../../../scripts/wine/index.ts";
import { appRepo, library, manifest, oneCrate, printing, script } from "./cargo-repo.ts";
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
  return { ...repo, job, linuxJob: repo.job };
}

function compileC(path, code, ...flags) {
  mkdirSync(dirname(path), { recursive: true });
  execFileSync("x86_64-w64-mingw32-gcc", ["-xc", "-", "-o", path, ...flags], { input: code });
}

function writeLibrary(path, code) {
  compileC(`${path}.o`, code, "-c");
  execFileSync("x86_64-w64-mingw32-ar", ["rcsD", path, `${path}.o`]);
}

/** Lays out a Visual Studio where rustc finds it by itself, as on a hosted runner. Its `link.exe` is lld. */
function installStudio(temp, version) {
  const [studio, found] = [join(temp, "vs"), "installationName: a\\ninstallationVersion: 17\\ninstallationPath: %s\\n"];
  const code = `#include <stdio.h>\nint main() { printf("${found}", ${JSON.stringify(windowsPath(studio))}); }`;
  compileC(join(temp, "Microsoft Visual Studio/Installer/vswhere.exe"), code);
  const tools = join(studio, "VC/Tools/MSVC", version);
  for (const folder of [
    join(tools, "bin/HostX64/x64"),
    join(studio, "VC/Auxiliary/Build"),
    join(temp, "lib/10.0/ucrt"),
  ])
    mkdirSync(folder, { recursive: true });
  writeFileSync(join(studio, "VC/Auxiliary/Build/Microsoft.VCToolsVersion.default.txt"), version);
  const lld = join(WINE, "rust/Library/lib/rustlib/x86_64-pc-windows-msvc/bin/rust-lld.exe");
  symlinkSync(lld, join(tools, "bin/HostX64/x64/link.exe"));
  cpSync(join(WINE, "shims/lib"), join(tools, "lib/x64"), { recursive: true });
  return join(tools, "lib/x64");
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
    expect(warm).toMatchObject({ printed: cold.printed, compiled: [], downloaded: [] });
    expect(warm.log).toContain("Reused 5 of 5 crates");
    for (const name of ["app.dll", "app.dll.lib", "app.pdb", "two.pdb", "examples/show.pdb"])
      expect(existsSync(join(warm.workspace, "target/debug", name)), name).toBe(true);

    await repo.commit({ "src/bin/two.rs": printing("app::n() + 10") });
    expect(await repo.job(run)).toMatchObject({ printed: ["1.0.0", "11", "3"], compiled: ["two"] });
  });

  test("a link follows its .def file, and one that writes a map always runs", async () => {
    const repo = await windowsRepo({
      "build.rs": script(`println!("cargo:rustc-link-arg=/DEF:link/e\u0301.def\\ncargo:rustc-link-arg=-stack:4000000");
        println!("cargo:rerun-if-changed=build.rs");`),
      "link/e\u0301.def": "EXPORTS\r\n",
      "src/main.rs": `#[no_mangle] pub extern "C" fn one() {}
        extern "system" { fn GetProcAddress(module: usize, name: *const u8) -> usize; fn GetModuleHandleA(name: usize) -> usize; }
        ${printing('unsafe { GetProcAddress(GetModuleHandleA(0), b"alias\\0".as_ptr()) != 0 }')}`,
    });
    await repo.job("cargo.exe run");
    expect(await repo.job("cargo.exe run")).toMatchObject({ printed: ["false"], compiled: [] });

    await repo.commit({ "link/e\u0301.def": "EXPORTS\r\nalias=one\r\n" });
    const map = "cargo.exe rustc -- -Clink-arg=/MAP:link/app.map";
    expect(await repo.job(`cargo.exe run\n${map}`)).toMatchObject({ printed: ["true"], compiled: ["app", "app"] });

    const job = await repo.job(`cargo.exe run\nif exist target\\debug\\deps\\app.lib echo imports\n${map}`);
    expect(job).toMatchObject({ printed: ["true", "imports"], compiled: ["app"] });
    expect(existsSync(join(job.workspace, "link/app.map"))).toBe(true);
  });

  test("a link follows the Visual Studio that rustc finds, and a library that another asks for", async () => {
    const repo = await windowsRepo({
      "src/main.rs": `#[link(name = "outer", kind = "static")] extern "C" { fn n() -> i32; }\n${printing("unsafe { n() }")}`,
    });
    // As `#pragma comment(lib, "inner")` has it.
    const outer =
      'asm(".section .drectve; .ascii \\" /DEFAULTLIB:inner\\"; .text"); int m(); int n() { return m() + 1; }';
    const kits = String.raw`"HKLM\SOFTWARE\Microsoft\Windows Kits\Installed Roots" /v KitsRoot10 /f /reg:32`;
    const run = `set "ProgramFiles(x86)=%RUNNER_TEMP%"
      reg.exe add ${kits} /d "%RUNNER_TEMP%" >nul
      set LIB=
      set CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_LINKER=
      cargo.exe run
      reg.exe delete ${kits} >nul`;
    function job(version, value) {
      function install({ temp }) {
        const libraries = installStudio(temp, version);
        writeLibrary(join(libraries, "Outer.Lib"), outer);
        writeLibrary(join(libraries, "Inner.Lib"), `int m() { return ${value}; }`);
        // The earlier toolset stays, as it was.
        if (version !== "14.1")
          writeLibrary(join(libraries, "../../../14.1/lib/x64/Inner.Lib"), "int m() { return 10; }");
      }
      return repo.job(run, { before: [install], slot: "studio" });
    }
    await job("14.1", 10);

    expect(await job("14.1", 10)).toMatchObject({ printed: ["11"], compiled: [] });
    expect(await job("14.1", 20)).toMatchObject({ printed: ["21"], compiled: ["app"] });
    expect(await job("14.2", 30)).toMatchObject({ printed: ["31"], compiled: ["app"] });
  });

  test("a copy over a source and a variable in another case are seen, and the job may delete all", async () => {
    const repo = await windowsRepo({
      "src/main.rs": `mod site;\n${printing('site::S.to_owned() + option_env!("level").unwrap()')}`,
      "src/site.rs": 'pub const S: &str = "test";',
      "deploy/site.rs": 'pub const S: &str = "live";',
    });
    await repo.job("set LEVEL=1\ncargo.exe run");

    const job = await repo.job(String.raw`set LEVEL=1
      cargo.exe run
      cargo.exe clean
      copy /y deploy\site.rs src\site.rs >nul
      cargo.exe run
      git.exe checkout -q src
      set LEVEL=2
      cargo.exe run
      cd ..
      node.exe -e "fs.rmSync(process.env.GITHUB_WORKSPACE, { recursive: true })"
      if not exist "%GITHUB_WORKSPACE%" echo gone
      mkdir "%GITHUB_WORKSPACE%"`);

    expect(job).toMatchObject({ printed: ["test1", "live1", "test2", "gone"], compiled: ["app", "app"] });
  });

  test.each([
    ["in lower case", (path) => path.toLowerCase(), ""],
    ["with slashes", (path) => path.replaceAll("\\", "/"), "%GITHUB_WORKSPACE%/target"],
    ["in upper case, with a verbatim target", (path) => path.toUpperCase(), "\\\\?\\%GITHUB_WORKSPACE%\\target"],
  ])("a checkout that is spelt %s is warm", async (_, spell, target) => {
    const repo = await windowsRepo({
      "Cargo.toml": manifest("app", 'dep = "1"'),
      "src/main.rs": printing("dep::VERSION"),
    });
    const run = `set "CARGO_TARGET_DIR=${target}"\ncargo.exe run`;
    await repo.job(run, { spell });

    expect(await repo.job(run, { spell })).toMatchObject({ printed: ["1.0.0"], compiled: [] });
  });

  test("a program and a library of one name, which compile at once, each keep their own outputs", async () => {
    const repo = await windowsRepo({
      "Cargo.toml": `${manifest("app")}[lib]\ncrate-type = ["cdylib"]\n`,
      "src/lib.rs": '#[no_mangle] pub extern "C" fn n() -> u32 { 1 }',
      "src/main.rs": `extern "system" { fn LoadLibraryA(name: *const u8) -> usize;
        fn GetProcAddress(module: usize, name: *const u8) -> extern "C" fn() -> u32; }
        ${printing('10 + unsafe { GetProcAddress(LoadLibraryA(b"app.dll\\0".as_ptr()), b"n\\0".as_ptr())() }')}`,
    });
    // Without debug information, since the two would write one .pdb at once.
    const run = "set RUSTFLAGS=-Clink-arg=/DEBUG:NONE\ncargo.exe build -j2\ntarget\\debug\\app.exe";
    await repo.job(run);

    await repo.commit({ "src/lib.rs": '#[no_mangle] pub extern "C" fn n() -> u32 { 2 }' });
    expect(await repo.job(run)).toMatchObject({ printed: ["12"] });
    await repo.commit({ "src/main.rs": printing("3") });
    expect((await repo.job(run)).printed).toEqual(["3"]);
  });

  test("scripts, macros, tests, clippy and installed tools come back, on downloads that Linux saved", async () => {
    const copying = `let out = PathBuf::from(env::var("OUT_DIR").unwrap());
      fs::copy("data.txt", out.join("../../../data.txt")).unwrap();`;
    const crates = [
      { name: "dep", files: { "src/lib.rs": "", "data.txt": "copied", "build.rs": script(copying) } },
      { name: "tool", files: { "src/main.rs": printing('"installed"') } },
    ];
    const macro = "#[proc_macro] pub fn same(code: proc_macro::TokenStream) -> proc_macro::TokenStream { code }";
    const files = {
      "Cargo.toml": manifest("app", 'dep = "1"\nown = { path = "own" }'),
      ...library("own", macro, "[lib]\nproc-macro = true\n"),
      "src/main.rs": `${printing("own::same!(1)")} #[test] fn passes() {}`,
    };
    const repo = await windowsRepo(files, { crates });
    await repo.linuxJob("cargo fetch");
    const run = String.raw`cargo.exe test 1>&2
      cargo.exe clippy
      cargo.exe install tool
      "%USERPROFILE%\.cargo\bin\tool.exe"
      type target\debug\data.txt`;
    const options = { with: { "pure-macros": "own" } };
    expect(await repo.job(run, options)).toMatchObject({
      downloaded: ["tool 1.0.0"],
      compiled: ["app", "app", "build_script_build", "dep", "dep", "own", "tool"],
    });

    const warm = await repo.job(run, options);

    expect(warm).toMatchObject({ printed: ["installed", "copied"], compiled: [] });
    expect(warm.stderr).toContain("test passes ... ok");
  });

  test("a job in a developer's prompt keeps what names Visual Studio's version, but no secret", async () => {
    const naming = 'println!("{:?}", ["VCToolsVersion", "WindowsSDKVersion", "Path", "OS"].map(env::var));';
    const crates = [{ name: "dep", files: { "src/lib.rs": "", "build.rs": script(naming) } }];
    const files = { "Cargo.toml": manifest("app", 'dep = "1"'), "src/main.rs": printing("1") };
    const repo = await windowsRepo({ ...files, "src/bin/told.rs": printing('env!("Hush")') }, { crates });
    const env = { VCToolsVersion: "14.44.35207", WindowsSDKVersion: "10.0.26100.0\\", Hush: "hush-14-44" };
    // A .pdb holds the linker's arguments.
    const run = String.raw`set RUSTFLAGS=-Lnative=C:\MSVC\%VCToolsVersion%
      cargo.exe build`;
    await repo.job(run, { env });

    expect(await repo.job(run, { env })).toMatchObject({ compiled: ["told"] });
  });

  test("a cargo that is killed takes its program along, and one that ends leaves a server running", async () => {
    const repo = await windowsRepo({
      "src/main.rs": `fn main() {
        let part = std::env::args().nth(1).unwrap();
        if part == "start" { return drop(std::process::Command::new("target/debug/app.exe").arg("server").spawn()); }
        println!("{part}");
        std::thread::sleep(std::time::Duration::from_secs(if part == "stay" { 90 } else { 8 }));
        println!("alive");
      }`,
      "start.cjs": `const cargo = require("child_process").spawn("cargo.exe", ["run", process.argv[2]]);
        cargo.stdout.on("data", (text) => (console.log(String(text)), String(text).includes("kill") && cargo.kill()));`,
    });

    // The last one runs during the post step, which cannot delete our hard link to it.
    const job = await repo.job(`node.exe start.cjs kill
      node.exe start.cjs start
      node.exe -e "child_process.spawn('target/debug/app.exe', ['stay'], { detached: true, stdio: 'ignore' }).unref()"`);

    expect(job.printed).toEqual(["kill", "server", "alive"]);
    expect((await repo.job("cargo.exe build")).compiled).toEqual([]);
  });

  test("Linux builds offline on downloads that Windows saved", async () => {
    const repo = await windowsRepo(oneCrate);
    await repo.job("cargo.exe fetch");

    expect(await repo.linuxJob("cargo run --offline")).toMatchObject({ stdout: "1.0.0\n", downloaded: [] });
  });

  test("the command stands in the call too, and runs a wrapper that is a .cmd file", async () => {
    const repo = await windowsRepo({ "src/main.rs": printing("1"), "wrap.cmd": "@echo.>wrapped\r\n@%*\r\n" });
    const env = {
      COMMAND: windowsPath(await releasedCommand("cache-presets")),
      STORE: windowsPath(join(scratch, "store")),
    };
    async function job(first = "") {
      const counter = countCompilations();
      const run = `${first}\nnode.exe "%COMMAND%" run rust --store "dir:%STORE%" -- cargo run\nif exist wrapped echo wrapped`;
      const steps = [reuseWrapper, { run }];
      const { stdout, log } = await repo.plainJob({ emulator: windows(), env: { ...env, ...counter.env }, steps });
      return { printed: stdout.trim().split(/\s+/), compiled: counter.compiled(), log };
    }
    await job();

    expect(await job()).toMatchObject({ printed: ["1"], compiled: [] });
    expect(await job("set RUSTC_WRAPPER=%CD%\\wrap.cmd")).toMatchObject({ printed: ["1", "wrapped"] });
  });
});
