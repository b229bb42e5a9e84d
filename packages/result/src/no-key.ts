/** Something that the key depends on cannot be read. The job runs, and nothing is recorded. */
export class NoKeyError extends Error {
  override name = "NoKeyError";
}
