export { actionYaml, inputsTable } from "./action-yaml.ts";
export { type ActionBundle, type Bundle, bundle, bundleAction } from "./bundle.ts";
