import { type FoundFile, readText } from "@cache-presets/core";

/** Whether text holds a web address with a password or a token before its host. */
export function hasPassword(text: string): boolean {
  return /https?:\/\/[^\s/@"']+@/i.test(text);
}

const SECRET_NAME = /(^|_)(TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIALS?|(API|ACCESS|PRIVATE|SIGNING)_?KEY)($|_)/i;
/** A build script's fingerprint and a crate's dep-info hold the value of each variable that they depend on. */
const RECORD = /\/(run-build-script[^/]*\.json|[^/]+-[0-9a-f]{16}\.d)$/;
const RECORDED_VARIABLE = /"var":"([^"]+)","val":"[^"]|^# env-dep:([^=\n]+)=./gm;

/** The new files in which cargo wrote down what looks like a secret, each with the variable's name. */
export function recordedSecrets(files: readonly FoundFile[]): Map<string, string> {
  const records = files.filter((file) => file.type === "file" && !file.restored && RECORD.test(file.relative));
  return new Map(
    records.flatMap(({ path }) =>
      [...(readText(path) ?? "").matchAll(RECORDED_VARIABLE)]
        .map(([, ofScript, ofCrate]) => ofScript ?? ofCrate ?? "")
        .filter((name) => SECRET_NAME.test(name))
        .map((name) => [path, name] as const),
    ),
  );
}
