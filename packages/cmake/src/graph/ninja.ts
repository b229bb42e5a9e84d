// Reads build files as CMake writes them for Ninja.
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { readText } from "@cache-presets/core";
import { memo } from "../disk.ts";
import { readDeps, readLog, writeDeps, writeLog } from "./ninja-logs.ts";
import type { Graph, Run, Step } from "./step.ts";
import { cwdOf, locate, readDepfile } from "./words.ts";

type Variables = Map<string, string>;
type Lookup = (name: string) => string | undefined;

interface Edge {
  readonly rule: string;
  /** As Ninja spells them. One file may have a relative and an absolute name. */
  readonly outputs: readonly string[];
  readonly inputs: readonly string[];
  value(name: string): string;
}

function expand(text: string, lookup: Lookup): string {
  return text.replace(
    /\$(?:([$ :])|\{([\w.-]+)\}|([\w-]+))/g,
    (_, escaped?: string, braced?: string, bare?: string) => escaped ?? lookup(braced ?? bare ?? "") ?? "",
  );
}

function readEdges(folder: string): Edge[] {
  const globals: Variables = new Map();
  const rules = new Map<string, Variables>();
  const edges: Edge[] = [];
  const global: Lookup = (name) => globals.get(name);
  const namesIn = (text = ""): string[] => (text.match(/(?:\$.|[^ $])+/g) ?? []).map((name) => expand(name, global));

  function addEdge(line: string, own: Variables): void {
    const [, left, right = ""] = /^((?:\$.|[^:$])*): (.*)$/.exec(line) ?? [];
    const [rule = "", ...inputs] = namesIn(right.split(" ||")[0]).filter((name) => name !== "|");
    const outputs = namesIn(left).filter((name) => name !== "|");
    const lookup: Lookup = (name) => {
      const [mine, shared] = [own.get(name), rules.get(rule)?.get(name)];
      if (name === "in" || name === "out") return (name === "in" ? inputs : outputs).map((one) => `"${one}"`).join(" ");
      return mine !== undefined ? expand(mine, global) : shared !== undefined ? expand(shared, lookup) : global(name);
    };
    edges.push({ rule, outputs, inputs, value: (name) => lookup(name) ?? "" });
  }

  // With several configurations, each has a build file, and they include the same others.
  const seen = new Set<string>();
  function read(file: string): void {
    if (seen.has(file)) return;
    seen.add(file);
    let scope = globals;
    for (const line of (readText(resolve(folder, file)) ?? "").split("\n")) {
      const [, indent, name, value = ""] = /^( *)([\w.-]+) = ?(.*)$/.exec(line) ?? [];
      const [, keyword, rest = ""] = /^(build|rule|pool|include) (.*)$/.exec(line) ?? [];
      if (name) (indent ? scope : globals).set(name, indent ? value : expand(value, global));
      else if (keyword) scope = new Map();
      if (keyword === "include") read(expand(rest, global));
      if (keyword === "rule") rules.set(rest, scope);
      if (keyword === "build") addEdge(rest, scope);
    }
  }
  for (const name of readdirSync(folder).sort()) if (/^build(-.+)?\.ninja$/.test(name)) read(name);
  return edges;
}

function kindOf({ rule, value }: Edge): Step["kind"] {
  if (/_(COMPILER|SCAN|PREPROCESS_SCAN)_/.test(rule)) return "compile";
  const hasCommands = [value("PRE_LINK"), value("POST_BUILD")].some((text) => !/^(:|cd \.|)$/.test(text));
  return hasCommands || !/_LINKER_|^CMAKE_SYMLINK_/.test(rule) ? "script" : "link";
}

export function ninjaGraph(folder: string): Graph {
  const all = readEdges(folder);
  const pathOf = memo((name) => locate(folder, name));
  const pathsOf = (names: readonly string[]): string[] => [...new Set(names.map(pathOf))];
  const edges = new Map<Step, Edge>();
  for (const edge of all) {
    const [first, ...others] = pathsOf(edge.outputs);
    // Those that end in `.util` are CMake's own: `test`, `install` and their kin.
    if (!first || first.endsWith(".util") || /^(phony|RERUN_CMAKE|VERIFY_GLOBS|CLEAN|HELP)$/.test(edge.rule)) continue;
    const command = `${edge.value("command")} ${edge.value("rspfile_content")}`;
    const depfile = edge.value("deps") ? "" : edge.value("depfile").replace(/^"(.*)"$/, "$1");
    const step = { inputs: pathsOf(edge.inputs), command, cwd: cwdOf(command, folder), kind: kindOf(edge) };
    edges.set({ ...step, outputs: [first, ...others], depfile: depfile ? resolve(folder, depfile) : undefined }, edge);
  }
  const namesOf = (step: Step): readonly string[] => edges.get(step)?.outputs ?? [];

  return {
    steps: [...edges.keys()],
    listFiles: pathsOf(all.flatMap(({ rule, inputs }) => (rule === "RERUN_CMAKE" ? inputs : []))),
    span: () => ({ startMs: 0, endMs: statSync(join(folder, ".ninja_log"), { throwIfNoEntry: false })?.mtimeMs ?? 0 }),
    runs() {
      const [log, deps] = [readLog(folder), readDeps(folder)];
      const runs = new Map<Step, Run>();
      for (const [step, { outputs }] of edges) {
        const [logged, headers] = [log.get(outputs[0] ?? ""), deps.get(outputs[0])];
        if (logged)
          runs.set(step, { ...logged, headers: headers ? pathsOf(headers) : readDepfile(step.depfile, folder) });
      }
      return runs;
    },
    remember(runs, timeMs) {
      // Ninja knows that a header is generated only by the name that the build files have for it.
      const spelled = new Map(all.flatMap(({ outputs }) => outputs.map((name) => [pathOf(name), name])));
      const ran = [...runs].flatMap(([step, run]) => namesOf(step).map((name) => ({ ...run, step, name })));
      const log = ran.map(({ name, stamp = "", durationMs = 0 }) => [name, { stamp, durationMs }] as const);
      const deps = ran
        .filter(({ step }) => edges.get(step)?.value("deps"))
        .map(({ name, headers = [] }) => [name, headers.map((path) => spelled.get(path) ?? path)] as const);
      writeLog(folder, log, timeMs);
      writeDeps(folder, deps, timeMs);
    },
  };
}
