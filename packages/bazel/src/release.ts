// What a Bazel can do, by its version: as Bazelisk takes it, such as `7.4.1`, `8.x` or `latest`, or as Bazel prints it.

/** Whether the version is known to be at least this. */
function isFrom(version: string, major: number, minor = 0): boolean {
  if (/(?:^|\/)(?:latest|last_(?:rc|green|downstream_green)|rolling)/.test(version)) return true;
  const [, first, second = "x"] = /(?:^|[/ ])(\d+)(?:\.(\d+|[x*])|$)/.exec(version) ?? [];
  return Number(first) > major || (Number(first) === major && !(Number(second) < minor));
}

/** Whether it can build again when an output that a cache had promised is gone. */
export function recoversFromEviction(version: string): boolean {
  return isFrom(version, 6, 2);
}

/** From Bazel 8 that is on by itself. An unknown flag would fail every command. */
export function needsRetryFlag(version: string): boolean {
  return recoversFromEviction(version) && !isFrom(version, 8);
}

/** Whether it takes a result in its disk cache for a miss when a blob of that is missing. */
export function checksBlobs(version: string): boolean {
  return isFrom(version, 7);
}

/** Whether it is known to apply `--noremote_upload_local_results` to its disk cache too. */
export function treatsDiskAsRemote(version: string): boolean {
  return isFrom(version, 0) && !isFrom(version, 6);
}
