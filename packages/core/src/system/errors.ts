/** A mistake in the user's own inputs or set-up: the only kind of error that fails a step. */
export class InputError extends Error {
  override name = "InputError";
}

/** A store is down, too slow, or refuses us. It is left alone for the rest of the job. */
export class StoreError extends Error {
  override name = "StoreError";
}

/** The credentials may read and not write. That is how pull requests are meant to run, so it is worth no warning. */
export class ReadOnlyError extends StoreError {
  static readonly CAUSE = "the credentials may only read";

  constructor(detail: string) {
    super(`${ReadOnlyError.CAUSE} (${detail})`);
  }
}

/** The store works, but one manifest or pack in it is unusable. The next candidate may be fine. */
export class DamagedError extends Error {
  override name = "DamagedError";
}

/** No key that the job trusts signed this manifest or verdict. The store has warned of it. */
export class UntrustedError extends DamagedError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For `catch`: gives `undefined` in place of what is damaged. */
export function unlessDamaged(error: unknown): undefined {
  if (!(error instanceof DamagedError)) throw error;
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && "code" in error && codes.includes(`${error.code}`);
}

/** Whether a file system call failed because there is nothing at the path. */
export function isMissing(error: unknown): boolean {
  return hasCode(error, "ENOENT", "ENOTDIR");
}

/** For `catch`: gives `undefined` where there is nothing at the path. */
export function unlessGone(error: unknown): undefined {
  if (!isMissing(error)) throw error;
}
