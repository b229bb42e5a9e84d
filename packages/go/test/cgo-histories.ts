import { buildLibrary, cgoPackage, printing } from "./cgo.ts";
import { goMod } from "./fixture.ts";
import { randomNumbers } from "./random.ts";

/**
 * Folders for headers and libraries, and who fills them: git, or a step `before` or `after` ours.
 */
const PLACES = [
  { folder: "include", by: "git" },
  { folder: "one/native/vendor", by: "git" },
  { folder: "two/testdata", by: "git" },
  { folder: "ignored/early", by: "before" },
  { folder: "../outside", by: "before" },
  { folder: "ignored/late", by: "after" },
];
const NAMES = ["a.h", "b.inl", "sub dir/c", "d.def"];
const PACKAGES = ["one", "two"];

/** Two cgo packages whose headers and libraries come, go and change in random places. The same for the same seed. */
export function randomCgoHistory(seed) {
  const { below, pick } = randomNumbers(seed);
  const shuffled = (list) =>
    list
      .map((item) => [below(1000), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const lasting = PLACES.filter(({ by }) => by !== "after");
  /** Headers and libraries by path. Each holds a number, and a header may include a later name. */
  const files = new Map();
  const make = (place, name) => {
    const later = NAMES.slice(NAMES.indexOf(name) + 1);
    const next = NAMES.includes(name) && later.length > 0 && below(2) === 0 ? pick(later) : undefined;
    files.set(`${place.folder}/${name}`, { place, name, number: 1 + below(9), next });
  };
  const plan = (name) => ({
    // The last place has every name, so that each search ends.
    path: [...shuffled(PLACES).slice(0, 3), { folder: "fallback", by: "git" }],
    header: pick(NAMES),
    probe: pick(NAMES),
    viaC: below(2) === 0,
    library: below(2) === 0 ? `lib${name}.a` : undefined,
    edition: 0,
  });
  const plans = Object.fromEntries(PACKAGES.map((name) => [name, plan(name)]));
  const libraries = PACKAGES.map((name) => `lib${name}.a`);
  for (const name of NAMES) make({ folder: "fallback", by: "git" }, name);
  for (const name of libraries) make({ folder: "fallback", by: "before" }, name);
  // What a step writes after ours must be there in every job: a restore cannot foresee a new step.
  if (seed % 4 === 1) make(PLACES.at(-1), pick(NAMES));

  const macro = (name) => `V${NAMES.indexOf(name)}`;
  const header = ({ name, number, next }) =>
    `${next ? `#include "${next}"\n` : ""}#define ${macro(name)} (${number} + 10 * ${next ? macro(next) : 0})\n`;

  function sourcesOf(name) {
    const { path, header: included, probe, viaC, library, edition } = plans[name];
    const flags = (letter) => path.map(({ folder }) => `"-${letter}\${SRCDIR}/../${folder}"`).join(" ");
    const code = [
      `#include <${included}>`,
      `#if __has_include(<optional/${probe}>)\n#define P 1\n#else\n#define P 0\n#endif`,
      `int ${name}_library(void);`,
      `#define N ((${macro(included)} * 2 + P) * 10 + ${library ? `${name}_library()` : 0})`,
    ].join("\n");
    const directives = `#cgo CFLAGS: ${flags("I")}\n${library ? `#cgo LDFLAGS: ${flags("L")} -l${name}\n` : ""}`;
    const preamble = viaC ? `int ${name}_c(void);\n#define N ${name}_c()` : code;
    return {
      [`${name}/${name}.go`]: `${cgoPackage(name, directives + preamble)}\nconst Edition = ${edition}\n`,
      [`${name}/n.c`]: viaC ? `${code}\nint ${name}_c(void) { return N; }\n` : null,
    };
  }

  /** The files that a package reads, by the C compiler's rules. */
  function readsOf(name) {
    const { path, header: included, probe, library } = plans[name];
    const folders = path.map(({ folder }) => folder);
    const find = (file, first = []) =>
      [...first, ...folders].map((folder) => `${folder}/${file}`).find((at) => files.has(at));
    const reads = [
      ...folders
        .map((folder) => `${folder}/optional/${probe}`)
        .filter((at) => files.has(at))
        .slice(0, 1),
    ];
    if (library) reads.push(find(library));
    for (let at = find(included); at; ) {
      reads.push(at);
      const { next } = files.get(at);
      at = next && find(next, [at.slice(0, at.lastIndexOf("/"))]);
    }
    return reads;
  }

  const changes = {
    add: () => make(pick(lasting), pick(NAMES)),
    edit({ place, name } = pick([...files.values()])) {
      make(place, name);
    },
    remove([path, { place }] = pick([...files])) {
      if (lasting.includes(place)) files.delete(path);
    },
    option: () => make(pick(lasting), `optional/${pick(NAMES)}`),
    library: () => make(pick(PLACES.filter(({ by }) => by === "before")), pick(libraries)),
    recode: () => plans[pick(PACKAGES)].edition++,
    replan(name = pick(PACKAGES)) {
      plans[name] = { ...plan(name), edition: plans[name].edition + 1 };
    },
    nothing() {},
  };

  const script = (by, library) =>
    [...files]
      .filter(([, { place }]) => place.by === by)
      .map(([path, file]) => {
        const text = NAMES.includes(file.name) ? header(file) : "";
        const write = libraries.includes(file.name)
          ? `cp "${library(file)}" "${path}"`
          : `printf '%s' '${text}' > "${path}"`;
        return `mkdir -p "${path.slice(0, path.lastIndexOf("/"))}"; ${write}`;
      })
      .join("\n");

  let committed = [];
  /** Makes a change or two, and describes the commit and the job that follow. Libraries are built once, in `shelf`. */
  return function next(shelf, isFirst) {
    const made = isFirst ? [] : Array.from({ length: 1 + below(2) }, () => pick(Object.keys(changes)));
    for (const name of made) changes[name]();
    const tracked = [...files].filter(([, { place }]) => place.by === "git");
    const commit = {
      ...Object.fromEntries(committed.map((path) => [path, null])),
      ...Object.fromEntries(tracked.map(([path, file]) => [path, NAMES.includes(file.name) ? header(file) : ""])),
      ...Object.assign({}, ...PACKAGES.map(sourcesOf)),
      ".gitignore": "ignored\n*.a\n",
      "go.mod": goMod("app"),
      "main.go": printing(PACKAGES.map((name) => `app/${name}`)),
    };
    committed = tracked.map(([path]) => path);
    const onShelf = ({ name, number }) => `${shelf}/${number}/${name}`;
    const stock = [...files.values()]
      .filter(({ name }) => libraries.includes(name))
      .map((file) => {
        const code = `int ${file.name.slice(3, -2)}_library(void) { return ${file.number}; }`;
        return `test -e "${onShelf(file)}" || { ${buildLibrary(onShelf(file), code)}; }`;
      });
    // The compiler does not search a folder that is missing, so its coming would count as a change.
    const folders = `mkdir -p ${PLACES.map(({ folder }) => `"${folder}"`).join(" ")}`;
    const inputs = PACKAGES.map((name) => {
      const reads = readsOf(name);
      const isLate = reads.some((path) => files.get(path).place.by === "after");
      const contents = reads.map((path) => [path, files.get(path).number, files.get(path).next]);
      return [`app/${name}`, { state: JSON.stringify(contents), isLate }];
    });
    return {
      made,
      commit,
      before: [...stock, folders, script("before", onShelf)].join("\n"),
      after: script("after", onShelf),
      saves: isFirst || below(8) !== 0,
      inputs: Object.fromEntries(inputs),
    };
  };
}
