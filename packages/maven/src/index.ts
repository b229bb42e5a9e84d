import { definePreset, input } from "@cache-presets/core";
import { buildFiles } from "@cache-presets/java";
import { findFolders } from "./folders.ts";
import { installMark } from "./installs.ts";
import { countJars, repositoryRoot, selectDownloads } from "./repository.ts";

const BUILD_FILES = /^(pom\.xml|extensions\.xml|maven\.config|maven-wrapper\.properties)$/;

export const maven = definePreset({
  name: "maven",
  description: "Caches what Maven and its wrapper download.",
  inputs: {
    "local-repository": input.text({
      description: "The local repository, if only Maven's command line or a later step names it.",
    }),
  },

  async layers(context) {
    const { remember, inputs, scratch } = context;
    const { repository, wrappers } = await remember("folders", () => findFolders(inputs["local-repository"], context));
    // The wrapper notes its URL, with any password, and never reads it.
    const skip = (relative: string): boolean => /^[^/]+\/[^/]+\/(mvnw\.url|[^/]+\.part)$/.test(relative);
    const mark = installMark(repository, scratch);
    return [
      {
        name: "downloads",
        kind: "download",
        times: "aged",
        roots: [
          repositoryRoot(repository, scratch),
          mark.root,
          ...wrappers.map((path, index) => ({ name: `wrapper-${index}`, path, skip })),
        ],
        preferred: await remember("build files", () => buildFiles(BUILD_FILES, context)),
        count: countJars,
        needsInstall: mark.needsInstall,
        beforeSave: mark.beforeSave,
        async select(facts) {
          const files = facts.files.filter(({ root }) => root !== mark.root.name);
          return [...(await selectDownloads({ ...facts, files }, context)), mark.unit()];
        },
      },
    ];
  },
});
