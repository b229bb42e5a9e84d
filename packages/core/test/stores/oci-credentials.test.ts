import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, describe, expect } from "vitest";
import { parseAddress } from "../../src/stores/oci/address.ts";
import { parseChallenge } from "../../src/stores/oci/auth.ts";
import { givenCredentials } from "../../src/stores/oci/credentials.ts";
import { refusal } from "../../src/stores/oci/refusal.ts";
import { chunked, type Desk, key, newest, readBlob, test } from "./fixture.ts";
import { storeAt } from "./kinds.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { basic, READER, REFRESH_TOKEN, startStandIn } from "./stand-in.ts";

const [backend, locked] = [await startRegistry(), await startRegistry({ password: true })];
afterAll(() => Promise.all([backend.close(), locked.close()]));

const open = (desk: Desk, address: string, credentials = {}, env = {}) =>
  desk.open((context) => storeAt(address, context), { credentials, env });
const auth = basic(LOGIN).slice("Basic ".length);

function dockerConfig(desk: Desk, config: object | string) {
  mkdirSync(join(desk.path, ".docker"), { recursive: true });
  writeFileSync(join(desk.path, ".docker/config.json"), typeof config === "string" ? config : JSON.stringify(config));
}

/** Installs docker-credential-test, which knows one host, and returns the variables that find it. */
function credentialHelper(desk: Desk, host: string) {
  const reply = JSON.stringify({ Username: LOGIN.username, Secret: LOGIN.token });
  const script = `#!/bin/sh\n[ "$1 $(cat)" = "get ${host}" ] && echo '${reply}' && exit\necho credentials not found; exit 1\n`;
  writeFileSync(join(desk.path, "docker-credential-test"), script, { mode: 0o755 });
  return { PATH: `${desk.path}${delimiter}${process.env.PATH}` };
}

test("the job's token is for ghcr.io only, and store-token comes before it", () => {
  const given = (line: string, token = "") =>
    givenCredentials(parseAddress(line).host, {
      credentials: { username: "", token, jobToken: "job" },
      env: { GITHUB_ACTOR: "octocat" },
    });

  expect(given("oci://GHCR.io/octo/app")).toMatchObject({ username: "octocat", secret: "job" });
  expect(given("oci://ghcr.io/octo/app", "mine")?.secret).toBe("mine");
  for (const host of ["ghcr.io.example", "notghcr.io", "a.ghcr.io", "ghcr.io:8443", "localhost", "example/ghcr.io"]) {
    expect(given(`oci://${host}/octo/app`)).toBeUndefined();
  }
});

test("a refusal by ghcr.io names the workflow's permission, or the action that deletes", () => {
  const address = parseAddress("oci://ghcr.io/octo/app");
  const user = { username: "octocat", secret: "job", source: "the job's token" };
  const reply = (status: number) => ({ status, url: address.api, headers: {}, body: Buffer.alloc(0) });

  expect(refusal(address, "push", reply(403), user).message).toContain("permissions: packages: write");
  expect(refusal(address, "pull", reply(401), user).message).toContain("permissions: packages: read");
  expect(refusal(address, "delete", reply(405), user).message).toContain("actions/delete-package-versions");
});

test.for([
  ['Basic realm="a, Bearer realm=b"', { scheme: "basic", parameters: { realm: "a, Bearer realm=b" } }],
  ['bearer Realm="r",scope="a:pull,push"', { scheme: "bearer", parameters: { realm: "r", scope: "a:pull,push" } }],
  ['Basic realm="a", Bearer realm=r, service="\\"s"', { scheme: "bearer", parameters: { realm: "r", service: '"s' } }],
  ["Negotiate", undefined],
] as const)("the challenge %s is understood", ([header, challenge]) => {
  expect(parseChallenge(header)).toEqual(challenge);
});

describe.concurrent("behind a password", () => {
  const { host } = locked;

  test.for([
    ["auth", { auths: { [host]: { auth } } }],
    ["an address as the name", { auths: { [`http://${host}/v1/`]: { username: "ci", password: LOGIN.token } } }],
    ["a BOM and CRLF", `\uFEFF{\r\n"auths": {"${host}": {"auth": "${auth}"}}\r\n}\r\n`],
    ["credsStore", { credsStore: "test", auths: { [host]: {} } }],
    ["credHelpers", { credsStore: "absent", credHelpers: { [host]: "test" } }],
    ["a helper that is not installed", { credsStore: "absent", auths: { [host]: { auth } } }],
  ] as const)("Docker's configuration with %s logs in", async ([, config], { desk }) => {
    dockerConfig(desk, config);
    const store = open(desk, locked.newAddress(), {}, credentialHelper(desk, host));

    await desk.save(store, key("a"), "manifest");

    expect(await newest(store, key("a"))).toBe("manifest");
    expect(desk.masks).toEqual([LOGIN.token, auth]);
  });

  test("without credentials for this host, the error says how to give some", async ({ desk }) => {
    dockerConfig(desk, { credsStore: "test", auths: { "other.example": { auth } } });
    const store = open(desk, locked.newAddress(), {}, credentialHelper(desk, "other.example"));

    await expect(store.find([key("a")])).rejects.toThrow(/401.*Set "store-username" and "store-token"/);
  });

  test("store-token beats DOCKER_CONFIG, and is named but not shown when it is wrong", async ({ desk }) => {
    dockerConfig(desk, { auths: { [host]: { auth } } });
    const env = { HOME: desk.temp, DOCKER_CONFIG: join(desk.path, ".docker") };

    expect(await open(desk, locked.newAddress(), {}, env).find([key("a")])).toBeUndefined();
    const wrong = open(desk, locked.newAddress(), { username: "ci", token: "hunter2" }, env);
    await expect(wrong.find([key("a")])).rejects.toThrow(/^(?!.*hunter2).*Check that "store-token" is valid/);
  });

  test("a broken configuration is named but not quoted", async ({ desk }) => {
    dockerConfig(desk, '{"auths": hunter2');

    const found = open(desk, locked.newAddress()).find([key("a")]);

    await expect(found).rejects.toThrow(/^(?!.*hunter2).*config\.json is not a valid Docker configuration/);
  });
});

describe.concurrent("with a token service", () => {
  test("the password goes to the token service alone, and tokens to the registry alone", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const store = open(desk, standIn.address, { ...LOGIN, jobToken: "the-jobs-token" });

    const { packs } = await desk.save(store, key("abcd"), "manifest", ["one", "two", "three"]);
    await Promise.all(packs.map((id) => readBlob(store, id)));

    const sentTo = (server: string) =>
      standIn.requests.filter((seen) => seen.server === server).map((seen) => seen.headers.authorization);
    const tokens = [...standIn.tokens.keys()];
    expect(sentTo("tokens")).toEqual([basic(LOGIN), basic(LOGIN)]);
    expect(new Set(sentTo("registry"))).toEqual(new Set([undefined, ...tokens.map((token) => `Bearer ${token}`)]));
    expect(sentTo("blobs")).toEqual([undefined, undefined, undefined]);
    expect(desk.masks).toEqual([LOGIN.token, auth, ...tokens]);
  });

  test("a registry other than ghcr.io never sees the job's token", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));

    await expect(open(desk, standIn.address, { jobToken: "job" }).find([key("a")])).rejects.toThrow("401");

    expect(standIn.requests.map((seen) => seen.headers.authorization)).toEqual([undefined, undefined]);
  });

  test("a host that downloads are sent on to cannot ask for credentials", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const store = open(desk, standIn.address, LOGIN);
    const { packs } = await desk.save(store, key("a"), "manifest", ["pack"]);
    const headers = { "www-authenticate": `Bearer realm="http://${standIn.hosts.blobs}/token"` };
    standIn.intercept = ({ server }) => (server === "blobs" ? { status: 401, headers } : undefined);

    await expect(readBlob(store, packs[0])).rejects.toThrow(/^(?!.*hush).*401/);

    const toBlobs = standIn.requests.filter(({ server }) => server === "blobs");
    expect(toBlobs.map((seen) => seen.headers.authorization)).toEqual([undefined]);
  });

  test("an upload that is sent on to another host goes without the token", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    standIn.intercept = ({ server, method, url }) => {
      const location = url.href.replace(standIn.hosts.registry, standIn.hosts.blobs);
      return server === "registry" && method === "PUT" ? { status: 307, headers: { location } } : undefined;
    };
    const store = open(desk, standIn.address, LOGIN);

    const { id } = await store.writeBlob(chunked("redirected"));

    const toBlobs = standIn.requests.filter(({ server }) => server === "blobs");
    expect(toBlobs.map((seen) => [seen.method, seen.headers.authorization])).toEqual([["PUT", undefined]]);
    expect(await store.hasPack(id)).toBe(true);
  });

  test("a token that is revoked in the middle of an upload is renewed", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    standIn.intercept = ({ method }) => {
      if (method !== "PUT") return;
      standIn.tokens.clear();
      standIn.intercept = undefined;
    };
    const store = open(desk, standIn.address, LOGIN);

    const { id } = await store.writeBlob(chunked("renewed"));

    expect(standIn.requests.filter(({ server }) => server === "tokens")).toHaveLength(2);
    expect(String(await readBlob(store, id))).toBe("renewed");
  });

  test("a token that has expired is renewed before it is sent again", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    standIn.expiresIn = 1;
    const store = open(desk, standIn.address, LOGIN);
    await store.find([key("a")]);
    await sleep(1000);
    standIn.requests.length = 0;

    await store.find([key("a")]);

    expect(standIn.requests.map(({ server }) => server)).toEqual(["tokens", "registry"]);
  });

  test("Docker's identity token is traded for a token", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    dockerConfig(desk, { auths: { [standIn.hosts.registry]: { identitytoken: REFRESH_TOKEN } } });
    const store = open(desk, standIn.address);

    await desk.save(store, key("a"), "manifest");

    expect(await newest(store, key("a"))).toBe("manifest");
    expect(desk.masks).toContain(REFRESH_TOKEN);
  });

  test("a package that does not exist yet is a miss, and a refused push names the permission", async ({ desk }) => {
    const store = open(desk, desk.closing(await startStandIn(backend)).address, READER);

    expect(await store.find([key("ab"), key("a"), key("")])).toBeUndefined();
    expect(desk.lines).toEqual([expect.stringMatching(/does not exist yet, or may not be read.*"pull" permission/)]);
    await expect(store.writeBlob(chunked("pack"))).rejects.toThrow(/403 DENIED.*"store-token".*"push" permission/);
  });
});
