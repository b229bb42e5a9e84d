export { bazel } from "./preset.ts";
