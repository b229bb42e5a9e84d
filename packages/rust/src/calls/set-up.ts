// Puts `wrapper.rs` before cargo and starts the helper. A fault costs only speed.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, delimiter, dirname, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  digest,
  findFiles,
  isWithin,
  linkOrCopy,
  messageOf,
  move,
  osRelease,
  readText,
  runTool,
  startHelper,
  stopHelper,
  userCacheFolder,
  writeWhole,
} from "@cache-presets/core";
import * as v from "valibot";
import { pathSetting, readConfiguration } from "../configuration.ts";
import { findProgram } from "../disk.ts";
import { variableIn } from "../environment.ts";
import { type Context, reusesOwnCrates } from "../inputs.ts";
import { realPath } from "../paths.ts";
import { ask } from "../toolchain.ts";
import { cargoHomeOf, secretSettings, type Workspace } from "../workspaces.ts";
import { callsFolder } from "./layer.ts";
import { Report, type Settings } from "./messages.ts";

const HELPERS = "CACHE_PRESETS_RUST_HELPERS";
const EXE = process.platform === "win32" ? ".exe" : "";

type Tools = Pick<Settings, "wrapper" | "sysroot">;

/** The linker that cargo is set to use for programs of this machine. */
function hostsLinker(context: Context, root: string, host: string): string | undefined {
  const variable = context.env[`CARGO_TARGET_${host.toUpperCase().replace(/\W/g, "_")}_LINKER`];
  return variable || pathSetting(readConfiguration(root, cargoHomeOf(context)), `target.${host}`, "linker");
}

/**
 * `undefined` if the wrapper cannot be had. Its path is the same in every job, since a
 * dependency's script may watch RUSTC_WRAPPER.
 */
export async function buildWrapper(context: Context, { root, compiler }: Workspace): Promise<Tools | undefined> {
  const { env, log } = context;
  const source = fileURLToPath(new URL("./wrapper.rs", import.meta.url));
  const top = join(userCacheFolder(env), "cache-presets-cargo");
  try {
    const folder = join(top, digest([readFileSync(source, "utf8"), osRelease(), process.arch]));
    const others = (variableIn(env, "PATH") ?? "").split(delimiter).filter((path) => !isWithin(path, top));
    const cargo = findProgram("cargo", root, { PATH: others.join(delimiter) });
    if (!cargo) throw new Error("cargo is not on PATH");
    const [wrapper, standIn] = [join(folder, `wrapper${EXE}`), join(folder, "bin", `cargo${EXE}`)];
    if (!existsSync(standIn)) {
      mkdirSync(dirname(standIn), { recursive: true });
      const draft = mkdtempSync(join(folder, "new-"));
      const built = join(draft, `wrapper${EXE}`);
      try {
        const command = [
          compiler.program,
          "--edition=2018",
          "--cap-lints=allow",
          "-Ccodegen-units=1",
          "-o",
          built,
          source,
        ];
        await ask(context, root, command).catch((error: unknown) => {
          // A machine need not have rustc's default linker.
          const linker = hostsLinker(context, root, compiler.host);
          return linker ? ask(context, root, [...command, `-Clinker=${linker}`]) : Promise.reject(error);
        });
        linkOrCopy(built, join(draft, "cargo"));
        move(built, wrapper);
        move(join(draft, "cargo"), standIn);
      } finally {
        rmSync(draft, { recursive: true, maxRetries: 5 });
      }
    }
    writeWhole(join(folder, "bin", "cargo.path"), cargo);
    const [tried, sysroot] = await Promise.all([
      // Node knows this flag, and so does the command's own executable.
      runTool(wrapper, [process.execPath, "--version"], { cwd: root, env }),
      ask(context, root, [compiler.program, "--print=sysroot"]),
    ]);
    if (tried?.code !== 0) throw new Error(`${wrapper} does not run`);
    return { wrapper, sysroot: sysroot.trim() };
  } catch (error) {
    log.info(
      `rust: your own crates will all compile, as there is nothing to stand in rustc's call: ${messageOf(error)}`,
    );
    return undefined;
  }
}

export async function startCalls(
  context: Context,
  workspaces: readonly Workspace[],
  tools: Tools | undefined,
  lazyHandle: string | undefined,
): Promise<void> {
  if (!tools) return;
  const files = await findFiles(realPath(context.workspace), (name) => /^config(\.toml)?$/.test(name), context.env);
  const isWrapped = (path: string): boolean =>
    basename(dirname(path)) === ".cargo" && /rustc-wrapper/.test(readText(path) ?? "");
  const settings: Settings = {
    folder: callsFolder(context),
    ...tools,
    // A release has the wrapper all the same, or a dependency that watches its variable would compile again.
    outputs: reusesOwnCrates(context) ? workspaces.flatMap(({ outputs }) => outputs) : [],
    wrapped: files.filter(isWrapped).map((path) => dirname(dirname(path))),
    roots: workspaces.map(({ root }) => root),
    manifests: workspaces.flatMap(({ members }) => members.map(({ manifest }) => manifest)),
    locked: workspaces.map(({ digests }) => digests.lock).join(),
    pureMacros: context.inputs["pure-macros"],
    secrets: secretSettings(context, workspaces),
  };
  const program = new URL(`./call-server${extname(import.meta.url)}`, import.meta.url);
  const leaseFile = join(context.scratch, "helper");
  try {
    writeFileSync(leaseFile, await startHelper(context, { program, settings, lazyHandle, leaseFile }));
  } catch (error) {
    return context.log.warn(`The helper did not start (${messageOf(error)}), so your own crates will all compile.`);
  }
  // When the action runs twice, each run's helper answers for its own target directories.
  context.exportVariable(HELPERS, [context.env[HELPERS], leaseFile].filter(Boolean).join(delimiter));
  context.addPath(join(dirname(tools.wrapper), "bin"));
}

export const NO_REPORT: Report = { calls: [], stepOnly: [], secrets: [] };

export async function stopCalls(context: Context): Promise<Report> {
  try {
    return v.parse(v.optional(Report, NO_REPORT), await stopHelper(context));
  } catch (error) {
    const cause = messageOf(error);
    context.log.info(`rust: the helper ended before the job did (${cause}). What it recorded is still saved.`);
    return NO_REPORT;
  }
}
