import { userInfo } from "node:os";
import { relative, sep } from "node:path";
import { digest, findFiles, type KeyParts, type PresetContext, readText } from "@cache-presets/core";

type Context = Pick<PresetContext, "env" | "home" | "workspace">;

/** The words of texts that hold options. Quotes join words, and `#` starts a line of comment. */
export function wordsOf(...texts: (string | undefined)[]): string[] {
  const words = texts.flatMap((text) => text?.replace(/^\s*#.*/gm, "").match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []);
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** The value of the last `-Dname=value` among the options. */
export function definition(name: string, options: readonly string[]): string | undefined {
  const joined = options.map((word, index) => (/^(-D|--define)$/.test(options[index - 1] ?? "") ? `-D${word}` : word));
  return joined.findLast((word) => word.startsWith(`-D${name}=`))?.slice(name.length + 3) || undefined;
}

/** All that a JVM is told, the weakest first: Java's own variables, around what the tool's script passes. */
export function javaOptions({ env }: Context, ...passed: (string | undefined)[]): string[] {
  return wordsOf(env.JAVA_TOOL_OPTIONS, env.JDK_JAVA_OPTIONS, ...passed, env._JAVA_OPTIONS);
}

/** Java's `user.home`. It comes from the account and not from `HOME`, and the two differ in a container job. */
export function javaHome(context: Context, options: readonly string[]): string {
  try {
    return definition("user.home", options) ?? userInfo().homedir;
  } catch {
    // The user has no account, as under `docker run --user`. Java then goes by HOME.
    return context.home;
  }
}

/** One key part for all of the checkout's files with such a name. */
export async function buildFiles(names: RegExp, { workspace, env }: Context): Promise<KeyParts> {
  const paths = await findFiles(workspace, (name) => names.test(name), env);
  const texts = paths.map((path) => [relative(workspace, path).replaceAll(sep, "/"), digest(readText(path))]);
  return { "build files": digest(texts) };
}
