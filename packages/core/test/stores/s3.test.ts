import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { afterAll, expect, onTestFinished, vi } from "vitest";
import { SWEEP } from "../../../../scripts/sweep.ts";
import { parseManifest } from "../../src/snapshot/envelope.ts";
import { restoreSnapshot } from "../../src/snapshot/restore.ts";
import { parseAddress } from "../../src/stores/s3/address.ts";
import { bucketUrl, readSettings } from "../../src/stores/s3/settings.ts";
import { PART_BYTES } from "../../src/stores/s3/uploads.ts";
import { machine, read, write } from "../fixtures/disk.ts";
import { folder } from "../fixtures/folder-preset.ts";
import { chunked, type Desk, HEAD, key, newest, test, tidy } from "./fixture.ts";
import { storeAt } from "./kinds.ts";
import { BUCKET, REGION, startMinio } from "./minio.ts";
import { forwardTo, startRelay } from "./stand-in.ts";

const minio = await startMinio();
afterAll(() => minio.close());

const connect = (desk: Desk, address: string, env = {}) =>
  desk.open((context) => storeAt(address, context), { env: { ...minio.env, ...env } });
const forClient = (address: string) => address.replace("s3://", "s3/");
const objectsIn = async (address: string, ...flags: string[]) =>
  (await minio.mc("ls", "--recursive", "--json", ...flags, `${forClient(address)}/`))
    .split("\n")
    .flatMap((line) => (line ? JSON.parse(line).key : []));
const refusal = (status: number, code: string) => ({ status, body: `<Error><Code>${code}</Code></Error>` });

/** Jobs that cache `out/` and `~/downloads` in one bucket. */
function jobsIn(store = minio.newAddress()) {
  const { job, start } = machine();
  const settings = ({ env = {}, ref = "main", ...more } = {}) => ({
    inputs: { store, ref },
    env: { ...minio.env, ...env },
    ...more,
  });
  return {
    store,
    start: (options) => start(folder, settings(options)),
    job: (build?: string | Buffer, options = {}) =>
      job(folder, {
        ...settings(options),
        outputs: build ? { "out/app": build, "../home/downloads/dep": build.slice(0, 100) } : {},
      }),
  };
}

function policyInManual(): object {
  const manual = readFileSync(join(import.meta.dirname, "../../../../docs/stores.md"), "utf8");
  const policy = /```json\n(\{\n {2}"Version"[^`]*)```/.exec(manual)?.[1] ?? "";
  return JSON.parse(policy.replaceAll("BUCKET", BUCKET).replaceAll("PREFIX", "guarded"));
}

test("a large pack goes up in parts, side by side, and MinIO's client reads what we wrote", async ({ desk }) => {
  const relay = desk.closing(await startRelay(minio));
  const second = Promise.withResolvers<undefined>();
  relay.intercept = ({ url }) => {
    if (url.searchParams.get("partNumber") === "2") second.resolve(undefined);
    return url.searchParams.get("partNumber") === "1" ? second.promise : undefined;
  };
  const prefix = "Team A/ü+&=%41(x)'~";
  const store = connect(desk, `S3://${BUCKET.toUpperCase()}//${prefix}/`, relay.env);
  const bytes = randomBytes(PART_BYTES + 1000);

  const pack = await store.writeBlob(chunked(bytes), key("a"));
  const { id } = await store.putManifest(key("a"), Buffer.from("manifest"), [pack.id]);

  const scope = `s3/${BUCKET}/${prefix}/branches/b0123456789abcdef`;
  const copy = await minio.mc("cat", `${scope}/packs/${pack.id.split(".")[1]}`);
  expect(Buffer.from(copy, "latin1").equals(bytes)).toBe(true);
  expect(await minio.mc("cat", `${scope}/manifests/${id}`)).toMatch(/^\{"id":.*\}\nmanifest$/);
  expect((await store.list())?.map((listed) => listed.id)).toEqual([id]);
  expect(relay.requests.filter(({ url }) => url.searchParams.has("partNumber"))).toHaveLength(2);
});

test("an upload that fails is given up at once, and a killed job's by prune", async ({ desk }) => {
  const relay = desk.closing(await startRelay(minio));
  const unfinished = () => objectsIn(`s3://${BUCKET}`, "--incomplete");
  async function failedSave(address: string, tidies: boolean) {
    relay.intercept = ({ method, url }) =>
      url.searchParams.has("partNumber") || (method === "DELETE" && !tidies) ? refusal(400, "Nope") : undefined;
    const store = connect(desk, address, relay.env);
    await expect(store.writeBlob(chunked(Buffer.alloc(PART_BYTES + 1)))).rejects.toThrow("Nope");
    await store.close();
  }
  const [ours, theirs] = [`s3://${BUCKET}/ours`, `s3://${BUCKET}/ours/theirs`];

  await failedSave(ours, true);
  expect(await unfinished()).toEqual([]);

  for (const address of [ours, theirs]) await failedSave(address, false);
  await tidy(connect(desk, ours));
  expect(await unfinished()).toHaveLength(2);
  relay.intercept = async (seen) => {
    const { status, body } = await forwardTo(minio.host, seen);
    return { status, body: String(body).replace(/<Initiated>\d{4}/g, "<Initiated>2001") };
  };
  await tidy(connect(desk, ours, relay.env));
  expect(await unfinished()).toEqual([expect.stringContaining("ours/theirs/")]);
});

// The usual number fills two pages of a listing.
const SNAPSHOTS = Number(process.env.S3_SNAPSHOTS || 260);

test(`a lookup among ${SNAPSHOTS} snapshots is one request, and a listing has them all`, async ({ desk }) => {
  const address = minio.newAddress();
  const writer = connect(desk, address);
  const keyOf = (index: number) => [HEAD, `job${index}`, "a", "b"];
  const indexes = Array.from({ length: SNAPSHOTS }, (_, index) => index);
  await pLimit(4).map(indexes, (index) => writer.putManifest(keyOf(index), Buffer.from(`${index}`), []));
  const relay = desk.closing(await startRelay(minio));
  const reader = connect(desk, address, relay.env);

  expect([await newest(reader, keyOf(7), [HEAD]), relay.requests.length]).toEqual(["7", 1]);
  expect([await newest(reader, [HEAD, "job70"]), relay.requests.length]).toEqual(["70", 2]);
  expect([await newest(reader, [HEAD, "none"]), relay.requests.length]).toEqual([undefined, 3]);
  expect(await reader.list()).toHaveLength(SNAPSHOTS);
});

test("many jobs that save on one key at once lose nothing", async ({ desk }) => {
  const { store, start, job } = jobsIn();
  const builds = Array.from({ length: SWEEP ? 50 : 12 }, (_, index) => `build ${index}`);
  const jobs = await Promise.all(builds.map((slot) => start({ slot })));
  for (const [index, { workspace }] of jobs.entries()) write(workspace, { "out/app": builds[index] });

  await Promise.all(jobs.map((one) => one.finish()));

  expect(jobs.flatMap((one) => one.warn)).toEqual([]);
  const bucket = connect(desk, store);
  const saved = await Promise.all(
    ((await bucket.list()) ?? []).map(async (listed) => {
      const [manifest, workspace] = [parseManifest(await listed.read()), join(desk.path, listed.id)];
      await restoreSnapshot({ store: bucket, manifest, roots: [{ name: "out", path: workspace }] });
      return read(workspace).app;
    }),
  );
  expect(saved.sort()).toEqual(builds.toSorted());
  expect(builds).toContain((await job()).found["out/app"]);
});

test("a server that takes one write a second to an object fails no save", async ({ desk }) => {
  const relay = desk.closing(await startRelay(minio));
  relay.intercept = ({ method, url }) => (method === "PUT" && url.pathname.endsWith(HEAD) ? 429 : undefined);
  const store = connect(desk, minio.newAddress(), relay.env);

  await desk.save(store, key("ab"), "crowded");

  expect(await newest(store, key("ab"))).toBe("crowded");
});

test("under the manual's policy a pull request reads the branch's snapshot, and writes only its own", async () => {
  const { store, job } = jobsIn(`s3://${BUCKET}/guarded`);
  const env = await minio.addUser("pulls", policyInManual());
  await job("main");

  const pull = await job("pull", { env, ref: "refs/pull/7/merge" });
  const before = await objectsIn(store);
  const posing = [await job("hostile", { env }), await job("hostile", { env, ref: "refs/tags/v1" })];

  expect([pull.found["out/app"], pull.warn]).toEqual(["main", []]);
  expect(new Set(before.map((name) => name.split("/")[0]))).toEqual(new Set(["branches", "pulls"]));
  for (const { info } of posing) expect(info.join()).toContain("may only read");
  expect(await objectsIn(store)).toEqual(before);
  expect((await job(undefined, { env, ref: "refs/pull/7/merge" })).found["out/app"]).toBe("pull");
  expect((await job()).found["out/app"]).toBe("main");
});

test("credentials that only read restore, and skip a save of any size with one line", async () => {
  const { store, job } = jobsIn();
  const Statement = [{ Effect: "Allow", Action: ["s3:GetObject"], Resource: [`arn:aws:s3:::${BUCKET}/*`] }];
  const env = await minio.addUser("reader", { Version: "2012-10-17", Statement });
  await job("old");

  for (const size of [10, PART_BYTES - 100_000, PART_BYTES + 1]) {
    const { found, warn, info } = await job(randomBytes(size), { env });

    expect([found["out/app"], warn]).toEqual(["old", []]);
    expect(info.filter((line) => line.includes("saved"))).toEqual([
      expect.stringContaining(`not saved to ${store}: the credentials may only read`),
    ]);
  }
});

test("whichever object a lifecycle rule deletes, no job warns and the one after next is warm", async () => {
  // It does not compress, so its manifest is too large to be copied into the pointers.
  const links = Object.fromEntries(
    Array.from({ length: 40 }, (_, index) => [`out/${index}`, { link: randomBytes(2000).toString("hex") }]),
  );
  for (const kind of ["/packs/", "/manifests/", "/newest/"]) {
    const { store, start, job } = jobsIn();
    async function build() {
      const started = await start({});
      const found = read(started.workspace)["out/app"];
      if (!found) write(started.workspace, { ...links, "out/app": "built" });
      return { ...(await started.finish()), found };
    }
    await build();
    const doomed = (await objectsIn(store)).filter((name) => name.includes(kind));
    await minio.mc("rm", ...doomed.map((name) => `${forClient(store)}/${name}`));

    const next = await build();

    expect([kind, next.found, next.warn]).toEqual([kind, undefined, []]);
    expect((await job()).found["out/app"]).toBe("built");
  }
});

test.for([
  ["a wrong region", { AWS_REGION: "us-west-2" }, `is in the region ${REGION}, not us-west-2. Set AWS_REGION`],
  ["a wrong secret", { AWS_SECRET_ACCESS_KEY: "hunter2" }, "The secret key is not that of the access key"],
  ["a session that has ended", { AWS_ACCESS_KEY_ID: "ASIAGONE", AWS_SESSION_TOKEN: "hunter2" }, "have expired"],
  ["an endpoint without a scheme", { AWS_ENDPOINT_URL_S3: "127.0.0.1:9" }, "Set AWS_ENDPOINT_URL"],
] as const)("%s is one warning that names the cause", async ([, env, cause]) => {
  const { warn, fail, info, debug } = await jobsIn().job("built", { env });

  expect([warn, fail]).toEqual([[expect.stringContaining(cause)], []]);
  expect([...warn, ...info, ...debug].join()).not.toContain("hunter2");
});

test("so is a missing bucket, AWS's word for an expired token, and a key of KMS that may not be used", async ({
  desk,
}) => {
  const relay = desk.closing(await startRelay(minio));
  const warnings = async () => (await jobsIn().job("a", { env: relay.env })).warn;
  const denying = (method: string, action: string) => (seen) => {
    const message = `User: arn:aws:sts::1:assumed-role/ci is not authorized to perform: ${action} on resource`;
    const body = `<Error><Code>AccessDenied</Code><Message>${message}</Message></Error>`;
    return seen.method === method ? { status: 403, body } : undefined;
  };
  relay.intercept = () => refusal(400, "ExpiredToken");
  expect((await jobsIn("s3://no-such").job("a")).warn).toEqual([expect.stringContaining("no-such does not exist")]);
  expect(await warnings()).toEqual([expect.stringContaining("have expired")]);

  relay.intercept = denying("PUT", "kms:GenerateDataKey");
  expect(await warnings()).toEqual([expect.stringContaining("kms:GenerateDataKey")]);
  relay.intercept = denying("GET", "kms:Decrypt");
  expect(await warnings()).toEqual([expect.stringContaining("kms:Decrypt")]);
  relay.intercept = denying("PUT", "s3:PutObject");
  expect(await warnings()).toEqual([]);
});

test("a machine whose clock is two days ahead goes by the server's, and prunes no live job's pack", async ({
  desk,
}) => {
  const address = minio.newAddress();
  const live = await connect(desk, address).writeBlob(chunked("live"));
  const now = Date.now();
  vi.useFakeTimers({ toFake: ["Date"], now: now + 48 * 3_600_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const store = connect(desk, address);

  await desk.save(store, key("abcd"), "saved", ["pack"]);
  await tidy(store);

  expect(await store.hasPack(live.id)).toBe(true);
  expect(Math.abs((await store.list())[0].savedAt.getTime() - now)).toBeLessThan(3_600_000);
});

test("with no region set, the bucket's own is found", async () => {
  const { job } = jobsIn();
  const env = { AWS_REGION: "" };

  expect((await job("built", { env })).warn).toEqual([]);
  expect((await job(undefined, { env })).found["out/app"]).toBe("built");
});

test.for([
  [{}, "cache", "https://cache.s3.us-east-1.amazonaws.com/"],
  [{ AWS_DEFAULT_REGION: "cn-north-1" }, "a.b", "https://s3.cn-north-1.amazonaws.com.cn/a.b/"],
  [{ AWS_REGION: "eusc-de-east-1" }, "cache", "https://cache.s3.eusc-de-east-1.amazonaws.eu/"],
  [{ AWS_USE_FIPS_ENDPOINT: "true" }, "cache", "https://cache.s3-fips.us-east-1.amazonaws.com/"],
  [{ AWS_ENDPOINT_URL: " https://r2.example/\r\n" }, "cache", "https://r2.example/cache/"],
  [
    { AWS_ENDPOINT_URL: "https://a.example", AWS_ENDPOINT_URL_S3: "http://b.example/s3" },
    "c",
    "http://b.example/s3/c/",
  ],
  [{ AWS_PROFILE: "ci" }, "cache", "https://cache.own.example/"],
] as const)("with %j, the address that is worked out for the bucket %s is %s", async ([env, bucket, url], { desk }) => {
  const config = "\uFEFF[profile ci]\r\nendpoint_url = https://own.example\r\ns3 =\r\n  addressing_style = virtual\r\n";
  const settings = await readSettings({ HOME: desk.path, AWS_CONFIG_FILE: desk.file(config), ...env });

  expect(bucketUrl(settings, bucket, settings.region ?? "us-east-1").href).toBe(url);
});

test.for(["s3://", "s3:cache", "s3://a/b", "s3://cache/../b", "s3://id:hunter2@cache", "s3://cache/a?key=hunter2"])(
  "%s is a mistake in the input",
  (address) => {
    expect(() => parseAddress(address)).toThrow(/^(?!.*hunter2)Input "store".*Write s3:\/\/BUCKET\/PREFIX/);
  },
);
