import type { Ref } from "./refs.ts";

/** Who is running, and on what. */
export interface Job {
  /** `owner/name` in lower case, or empty if nothing tells. */
  readonly repository: string;
  /** The workflow file's path in the repository, or empty. */
  readonly workflow: string;
  readonly name: string;
  /** The matrix entry as JSON with sorted keys, or empty. */
  readonly matrix: string;
  readonly commit: string;
  /** The event that started the run, such as `push` or `release`. Empty outside Actions. */
  readonly event: string;
  readonly runUrl: string;
  /** Where this job writes. */
  readonly ref: Ref;
  /** Where it may read, in order: its own ref, a pull request's base, the default branch. */
  readonly readable: readonly Ref[];
  readonly onDefaultBranch: boolean;
}
