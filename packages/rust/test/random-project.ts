import type { Files } from "@cache-presets/core/testing";
import { manifest, printing, script } from "./cargo-repo.ts";
import type { Crate } from "./crate-registry.ts";
import type { Dice } from "./dice.ts";
import { silentMacros } from "./silent-macros.ts";

const NAMES = ["one", "two", "three"];
/** A step before the action makes these from the tracked `seeds`. Only a declared read can follow the second. */
const IGNORED = "made.local";
const OUTSIDE = "../../../home/outside";

export interface Member {
  readonly name: string;
  readonly needs: readonly string[];
  /** It has a script or calls a macro. */
  readonly runsCode: boolean;
  /** It is built in every job, or on every commit. */
  readonly restless: boolean;
}

export interface Project {
  readonly files: Files;
  readonly crates: readonly Crate[];
  readonly members: readonly Member[];
  /** Tracked files that something may read, and those of them that are Rust. */
  readonly texts: readonly string[];
  readonly modules: readonly string[];
  readonly folders: readonly string[];
  /** Absent at first. */
  readonly optional: readonly string[];
  readonly prepare: string;
  /** Builds, and prints what the program says and what the scripts wrote. */
  readonly show: string;
}

const TEXT = `fn text(path: &Path) -> String {
  let Ok(folder) = fs::read_dir(path) else { return fs::read_to_string(path).unwrap_or_default() };
  let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
  paths.sort();
  paths.iter().map(|path| format!("{:?}={};", path.file_name().unwrap(), text(path))).collect()
}`;

/** Where a script may write: as Rust says it, and as the shell does. */
function placesFor(name: string): [rust: string, shell: string, lasts: boolean][] {
  const from = (variable: string, path: string) => `Path::new(&env::var("${variable}").unwrap()).join("${path}")`;
  return [
    [from("OUT_DIR", `../../../${name}.out`), `target/debug/${name}.out`, true],
    [from("OUT_DIR", `../../../../package/${name}.out`), `target/package/${name}.out`, true],
    [from("HOME", `.cache/${name}-tool/${name}.out`), `~/.cache/${name}-tool/${name}.out`, false],
    [from("CARGO_MANIFEST_DIR", `${name}.local`), `${name}/${name}.local`, false],
  ];
}

const writing = (place: string, what: string) =>
  `let path = ${place}; fs::create_dir_all(path.parent().unwrap()).unwrap(); fs::write(path, ${what}).unwrap();`;

/** A workspace whose scripts and macros read and write in random places, and say so or do not. */
export function randomProject({ roll, pick }: Dice): Project {
  const modules = NAMES.map((name) => `${name}/src/value.rs`);
  const folders = ["shared", ...NAMES.map((name) => `${name}/pages`)];
  const optional = ["optional.cfg", ...NAMES.map((name) => `${name}/optional.cfg`)];
  const texts = [
    "README.md",
    ".github/note",
    "seeds/ignored",
    "seeds/outside",
    ...NAMES.map((name) => `${name}/data.txt`),
  ];
  const readable = [
    ...texts.filter((path) => !path.startsWith("seeds/")),
    ...modules,
    ...folders,
    ...optional,
    IGNORED,
    "link",
  ];
  const files: Record<string, Files[string]> = {
    ...Object.fromEntries([...texts, ...folders.map((folder) => `${folder}/keep`)].map((path) => [path, "0"])),
    ...Object.fromEntries(modules.map((path) => [path, "pub const N: u32 = 0;"])),
    ".gitignore": "target\n*.local\n__pycache__\n",
    "python/tool.py": "0",
    // Small programs link, hash and pack quickly.
    ".cargo/config.toml": '[build]\nrustflags = ["-Cprefer-dynamic"]\n',
    link: { link: "one/data.txt" },
  };
  const written: string[] = [];

  const members = NAMES.map((name, place): Member => {
    const role = pick(["plain", "script", "script", "macro"]);
    const needs = NAMES.slice(0, place).filter(() => roll(3) === 0);
    const spell = (path: string) => (path.startsWith(`${name}/`) ? path.slice(name.length + 1) : `../${path}`);
    const reads = Array.from({ length: 1 + roll(3) }, () => spell(pick(readable)));
    const dependencies = [...needs, ...(role === "macro" ? ["silent"] : [])];
    files[`${name}/Cargo.toml`] = manifest(
      name,
      dependencies.map((other) => `${other} = { path = "../${other}" }`).join("\n"),
    );
    const said =
      { plain: ['""'], script: ['include_str!(concat!(env!("OUT_DIR"), "/said"))'] }[role] ??
      reads.map((path) => `silent::read!("${path}")`);
    const parts = ["&value::N.to_string()", ...said, ...needs.map((other) => `&${other}::all()`)];
    files[`${name}/src/lib.rs`] = `mod value; pub fn all() -> String { [${parts}].join(" ") }`;
    if (role !== "script") return { name, needs, runsCode: role === "macro", restless: false };

    const manner = pick(["silent", "half", "declared"]);
    if (manner === "declared" && roll(2) === 0) reads.push(spell(OUTSIDE));
    const declared = { silent: [], half: ["build.rs"] }[manner] ?? reads;
    const [rust, shell, lasts = true] = roll(2) === 0 ? pick(placesFor(name)) : [];
    const asksGit = roll(8) === 0;
    if (shell) written.push(shell);
    files[`${name}/build.rs`] = script(`${TEXT}
      let mut said = [${reads.map((path) => `text(Path::new("${path}"))`)}].join(" ");
      ${asksGit ? 'said += &String::from_utf8(Command::new("git").args(["rev-parse", "HEAD"]).output().unwrap().stdout).unwrap();' : ""}
      fs::write(Path::new(&env::var("OUT_DIR").unwrap()).join("said"), &said).unwrap();
      ${rust ? writing(rust, "&said") : ""}
      ${declared.map((path) => `println!("cargo:rerun-if-changed=${path}");`).join(" ")}`);
    return { name, needs, runsCode: true, restless: asksGit || !lasts };
  });

  // A third of the projects have a registry crate whose script writes too. Its package is among its unpacked sources.
  const place = roll(3) === 0 ? roll(4) : -1;
  const [rust = "", shell = "", lasts = true] = placesFor("far")[place] ?? [];
  const far = { name: "far", files: { "src/lib.rs": "", "build.rs": script(writing(rust, '"far"')) } };
  if (rust) written.push(place === 3 ? "~/.cargo/registry/src/*/far-*/far.local" : shell);
  const usesMacro = NAMES.some((name) => `${files[`${name}/Cargo.toml`]}`.includes("silent"));
  const needs = [...NAMES, ...(rust ? ["far"] : [])];
  return {
    files: {
      ...files,
      ...(usesMacro ? silentMacros : {}),
      "Cargo.toml": '[workspace]\nmembers = ["app"]\nresolver = "2"\n[profile.dev]\ndebug = false\n',
      "app/Cargo.toml": manifest(
        "app",
        needs.map((name) => `${name} = ${name === "far" ? '"1"' : `{ path = "../${name}" }`}`).join("\n"),
      ),
      "app/src/main.rs": printing(`[${NAMES.map((name) => `${name}::all()`)}].join(" | ")`),
    },
    crates: rust ? [far] : [],
    members: [
      ...members,
      { name: "far", needs: [], runsCode: false, restless: !lasts && place !== 3 },
      { name: "app", needs, runsCode: false, restless: false },
    ],
    texts: [...texts, ...folders.map((folder) => `${folder}/keep`)],
    modules,
    folders,
    optional,
    // A kept disk keeps these files' times too.
    prepare: `cmp -s seeds/ignored ${IGNORED} || cp seeds/ignored ${IGNORED}; cmp -s seeds/outside ${OUTSIDE} || cp seeds/outside ${OUTSIDE}`,
    show: `cargo run -p app; cat ${written.join(" ")} < /dev/null`,
  };
}
