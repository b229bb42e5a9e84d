import { once } from "node:events";
import { createServer } from "node:http";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { beyondLimits } from "../src/stores/pruning.ts";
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

  expect(stdout).toMatch(/rust target +tag v1 +a.*b.*c.* \d+(\.\d)? [kM]?B/);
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

test("prune and clear keep to one repository, go by preset and ref, and pass over what cannot be read", async () => {
  const store = "--store dir:~/sized";
  const save = (flags, file, bytes) =>
    `cache-presets run files --path out ${flags} ${store} -- sh -c 'mkdir -p out; head -c ${bytes} /dev/urandom > out/${file}'; rm -r out`;
  await sh(
    [
      save("--repository org/other", "a", 200_000),
      save("--repository org/app", "a", 400_000),
      save("--repository org/app --ref topic", "b", 10_000),
      "echo broken > ~/sized/cache-presets-v1/manifests/cp-a.b.0hpa350hk5ofea6ffa2",
    ].join("; "),
  );
  const removed = async (line) => /\d+(?= snapshot)/.exec((await sh(`cache-presets ${line} ${store}`)).stdout)?.[0];

  const { stdout } = await sh(`cache-presets ls ${store}`);
  const slip = await sh(`cache-presets prune ${store} --all-repositories --max-size 2000 --dry-run`);

  expect(stdout).toMatch(/ org\/other +files paths .*\n.*unreadable.*\nTotal: 4 snapshots, which take 61\d kB/);
  expect(slip).toMatchObject({
    stdout: expect.stringContaining("Would remove 4"),
    stderr: expect.stringContaining("no unit"),
  });
  expect((await sh(`cache-presets clear ${store}`)).stderr).toMatch(/Left 4 snapshots .* --all-repositories/);
  expect(await removed("prune --repository org/app --max-size 500kB")).toBe("0");
  expect(await removed("clear --repository org/app --preset go")).toBe("0");
  expect(await removed("clear --repository Org/App --preset files --ref refs/heads/topic")).toBe("1");
  expect(await removed("clear --repository org/app")).toBe("1");
  expect((await json(`cache-presets ls --json ${store}`))[0].repository).toBe("org/other");
});

test("to fit a size, superseded snapshots go before a layer's only one", () => {
  const snapshot = (id, job, locks) => ({
    id,
    key: ["cp-a", ...[0, job, 0, locks].map((digit) => `${digit}`.repeat(16))],
    savedAt: new Date(0),
    parts: new Map([[id, 10]]),
  });
  const all = [snapshot("new", 1, 1), snapshot("hidden", 1, 1), snapshot("older locks", 1, 2), snapshot("only", 2, 1)];
  const going = (maxSize) => beyondLimits(all, { maxSize }, 0).map(({ id }) => id);

  expect([going(30), going(20)]).toEqual([["hidden"], ["hidden", "older locks"]]);
});
