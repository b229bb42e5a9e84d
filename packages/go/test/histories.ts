import { existsSync, lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { goMod } from "./fixture.ts";
import { randomNumbers } from "./random.ts";

/** What each package's test reads. It prints all that it found, and Go replays that with a cached result. */
const READERS = {
  file: ["../data/one/a"],
  link: ["../data/file-link", "../data/folder-link/a"],
  folder: ["../data/two"],
  outside: ["../../shared/a", "../data/ignored"],
};
const FILES = ["svc/data/one/a", "svc/data/one/b", "svc/data/two/a", "svc/data/two/b", "shared/a", "shared/b"];
const LINKS = { "svc/data/file-link": ["one/b", "two/b", "../../shared/b"], "svc/data/folder-link": ["one", "two"] };

const reader = (name, edition) => `package ${name}

import (
	"os"
	"testing"
)

func show(path string) string {
	data, err := os.ReadFile(path)
	if err == nil {
		return string(data)
	}
	entries, _ := os.ReadDir(path)
	text := ""
	for _, entry := range entries {
		text += entry.Name() + show(path+"/"+entry.Name())
	}
	return text
}

func TestRead(t *testing.T) {
	println("saw ${name} ${edition}", ${READERS[name].map((path) => `show("${path}")`).join(", ")})
}
`;

function show(path) {
  if (!existsSync(path)) return "";
  if (!lstatSync(path).isDirectory()) return readFileSync(path, "utf8");
  return readdirSync(path)
    .sort()
    .map((name) => name + show(join(path, name)))
    .join("");
}

/** The lines that the tests would print if they all ran now. */
export function truth(workspace) {
  return Object.entries(READERS).map(([name, paths]) => {
    const folder = join(workspace, "svc", name);
    const [start] = /saw \w+ \d/.exec(readFileSync(join(folder, "read_test.go"), "utf8"));
    return [start, ...paths.map((path) => show(join(folder, path)))].join(" ");
  });
}

export const firstCommit = {
  ".gitignore": "ignored\n",
  "svc/go.mod": goMod("svc"),
  ...Object.fromEntries(Object.keys(READERS).map((name) => [`svc/${name}/read_test.go`, reader(name, 0)])),
  ...Object.fromEntries(FILES.map((path, number) => [path, `${100 + number}`])),
  ...Object.fromEntries(Object.entries(LINKS).map(([path, [link]]) => [path, { link }])),
};

/** Random commits and jobs, the same for the same seed. All data has one size, so only its times can tell Go. */
export function randomHistory(seed, repo) {
  const { below, pick } = randomNumbers(seed);
  const data = () => `${100 + below(900)}`;
  const current = (path) => show(join(repo.path, path)) || null;
  const link = () => {
    const path = pick(Object.keys(LINKS));
    return [path, pick(LINKS[path])];
  };
  const commits = [];

  const changes = {
    edit: () => repo.commit({ [pick(FILES)]: data() }),
    swap(a = pick(FILES), b = pick(FILES)) {
      return repo.commit({ [a]: current(b), [b]: current(a) });
    },
    rename(from = pick(FILES)) {
      return repo.commit({ [from]: null, [pick([...FILES, "svc/data/two/c"])]: current(from) });
    },
    remove: () => repo.commit({ [pick(FILES)]: null }),
    relink([path, to] = link()) {
      return repo.commit({ [path]: { link: to } });
    },
    recode(name = pick(Object.keys(READERS))) {
      return repo.commit({ [`svc/${name}/read_test.go`]: reader(name, below(3)) });
    },
    async revert() {
      await repo.git("read-tree", "-u", "--reset", pick(commits));
      await repo.commit();
    },
    branch: () => repo.branch(pick(["main", "topic"])),
    docs: () => repo.commit({ "svc/README.md": data() }),
  };

  const ownChanges = [
    () => `printf ${data()} > ${pick(FILES)}`,
    () => `mv ${pick(FILES)} ${pick(FILES)}`,
    () => `rm ${pick(FILES)}`,
    ([path, to] = link()) => `ln -sfn ${to} ${path}`,
    // Old enough for Go to keep the result, as if a slow step had followed.
    () => `printf ${data()} > svc/data/ignored; touch -d '3 seconds ago' svc/data/ignored`,
    (path = pick(FILES)) => `printf ${data()} > ${path}; touch -d '3 seconds ago' ${path}`,
  ];
  const ownChange = () => (below(3) === 0 ? `{ ${pick(ownChanges)()}; } || true` : "true");

  /** Commits a change or two, and describes the job that follows. */
  return async function next() {
    commits.push(await repo.git("rev-parse", "HEAD"));
    const made = Array.from({ length: 1 + below(2) }, () => pick(Object.keys(changes)));
    for (const name of made) await changes[name]();
    return {
      made,
      before: ownChange(),
      after: ownChange(),
      only: below(5) === 0 ? pick(Object.keys(READERS)) : undefined,
      fails: below(6) === 0,
      saves: below(6) !== 0,
      job: below(8) === 0 ? "other" : "test",
    };
  };
}
