import { once } from "node:events";
import { createServer } from "node:http";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { project } from "./project.ts";

const { sh, json } = project();
const HOSTILE = "$'a\\e[2Jb\\n::error::c\\xc2\\x9b'";
const targets = async (flags = "") =>
  (await json(`cache-presets ls --json ${flags}`)).filter((entry) => entry.layer === "target");

beforeAll(async () => {
  const built = await sh(`cache-presets run rust --job ${HOSTILE} --ref refs/tags/v1 -- cargo build; rm -r target`);
  expect(built.code).toBe(0);
});

test("explain says what would be restored, or why not, and changes nothing", async () => {
  // A store notes when a snapshot was last read, so its times are left out.
  const disk = "find . -not -path './.git*' -printf '%p %T@\\n'; find ~ $TMPDIR -printf '%p %s\\n'";
  const before = await sh(disk);

  const hit = await json(`cache-presets explain rust --json --job ${HOSTILE} --ref refs/tags/v2`);
  const miss = await sh(`RUSTFLAGS=-g cache-presets explain rust --job ${HOSTILE} --ref refs/tags/v2`);
  const pull = await json(
    "cache-presets explain rust --json --ref refs/pull/7/merge --base-ref next --default-branch trunk",
  );

  expect(hit.layers[0]).toMatchObject({ key: { layer: "target" }, outcome: "hit", match: { ref: "tag v1" } });
  expect(miss.stdout).toMatch(/target: nothing would be restored \(RUSTFLAGS/);
  expect(miss.stdout).toMatch(/Required key parts\n(.*\n)*? +rustc +.*\d+\.\d+/);
  expect(miss.stdout).toContain("1. this job, with these lock files");
  expect(pull.readable).toEqual(["pull request #7", "next", "trunk"]);
  expect(await sh(disk)).toEqual(before);
});

test("names stay text, and JSON gives them back exactly", async () => {
  const { stdout } = await sh(
    `cache-presets ls; cache-presets ls --json; cache-presets explain rust --job ${HOSTILE} --ref refs/tags/v1`,
  );

  expect(stdout).toMatch(/rust target +tag v1 +a.*b.*c.* \d+(\.\d)? [kM]B/);
  expect(stdout.replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
  expect(stdout).not.toMatch(/^\s*::/m);
  expect(await targets()).toMatchObject([{ job: "a\x1b[2Jb\n::error::c\x9b", preset: "rust" }]);
});

test("a store that fails does not hide the others", async () => {
  const registry = createServer((_, response) => response.writeHead(400).end());
  await once(registry.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void registry.close());
  const address = `oci://127.0.0.1:${registry.address().port}/cache`;

  const listed = await sh(`cache-presets ls --store ${address} --store dir:empty`);

  expect(listed).toMatchObject({ code: 1, stdout: "No snapshots in dir:empty\n" });
  expect(listed.stderr).toContain(address);
});

test("prune removes only what is old enough, and --dry-run nothing", async () => {
  const store = "--store dir:~/copy";
  await sh("cp -a ~/.cache/cache-presets/store ~/copy");
  const [{ id }] = await targets(store);

  expect((await sh(`cache-presets prune ${store} --older-than 30d`)).stdout).toContain("Removed 0 snapshots");
  expect((await sh(`cache-presets prune ${store} --older-than 1ms --dry-run`)).stdout).toContain(id);
  expect(await targets(store)).toHaveLength(1);
  expect((await sh(`cache-presets prune ${store} --older-than 1ms`)).stdout).toMatch(/Removed [1-9]/);
  expect(await targets(store)).toEqual([]);
});

test("ls names each repository and counts a shared pack once, and prune keeps the newest that fit", async () => {
  const store = "--store dir:~/sized";
  const save = (name, file, bytes) =>
    `cache-presets run files --path out --repository org/${name} ${store} -- sh -c 'mkdir -p out; head -c ${bytes} /dev/urandom > out/${file}'; rm -r out`;
  await sh([save("old", "a", 200_000), save("new", "a", 400_000), save("new", "b", 10_000)].join("; "));
  const left = async () => (await json(`cache-presets ls --json ${store}`)).map(({ repository }) => repository);

  const { stdout } = await sh(`cache-presets ls ${store}`);
  const slip = await sh(`cache-presets prune ${store} --max-size 2000 --dry-run`);
  await sh(`cache-presets prune ${store} --max-size 500kB`);

  expect(stdout).toMatch(/ org\/old +files paths .*\nTotal: 3 snapshots, which take 61\d kB in the store\n$/);
  expect(slip).toMatchObject({
    stdout: expect.stringContaining("Would remove 3"),
    stderr: expect.stringContaining("no unit"),
  });
  expect(await left()).toEqual(["org/new", "org/new"]);
});
