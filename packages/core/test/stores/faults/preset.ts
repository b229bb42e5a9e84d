import { definePreset } from "../../../src/index.ts";

export { terminalHost } from "../../../src/index.ts";

/** Caches `out/`, in two packs: one for `out/app`, and one for the rest. */
export const tiny = definePreset({
  name: "tiny",
  description: "A preset for tests",
  layers: ({ resolve }) => [
    {
      name: "out",
      kind: "build",
      roots: [{ name: "out", path: resolve("out") }],
      select: () => [{ name: "app", paths: [resolve("out/app")], verdict: "used", volatile: true }],
    },
  ],
});
