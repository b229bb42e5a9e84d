import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { bundleAction } from "../src/bundle/index.ts";
import { openStores, readInputs, scopeOf } from "../src/index.ts";
import { commonInputs } from "../src/preset/common-inputs.ts";
import { readRoster } from "../src/stores/github/roster.ts";
import { createRepo } from "../src/testing/index.ts";
import { scratchFolder } from "../src/testing/scratch.ts";
import { machine, read, scratch, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";
import { newKeys, openssl } from "./fixtures/keys.ts";
import { sampled } from "./fixtures/sampled-preset.ts";
import { SAMPLED_STORES } from "./fixtures/samples.ts";
import { createDesk } from "./stores/fixture.ts";
import { startMinio } from "./stores/minio.ts";
import { startRegistry } from "./stores/registry.ts";
import { everyStore } from "./stores/targets.ts";

const [ours, next, theirs] = [newKeys(), newKeys(), newKeys()];
const [registry, minio] = await Promise.all([startRegistry(), startMinio()]);
afterAll(() => Promise.all([registry.close(), minio.close()]));

const passedOver = (why: string, layer = "out") => expect.stringMatching(`^Passed over cp-folder-${layer}-.*${why}`);

function jobsOn({ inputs: where = {}, env = {} } = {}) {
  const made = machine();
  const settings = (inputs, repository = "octo/app") => ({
    inputs: { ...where, ref: "main", ...inputs },
    env: { ...env, GITHUB_ACTIONS: "true", GITHUB_REPOSITORY: repository },
  });
  return {
    ...made,
    start: (inputs, slot?: string) => made.start(folder, { ...settings(inputs), slot }),
    /** `app` is what it found. With `build`, it leaves that. */
    async job(inputs, build?: string, repository?: string) {
      const job = await made.job(folder, { ...settings(inputs, repository), outputs: build && { "out/app": build } });
      return { ...job, app: job.found["out/app"] };
    },
    files: () => fs.readdirSync(join(made.store, "cache-presets-v1/manifests")).sort(),
    path: (name: string) => join(made.store, "cache-presets-v1/manifests", name),
  };
}

test.for(everyStore(registry, minio))("$store: what no trusted key signed gives way to the next", async (kind) => {
  const desk = createDesk();
  onTestFinished(desk.close);
  const target = await kind.start(desk);
  const { job } = jobsOn(target);
  await job(ours.signs, "main");
  const plain = await job({ ref: "release" }, "poison");
  const forged = await job({ ref: "other", "signing-key": theirs.privateKey }, "poison");
  expect([plain.app, forged.app]).toEqual(["main", undefined]);

  const release = await job({ ...ours.signs, ref: "release" });
  const other = await job({ ...ours.trusts, ref: "other" });

  expect([release.app, release.warn]).toEqual(["main", [passedOver("it is not signed")]]);
  expect([other.app, other.warn]).toEqual(["main", [passedOver("no trusted key signed it")]]);
  expect(await job({ ...ours.trusts, ref: "release" })).toMatchObject({ app: "main", warn: [] });
});

describe("a signed manifest is void", () => {
  const scope = (name: string, type = "branch") => scopeOf({ type, name });

  test("in another scope", async () => {
    const { job, files, path } = jobsOn();
    await job({ ...ours.signs, ref: "refs/pull/1/merge" }, "poison");
    fs.renameSync(path(files()[0]), path(files()[0].replace(scope("1", "pull"), scope("main"))));

    expect(await job(ours.trusts)).toMatchObject({ app: undefined, warn: [passedOver("changed or moved")] });
  });

  test.for([
    ["in another repository", {}, "octo/fork"],
    ["under another job", { job: "other" }],
    ["under other lock files", { lock: "two" }],
  ])("%s", async ([, inputs, repository]) => {
    const { job, files, path } = jobsOn();
    await job(ours.signs, "good");
    const [good] = files();
    await job({ ...ours.signs, ...inputs }, "poison", repository);
    fs.renameSync(path(files().find((name) => name !== good)), path(good));

    expect(await job(ours.trusts)).toMatchObject({ app: undefined, warn: [passedOver("changed or moved")] });
  });

  test("on another manifest, whose checksums are all in order", async () => {
    const { job, files, path } = jobsOn();
    await job(ours.signs, "good");
    const stored = () => /^(.*)\n([\s\S]*)/.exec(fs.readFileSync(path(files()[0]), "latin1"));
    const good = stored();
    await job({}, "poison");
    const bad = stored();
    const forged = Buffer.from(/^\{"signature":"[^"]+",/.exec(good[2])[0] + bad[2].slice(1), "latin1");
    const header = { ...JSON.parse(bad[1]), sha256: createHash("sha256").update(forged).digest("hex") };
    fs.writeFileSync(path(files()[0]), Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), forged]));

    expect((await job({})).app).toBe("poison");
    expect(await job(ours.trusts)).toMatchObject({ app: undefined, warn: [passedOver("changed or moved")] });
  });
});

test("openssl agrees with a signature, from what the manual says is signed", async () => {
  const { job, files, path } = jobsOn();
  await job(ours.signs, "good");
  const [, signature, rest] = /\n\{"signature":"([^"]+)",([\s\S]*)/.exec(fs.readFileSync(path(files()[0]), "latin1"));
  const hash = createHash("sha256").update(`{${rest}`, "latin1").digest("hex");
  const statement = `cache-presets entry 1\n${files()[0].replace(/\.\w+$/, "")}\n${hash}\n`;
  const at = scratch();
  write(at, { statement, signature: Buffer.from(signature, "base64"), key: ours.publicKey });

  expect(
    openssl(`pkeyutl -verify -rawin -pubin -inkey ${at}/key -in ${at}/statement -sigfile ${at}/signature`),
  ).toContain("Verified Successfully");
});

test("keys are rotated by trusting both, and then dropping the old", async () => {
  const { job } = jobsOn();
  const both = { "trusted-keys": `# until June\n${ours.publicKey}\n# from May\n${next.publicKey}` };
  await job(ours.signs, "old");
  expect((await job(next.trusts)).app).toBeUndefined();

  expect(await job({ ...next.signs, ...both }, "new")).toMatchObject({ app: "old", warn: [] });

  expect(await job(next.trusts)).toMatchObject({ app: "new", warn: [] });
});

test("with trusted keys and no signing key, a job restores and does not save", async () => {
  const { job, files } = jobsOn();
  await job(ours.signs, "main");

  const fork = await job({ ...ours.trusts, ref: "refs/pull/1/merge" }, "fork");

  expect([fork.app, fork.warn, fork.fail, files().length]).toEqual(["main", [], [], 1]);
  expect(fork.info.at(-1)).toBe('folder: not saved: "trusted-keys" is set, and "signing-key" is empty');
});

test("a lookup alone is no hit on what is not signed", async () => {
  const { job } = jobsOn();
  const lookUp = async () => (await job({ ...ours.trusts, ref: "topic", "lookup-only": "true" })).outputs;
  await job({ ref: "topic" }, "poison");
  expect((await lookUp())["cache-hit"]).toBe("false");

  await job(ours.signs, "main");

  expect((await lookUp())["cache-matched-key"]).toContain(scopeOf({ type: "branch", name: "main" }));
});

describe("a signed save takes in nothing that is not signed", () => {
  test("from the snapshot before it, even with no trusted keys given", async () => {
    const { job, manifests } = jobsOn();
    await job({}, "same bytes");

    const signed = await job({ "signing-key": ours.privateKey }, "same bytes");

    const [second, first] = await manifests();
    expect([signed.app, signed.warn]).toEqual([undefined, [passedOver("it is not signed")]]);
    expect(second.packs[0].id).not.toBe(first.packs[0].id);
  });

  test("from a download layer that was saved during its build", async () => {
    const { start } = jobsOn();
    const [signed, racing] = [await start(ours.signs), await start({}, "other")];
    write(signed.home, { "downloads/good": "good" });
    write(racing.home, { "downloads/poison": "poison" });

    await racing.finish();
    await signed.finish();

    expect(signed.warn).toEqual([passedOver("it is not signed", "downloads")]);
    expect(read((await start(ours.trusts)).home)).toEqual({ "downloads/good": "good" });
  });
});

describe("keys", () => {
  const lines = (text: string) => text.trim().split("\n");

  test.for([
    ["with CRLF and a BOM", (text) => `\uFEFF${lines(text).join("\r\n")}\r\n`],
    ["indented", (text) => `\n    ${lines(text).join(" \n\t  ")}`],
    ["on one line", (text) => lines(text).join(" ")],
    ["with written-out line breaks", (text) => lines(text).join("\\n")],
  ])("work %s", async ([, retype]) => {
    const { job } = jobsOn();
    await job({ "signing-key": retype(ours.privateKey) }, "built");

    expect((await job({ "trusted-keys": retype(next.publicKey + ours.publicKey) })).app).toBe("built");
  });

  test.for([
    ["signing-key", "no line that starts with", ours.secret],
    ["signing-key", "cut short", lines(ours.privateKey).slice(0, 2).join("\n")],
    ["signing-key", "damaged", ours.privateKey.replace("MC4C", "")],
    ["signing-key", "several keys", ours.privateKey + next.privateKey],
    ["signing-key", "PUBLIC KEY", ours.publicKey],
    ["signing-key", "ENCRYPTED", openssl("pkey -aes256 -passout pass:word", ours.privateKey)],
    ["signing-key", "type ed448", openssl("genpkey -algorithm ed448")],
    ["trusted-keys", "PRIVATE KEY", ours.publicKey + ours.privateKey],
    ["trusted-keys", "cut short", ours.publicKey + lines(next.publicKey).slice(1).join("\n")],
    ["trusted-keys", "no line that starts with", "# to be filled in"],
  ])("%s fails the step, unprinted: %s", async ([name, cause, text]) => {
    const { fail, warn, info, debug } = await jobsOn().start({ [name]: text });

    expect(fail).toEqual([expect.stringMatching(`^Input "${name}" .*${cause}.*openssl`)]);
    expect([...fail, ...warn, ...info, ...debug].join()).not.toContain(ours.secret.slice(-20));
  });
});

describe("on a runner", async () => {
  const action = scratchFolder("signing-action-");
  const uses = action.path;
  await bundleAction({ action: sampled, entry: join(import.meta.dirname, "fixtures/sampled-action.ts"), out: uses });
  afterAll(action.remove);

  async function newRepo() {
    const repo = await createRepo();
    onTestFinished(() => repo.close());
    return repo;
  }
  const BUILD = { run: "mkdir -p out disk/cas; echo built | tee out/app > disk/cas/blob" };

  test("snapshots of format 1 are passed over before anything is downloaded, or handed to tar", async () => {
    const repo = await newRepo();
    await SAMPLED_STORES["915fefd left in the Actions cache"](repo);

    const job = await repo.job({ steps: [{ uses, with: ours.trusts }] });

    expect([job.counts.downloads, fs.existsSync(join(job.workspace, "out"))]).toEqual([0, false]);
    expect(job.warnings.map((line) => /^Passed over cp-sampled-(\w+)-.*not signed/.exec(line)?.[1]).sort()).toEqual([
      "disk",
      "downloads",
      "out",
    ]);
  });

  test("the private key reaches no file and no log", async () => {
    const repo = await newRepo();
    const search = ({ temp, home }) => expect(JSON.stringify([read(temp), read(home)])).not.toContain(ours.secret);
    const step = { uses, with: ours.signs };
    await repo.job({ steps: [step, BUILD] });

    const job = await repo.job({ debug: true, steps: [step, search, { run: "cat out/app ~/handle; env" }] });

    expect([job.status, job.warnings, job.stdout.slice(0, 7)]).toEqual(["success", [], "built\n{"]);
    expect(job.steps.map(({ stdout, stderr }) => stdout + stderr).join()).not.toContain(ours.secret);
  });

  test("a directory that an earlier step restored unchecked is not signed for", async () => {
    const repo = await newRepo();
    await repo.job({ steps: [{ uses }, BUILD] });

    const job = await repo.job({
      steps: [
        { uses, with: { "save-if": false } },
        { uses, with: ours.signs },
      ],
    });

    expect(job.counts.uploads).toBe(0);
    expect(job.log).toContain("it was restored with no check of signatures");
  });

  test("a scheduled job signs the roster, and leaves out what an unsigned one listed", async () => {
    const repo = await newRepo();
    const nightly = (job: string, inputs = {}) =>
      repo.job({ job, event: "schedule", steps: [{ uses, with: { ...inputs, "prefix-key": job } }, BUILD] });
    async function roster(inputs) {
      const host = {
        kind: "runner",
        env: repo.service.env(),
        workspace: uses,
        jobFolder: scratch(),
        log: { mask() {} },
      };
      const { stores, close } = openStores(
        host,
        readInputs(commonInputs, (name) => inputs[name]),
      );
      const main = { type: "branch", name: "main" };
      return (await readRoster(stores[0], { ref: main, readable: [main] }, Date.now() * 1000).finally(close)).length;
    }
    await nightly("unsigned");
    expect([await roster({}), await roster(ours.trusts)]).toEqual([2, 0]);

    await nightly("signed", ours.signs);

    expect([await roster({}), await roster(ours.trusts)]).toEqual([2, 2]);
  });
});
