// Reads build files as CMake writes them for make: a folder for each target, with its rules in `build.make`.
import { existsSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { readText } from "@cache-presets/core";
import type { Graph, Run, Step } from "./step.ts";
import { cwdOf, linesOf, locate, makeRule, readDepfile, setting } from "./words.ts";

interface Rule {
  readonly inputs: string[];
  readonly commands: string[];
}

/** What CMake itself runs to link. */
const LINKING = / -E cmake_(link_script|symlink_\w+) | -P \S*cmake_clean_target\.cmake/;

/** The rules that make files, by target. */
function readRules(files: readonly string[], folder: string): Map<string, Rule> {
  const variables = new Map<string, string>();
  const rules = new Map<string, Rule>();
  let current: Rule | undefined;
  for (const line of files.flatMap((file) => linesOf(file) ?? [])) {
    const [, name, value = ""] = /^(\w+) = ?(.*)$/.exec(line) ?? [];
    const { targets: [target] = [], prerequisites = [] } = makeRule(line) ?? {};
    if (name) variables.set(name, value);
    else if (target === ".PHONY") for (const phony of prerequisites) rules.delete(locate(folder, phony));
    else if (target) {
      current = rules.get(locate(folder, target)) ?? { inputs: [], commands: [] };
      current.inputs.push(...prerequisites.map((input) => locate(folder, input)));
      rules.set(locate(folder, target), current);
    } else if (line.startsWith("\t"))
      current?.commands.push(line.replace(/\$\((\w+)\)/g, (_, variable: string) => variables.get(variable) ?? ""));
  }
  return rules;
}

function stepsOf(target: string, folder: string): Step[] {
  const rules = readRules([join(target, "flags.make"), join(target, "build.make")], folder);
  // Four values for each: the source, the output, the format and the depfile.
  const listed = setting(readText(join(target, "DependInfo.cmake")) ?? "", "CMAKE_DEPENDS_DEPENDENCY_FILES");
  const paths = listed.map((name) => resolve(folder, name));
  const depfiles = new Map(paths.flatMap((path, index) => (index % 4 === 1 ? [[path, paths[index + 2]]] : [])));
  const steps = new Map<string | undefined, Step>();
  for (const [output, { inputs, commands: all }] of rules) {
    const title =
      /cmake_echo_color .*"(Building|Linking|Preprocessing|Compiling) \w+ (object|source|executable|\w+ (library|module))/.exec(
        all.join(),
      )?.[1];
    const commands = all.filter((line) => !line.includes(" -E cmake_echo_color "));
    if (commands.length === 0 || title === "Preprocessing" || title === "Compiling") continue;
    // A command's further outputs each have a rule that only touches them.
    const main = commands.every((line) => line.includes(" -E touch_nocreate ")) && steps.get(inputs[0]);
    if (main) steps.set(inputs[0], { ...main, outputs: [...main.outputs, output] });
    else {
      const linkLine = title === "Linking" ? (readText(join(target, "link.txt")) ?? "") : "";
      const command = [...commands, linkLine].join("\n");
      const kind = title === "Building" ? "compile" : commands.every((line) => LINKING.test(line)) ? "link" : "script";
      const depfile = depfiles.get(output);
      steps.set(output, { outputs: [output], inputs, command, cwd: cwdOf(command, folder), kind, depfile });
    }
  }
  return [...steps.values()];
}

export function makefilesGraph(folder: string): Graph {
  const own = (name: string): string => join(folder, "CMakeFiles", name);
  const targets = (linesOf(own("TargetDirectories.txt")) ?? []).filter(Boolean);
  // Targets that share a custom command each have its rule.
  const steps = new Map(targets.flatMap((target) => stepsOf(target, folder)).map((step) => [step.outputs[0], step]));
  const listFiles = setting(readText(own("Makefile.cmake")) ?? "", "CMAKE_MAKEFILE_DEPENDS");
  return {
    steps: [...steps.values()],
    listFiles: listFiles.map((name) => resolve(folder, name)),
    // Only make reads Makefile2. Its progress folder goes at the end of a build, unless that failed.
    span: () => ({
      startMs: statSync(own("Makefile2")).atimeMs,
      endMs: existsSync(own("Progress")) ? Date.now() : statSync(own(".")).mtimeMs,
    }),
    runs() {
      // CMake scans for IMPLICIT_DEPENDS and assembly. Before 3.20 it did so for C too, and missed the system's headers.
      const scanned = readRules(
        targets.map((target) => join(target, "depend.make")),
        folder,
      );
      const runOf = ({ outputs: [name], depfile, cwd, kind }: Step): Run => {
        const isScanned = kind === "script" || /\.(s|asm)\.\w+$/i.test(name);
        return { headers: readDepfile(depfile, cwd) ?? (isScanned ? scanned.get(name)?.inputs : undefined) };
      };
      return new Map(Array.from(steps.values(), (step) => [step, runOf(step)]));
    },
    remember: () => undefined,
  };
}
