import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { parse, TomlError } from "smol-toml";
import { unlessMissing } from "./disk.ts";
import { CleanerError } from "./errors.ts";

/** Parses TOML as cargo does (BOM, CRLF, TOML 1.1). Throws a `CleanerError` that names `file` and the line. */
export function parseToml(text: string, file: string): Record<string, unknown> {
  try {
    return parse(text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n"), { integersAsBigInt: "asNeeded" });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a token.
    const cause = error.message.split("\n")[0]?.replace("Invalid TOML document: ", "");
    throw new CleanerError(`${file} is not valid TOML at line ${error.line} (${cause}). Correct that line.`);
  }
}

/** `undefined` if the file is missing. Throws a `CleanerError` if it is not TOML. */
export function readToml(path: string): Record<string, unknown> | undefined {
  const stats = unlessMissing(() => statSync(path));
  if (stats === undefined) return undefined;
  if (stats.isDirectory()) throw new CleanerError(`${path} is a directory, where a TOML file is expected.`);
  const bytes = readFileSync(path);
  if (!isUtf8(bytes) || bytes.includes(0)) {
    throw new CleanerError(`${path} is not UTF-8 text, so cargo cannot read it either. Save it as UTF-8.`);
  }
  return parseToml(bytes.toString("utf8"), path);
}
