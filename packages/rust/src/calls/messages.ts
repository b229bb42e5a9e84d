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

/** What the helper tells the post step. */
export const Report = v.object({
  reused: v.number(),
  /** A call that was not recorded has the reason. */
  compiled: v.array(v.object({ name: v.string(), reason: v.optional(v.string()) })),
  /** Those of single steps too, which the post step does not see. */
  secrets: v.array(v.tuple([v.string(), v.string()])),
});
export type Report = v.InferOutput<typeof Report>;
