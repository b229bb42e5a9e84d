import { join } from "node:path";
import { definePreset, type PresetContext } from "@cache-presets/core";
import { buildFiles, definition, javaHome, javaOptions } from "@cache-presets/java";
import { downloadsLayer } from "./downloads.ts";
import { buildCacheLayer, compiledLayer } from "./outputs.ts";

const BUILD_FILES =
  /\.(gradle|gradle\.kts|versions\.toml|lockfile)$|^(gradle|gradle-wrapper|versions)\.properties$|^(Versions|Dependencies)\.kt$/;

function findHome(context: PresetContext): string {
  const { env, resolve } = context;
  const options = javaOptions(context, env.JAVA_OPTS, env.GRADLE_OPTS);
  const moved = definition("gradle.user.home", options) ?? env.GRADLE_USER_HOME;
  return resolve(moved || join(javaHome(context, options), ".gradle"));
}

export const gradle = definePreset({
  name: "gradle",
  description: "Caches Gradle's downloads, wrapper, compiled scripts and build cache.",

  async layers(context) {
    const home = await context.remember("home", () => findHome(context));
    const preferred = await context.remember("build files", () => buildFiles(BUILD_FILES, context));
    const caches = join(home, "caches");
    return [{ ...downloadsLayer(home, context.scratch), preferred }, compiledLayer(caches), buildCacheLayer(caches)];
  },
});
