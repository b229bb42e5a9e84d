import { directive } from "./module-files.ts";

/** Numbers that sort as Go sorts its versions: 1.21 < 1.21beta1 < 1.21rc1 < 1.21.0. */
function rank(name: string): number[] {
  const [, major = -1, minor = 0, patch = -1, kind = "", candidate = 0] =
    /go(\d+)(?:\.(\d+))?(?:\.(\d+)|(alpha|beta|rc)(\d*))?/.exec(name) ?? [];
  return [major, minor, patch, ["", "alpha", "beta", "rc"].indexOf(kind), candidate].map(Number);
}

function isNewer(name: string, than: string): boolean {
  const other = rank(than);
  const differences = rank(name).map((number, place) => number - (other[place] ?? 0));
  return (differences.find((difference) => difference !== 0) ?? 0) > 0;
}

/**
 * The toolchain that go will run, by the rules at https://go.dev/doc/toolchain#select. Asking go itself would
 * download that toolchain, before the snapshot that holds it is restored.
 *
 * @param setting GOTOOLCHAIN, which is empty before Go 1.21.
 * @param file The text of the go.work or go.mod in force.
 */
export function selectToolchain(installed: string, setting: string, file: string): string {
  const [name = "", mode = name] = setting.split("+");
  const minimum = ["", "local", "auto", "path"].includes(name) ? installed : name;
  const suggested = directive(file, "toolchain");
  if ((mode !== "auto" && mode !== "path") || suggested === "default") return minimum;
  const chosen = isNewer(suggested, minimum) ? suggested : minimum;
  const language = `go${directive(file, "go")}`;
  if (!isNewer(language, chosen)) return chosen;
  return /^go\d+\.\d+$/.test(language) ? `${language}.0` : language;
}
