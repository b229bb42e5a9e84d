import * as v from "valibot";
import { SecretSettings } from "../secrets.ts";

const texts = v.array(v.string());

/** What the restore step tells the helper. */
export const Settings = v.object({
  /** The layer's folder, and our program. */
  folder: v.string(),
  wrapper: v.string(),
  sysroot: v.string(),
  /** Target and build directories. A call that writes elsewhere is left alone. */
  outputs: texts,
  /** The folders of the checkout whose Cargo configuration names a wrapper. */
  wrapped: texts,
  roots: texts,
  manifests: texts,
  /** A hash of the lock files. With other dependencies, few calls will match. */
  locked: v.string(),
  pureMacros: texts,
  secrets: SecretSettings,
});
export type Settings = v.InferOutput<typeof Settings>;

/** A reused call has the `span` of its first compilation, and any other the rest. */
const Outcome = v.object({ span: v.tuple([v.number(), v.number()]), cause: v.string(), ms: v.number() });

/** What the helper tells the post step. */
export const Report = v.object({
  calls: v.array(v.object({ name: v.string(), depInfo: v.string(), ...v.partial(Outcome).entries })),
  /** The names of variables that change a compilation, and that a cargo had otherwise than the action. */
  stepOnly: texts,
  /** Those of single steps too, which the post step does not see. */
  secrets: v.array(v.tuple([v.string(), v.string()])),
});
export type Report = v.InferOutput<typeof Report>;
