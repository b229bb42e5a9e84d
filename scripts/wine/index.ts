// Jobs on Windows' own builds of Node, Go and Rust, under Wine. That shows paths, names, processes and the tools'
// layouts. It shows nothing of NTFS's times, links or locks.
import { spawnSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Environment } from "../../packages/core/src/system/environment.ts";
import type { Command, Emulator } from "../../packages/core/src/testing/index.ts";
import { scratchFolder } from "../../packages/core/src/testing/scratch.ts";
import { ensureDebianPackages } from "../debian-packages.ts";

/** The folder that has Wine's drives and the tools, or is to get them. Tests of Windows run only if it is given. */
export const WINE = process.env.WINE && resolve(process.env.WINE);

const TOOLS = ["node\\bin", "go\\bin", "rust\\Library\\bin", "shims\\bin"].map((folder) => `C:\\tools\\${folder}`);
const PATH = [...TOOLS, "C:\\windows\\system32", "C:\\windows"].join(";");
const TOOL_SETTINGS = {
  GOROOT: "C:\\tools\\go\\go",
  CGO_ENABLED: "0",
  LIB: "C:\\tools\\shims\\lib",
  CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_LINKER: "rust-lld.exe",
  // Else rust-lld looks for Visual Studio through COM. That starts Explorer, which holds its pipes open, and rustc hangs.
  VCToolsInstallDir: "C:\\tools\\shims",
};
/** Wine sets these itself, so a step's values go by other names until it has started. */
const SET_BY_WINE = ["Path", "USERPROFILE", "APPDATA", "LOCALAPPDATA", "TEMP", "TMP"];
/** Windows' Node cannot write to a Linux pipe. Not `sh`, which drops variables such as `INPUT_RESTORE-KEYS`. */
const START = `/usr/lib/wine/wine64 cmd.exe /c "$1" </dev/null >"$0.out" 2>"$0.err"
code=$?; /bin/cat "$0.out"; /bin/cat "$0.err" >&2; exit $code`;

const settings = (folder: string): Environment => ({
  WINEPREFIX: join(folder, "prefix"),
  WINEARCH: "win64",
  WINEDEBUG: "-all",
  WINEDLLOVERRIDES: "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=",
  LC_ALL: "C.UTF-8",
});

let drives: { folder: string; C: string; D: string } | undefined;

function setUp(): NonNullable<typeof drives> {
  if (drives) return drives;
  if (!WINE) throw new Error("Jobs on Windows need WINE=FOLDER. An empty folder gets about 2.5 GB of tools.");
  mkdirSync(WINE, { recursive: true });
  const folder = realpathSync(WINE);
  if (!existsSync(join(WINE, "version.txt"))) {
    ensureDebianPackages("wine", "wine64", "gcc-mingw-w64-x86-64-win32");
    // Test files run side by side.
    const result = spawnSync("flock", [WINE, "bash", join(import.meta.dirname, "install.sh"), WINE], {
      encoding: "utf8",
      env: { ...process.env, ...settings(folder) },
    });
    if (result.status !== 0) throw new Error(`Could not install into ${WINE}.\n${result.error ?? result.stderr}`);
  }
  drives = { folder, C: join(folder, "prefix/drive_c"), D: join(folder, "d") };
  return drives;
}

/** A path of this machine, as a program under Wine writes it. */
export function windowsPath(path: string): string {
  const { C, D } = setUp();
  const [letter, top] = Object.entries({ C, D }).find(([, top]) => `${path}/`.startsWith(`${top}/`)) ?? ["Z", ""];
  return `${letter}:${path.slice(top.length) || "/"}`.replaceAll("/", "\\");
}

export interface WindowsOptions {
  /** Spells the workspace, such as `D:\…\app`, in another way: in `GITHUB_WORKSPACE`, and as each step's folder. */
  spell?(path: string): string;
  /** The Node that runs actions. */
  node?: 20 | 24;
}

const scratch = new Map<string, string>();

/**
 * For a job's `emulator`. The home is on `C:`, and the workspace on `D:`. A `run` script is for cmd.exe, and ends at the
 * first line that fails. It must be ASCII, and name programs with `.exe`: Wine opens a folder called `go` in Explorer.
 */
export function windows({ spell = (path: string): string => path, node = 24 }: WindowsOptions = {}): Emulator {
  const { folder, C, D } = setUp();
  const on = (drive: string): string => {
    if (!scratch.has(drive)) scratch.set(drive, scratchFolder("job-", drive).path);
    return scratch.get(drive) ?? drive;
  };
  const translate = (env: Environment, names: RegExp): Environment =>
    Object.fromEntries(
      Object.entries(env).map(([name, value]) => [
        name,
        names.test(name) && value?.startsWith("/") ? windowsPath(value) : value,
      ]),
    );
  return {
    drives(disk: string): { work: string; home: string } {
      // Wine's own processes start apart from any step's, which are killed when the job ends. They stay for a minute.
      const boot = "/usr/lib/wine/wineserver -p60; /usr/lib/wine/wine64 cmd.exe /c exit";
      spawnSync("setsid", ["--wait", "bash", "-c", boot], {
        stdio: "ignore",
        env: { PATH: process.env.PATH, ...settings(folder) },
      });
      const name = join(basename(dirname(disk)).slice(-6), basename(disk));
      return { work: join(on(D), name), home: join(on(C), name) };
    },
    variables({ HOME = "", TMPDIR: _, NODE_COMPILE_CACHE: __, ...rest }: Environment): Environment {
      const [APPDATA, LOCALAPPDATA, TEMP] = ["Roaming", "Local", "Local/Temp"].map((name) => {
        mkdirSync(join(HOME, "AppData", name), { recursive: true });
        return join(HOME, "AppData", name);
      });
      const env = translate({ ...rest, USERPROFILE: HOME, APPDATA, LOCALAPPDATA, TEMP, TMP: TEMP }, /./);
      return {
        ...env,
        ...TOOL_SETTINGS,
        PATH,
        RUNNER_OS: "Windows",
        GITHUB_WORKSPACE: spell(env.GITHUB_WORKSPACE ?? ""),
      };
    },
    wrap({ args, cwd, env }: Command, kind: string): Command {
      const last = args.at(-1) ?? "";
      const lines = kind === "run" ? last.split("\n").filter((line) => line.trim()) : ['"%STEP_NODE%" "%STEP_FILE%"'];
      const script = [
        "@echo off",
        ...SET_BY_WINE.flatMap((name) => [`set ${name}=`, `set "${name}=%STEP_${name}%"`, `set STEP_${name}=`]),
        'cd /d "%STEP_FOLDER%"',
        ...lines.flatMap((line) => [line, "if errorlevel 1 exit %errorlevel%"]),
      ];
      const file = join(on(C), `${randomUUID()}.cmd`);
      writeFileSync(file, `${script.join("\r\n")}\r\n`);
      const own = {
        ...Object.fromEntries(SET_BY_WINE.map((name) => [`STEP_${name}`, env[name.toUpperCase()]])),
        STEP_FOLDER: spell(windowsPath(cwd)),
        STEP_NODE: `C:\\tools\\${node === 24 ? "node" : "node20"}\\bin\\node.exe`,
        STEP_FILE: kind === "run" ? undefined : windowsPath(last),
      };
      const variables = {
        ...translate(env, /^GITHUB_/),
        ...own,
        ...settings(folder),
        PATH: "/usr/bin:/bin",
        TEMP: undefined,
        TMP: undefined,
      };
      return { command: "bash", args: ["--norc", "-c", START, file, windowsPath(file)], cwd: on(C), env: variables };
    },
  };
}
