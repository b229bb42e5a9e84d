import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { findFiles, type PresetContext, readText } from "@cache-presets/core";
import { definition, javaHome, javaOptions, wordsOf } from "@cache-presets/java";

export type Context = Pick<PresetContext, "env" | "home" | "workspace" | "resolve">;

/** An XML file less its comments. Maven's own settings.xml has a `localRepository` in one. */
export const readXml = (path: string): string => (readText(path) ?? "").replace(/<!--.*?-->/gs, "");

export const elementIn = (xml: string, name: string): string | undefined =>
  new RegExp(`<${name}\\s*>\\s*(?:<!\\[CDATA\\[)?(.*?)(?:]]>)?\\s*</${name}\\s*>`, "s")
    .exec(xml)?.[1]
    ?.replaceAll("&amp;", "&");

export const findPoms = ({ workspace, env }: Context): Promise<string[]> =>
  findFiles(workspace, (name) => name === "pom.xml", env);

/** Works out what Maven would say, since asking it takes a JVM, and it may not be installed yet. */
export async function findFolders(
  given: string,
  context: Context,
): Promise<{ repository: string; wrappers: string[] }> {
  const { env, workspace } = context;
  const [topmost = workspace] = (await findPoms(context)).map(dirname).sort((a, b) => a.length - b.length);
  const project = existsSync(join(workspace, ".mvn")) ? workspace : topmost;
  const config = (name: string): string | undefined => readText(join(project, ".mvn", name));
  const jvm = javaOptions(context, config("jvm.config"), env.MAVEN_OPTS);
  // Since Maven 3.9 a line of maven.config is one argument, spaces included. Before, a line held several.
  const lines = (config("maven.config") ?? "").split("\n").map((line) => line.trim().replace(/^#.*/, ""));
  const args = [...lines.flatMap((line) => line.split(/\s+(?=-)/)), ...wordsOf(env.MAVEN_ARGS)];
  const home = resolve(project, javaHome(context, jvm));

  const property = (name: string): string | undefined => {
    if (name === "user.home") return home;
    if (/^(maven\.multiModuleProjectDirectory|session\.(root|top)Directory|user\.dir)$/.test(name)) return project;
    return name.startsWith("env.") ? env[name.slice(4)] : definition(name, [...jvm, ...args]);
  };
  const expand = (text: string): string =>
    resolve(
      project,
      text.replace(/\$\{(.+?)\}/g, (whole, name: string) => property(name) ?? whole),
    );
  const settings = /^(?:-s|--settings)[=\s]*(.+)/m.exec(args.join("\n"))?.[1] ?? join(home, ".m2/settings.xml");
  const moved = property("maven.repo.local") || elementIn(readXml(expand(settings)), "localRepository");

  // The wrapper's script goes by HOME, and its jar by Java's home.
  const userFolders = env.MAVEN_USER_HOME ? [env.MAVEN_USER_HOME] : [join(context.home, ".m2"), join(home, ".m2")];
  return {
    repository: given ? context.resolve(given) : expand(moved || "${user.home}/.m2/repository"),
    wrappers: [...new Set(userFolders.map((folder) => resolve(project, folder, "wrapper/dists")))],
  };
}
