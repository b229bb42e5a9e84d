/** Something that the user can put right. The message names the cause and the cure. */
export class CleanerError extends Error {
  override readonly name: string = "CleanerError";
}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}
