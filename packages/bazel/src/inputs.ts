import { type Input, input } from "@cache-presets/core";
import * as v from "valibot";
import { parseDocument } from "yaml";

/** What `external-cache` asks for. */
export interface ExternalOptions {
  /** Takes the job's place in the key. */
  readonly name: string;
  /** Repositories that are never cached. */
  readonly leftOut: readonly string[];
  /** Globs of the files that the repositories depend on. */
  readonly files: readonly string[];
}

const parseFlag = input.flag({ description: "" }).parse;
const parseLines = input.lines({ description: "" }).parse;

const filesSchema = v.union([v.string(), v.array(v.string())]);
const externalSchema = v.strictObject({
  name: v.optional(v.string(), ""),
  manifest: v.optional(v.union([v.literal(""), v.record(v.string(), filesSchema)]), {}),
});

/** Every scalar stays a string, so that a name like `1.10` survives. */
function parseYaml<Schema extends v.GenericSchema>(schema: Schema, text: string): v.InferOutput<Schema> | undefined {
  const document = parseDocument(text, { schema: "failsafe" });
  // An unquoted glob such as *.lock reads as an alias, and `toJS` throws on it.
  if (document.errors.length > 0 || /(^|[:,[-])\s*\*/m.test(text)) return undefined;
  const result = v.safeParse(schema, document.toJS());
  return result.success ? result.output : undefined;
}

function parseFiles(text: string): boolean | string[] | undefined {
  const flag = parseFlag(text);
  if (flag !== undefined) return flag;
  const lines = parseLines(text) ?? [];
  if (!/^(- |["'[])/.test(lines[0] ?? "")) return lines;
  const files = parseYaml(filesSchema, lines.join("\n"));
  return files === undefined ? undefined : [files].flat();
}

function parseExternal(text: string): ExternalOptions | false | undefined {
  const flag = parseFlag(text);
  if (flag === false) return false;
  const options = parseYaml(externalSchema, flag ? "{}" : text);
  if (!options) return undefined;
  const repositories = Object.entries(options.manifest).map(([name, value]) => {
    const wanted = typeof value === "string" ? parseFlag(value) : undefined;
    return { name, wanted, files: wanted === undefined ? [value].flat().filter(Boolean) : [] };
  });
  return {
    name: options.name,
    leftOut: repositories.filter(({ wanted }) => wanted === false).map(({ name }) => name),
    files: repositories.flatMap(({ files }) => files),
  };
}

function textInput<T>(text: Input<string>, accepts: string, parse: Input<T>["parse"]): Input<T> {
  return { ...text, accepts, parse };
}

export const inputs = {
  "disk-cache": textInput(
    input.text({
      description: "Whether to cache action results. A name keeps this cache apart from those with other names.",
      default: "true",
    }),
    "true, false or a name",
    (text) => parseFlag(text) ?? text,
  ),
  "remote-cache": {
    ...input.choice(["true", "false", "auto"], {
      description:
        "Serve action results to Bazel over HTTP, and download only the outputs that it asks for. `auto` does so if Bazel's version and your rc files allow it.",
      default: "false",
    }),
    shape: "flag" as const,
  },
  "repository-cache": textInput(
    input.text({
      description:
        "Whether to cache downloaded archives. Or the files that pin them, one a line or as a YAML list, in place of `MODULE.bazel`, its lock file and `WORKSPACE`.",
      default: "true",
    }),
    "true, false, or files: one a line, or a YAML list with its globs in quotes",
    parseFiles,
  ),
  "bazelisk-cache": input.flag({ description: "Whether to cache the Bazel that Bazelisk downloads.", default: "true" }),
  "external-cache": textInput(
    input.text({
      description:
        "Whether to cache unpacked external repositories of 10 MiB or more. Or YAML with a `name` to share them under, and a `manifest` that gives a repository its lock files, or `false`.",
      default: "false",
    }),
    'true, false, or YAML with "name" and "manifest", such as "manifest: { npm: package-lock.json, ruby: false }"',
    parseExternal,
  ),
  "module-root": input.text({ description: "The folder that holds `MODULE.bazel` or `WORKSPACE`.", default: "." }),
  "output-base": input.text({
    description: "Bazel's output base. If empty it is left alone, unless `external-cache` needs to know it.",
  }),
  bazelrc: input.lines({ description: "More lines for Bazel's rc file, for this job only." }),
  "cache-save": input.flag({ description: "`false` only restores, as with `save-if`.", default: "true" }),
  "cache-version": input.text({ description: "Change it to start afresh, as with `prefix-key`.", default: "1" }),
  "cache-restore-timeout": textInput(
    input.text({
      description: "The longest that the restore may take, in milliseconds. `0` leaves it to `timeout`.",
      default: "0",
    }),
    "a number of milliseconds up to 86400000, or 0",
    (text) => (/^\d+$/.test(text) && Number(text) <= 86_400_000 ? Number(text) : undefined),
  ),
  "cache-on-failure": input.flag({
    description: "Save even if the job fails. Bazel records only the actions that succeeded.",
    default: "true",
  }),
  "bazelisk-version": input.text({ description: "Not supported: nothing is installed. Gives a warning." }),
  "google-credentials": input.text({
    description: "A service account's key, as JSON, for `--google_credentials`. It is on disk for this job only.",
    secret: true,
  }),
};
