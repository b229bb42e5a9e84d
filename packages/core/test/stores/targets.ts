// Every kind of store, as contract.test.ts and faults.test.ts see it. A new kind gets a line in `everyStore`.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Fault, startCacheService } from "../../src/testing/index.ts";
import type { Desk } from "./fixture.ts";
import { BUCKET, type Minio } from "./minio.ts";
import { LOGIN, type TestRegistry } from "./registry.ts";
import { listen, startRelay, startStandIn } from "./stand-in.ts";

/** Packs are larger than this, and all else in a store is smaller. */
export const PACK_BYTES = 8000;

export type Judge = (request: string) => Promise<Fault | undefined>;

/** An empty store whose requests can be broken, and whose contents harmed. */
export interface Target {
  readonly inputs: Record<string, string>;
  /** For a job of the default branch. */
  readonly env: Record<string, string>;
  judge?: Judge;
  lose(pack: string): unknown;
  evict(what: "packs" | "everything"): void;
  /** Changes bytes of the stored packs. */
  rot(): void;
}

function inFiles(files: () => string[]): Pick<Target, "evict" | "rot"> {
  const larger = (size: number) => files().filter((file) => existsSync(file) && statSync(file).size > size);
  return {
    evict(what) {
      // A registry's blobs are common to all repositories, and the two-byte config is every snapshot's.
      for (const file of larger(what === "packs" ? PACK_BYTES : 2)) rmSync(file);
    },
    rot() {
      for (const file of larger(PACK_BYTES)) writeFileSync(file, readFileSync(file).fill(0, 1000, 2000));
    },
  };
}

async function dirTarget(desk: Desk): Promise<Target> {
  const folder = join(desk.path, "store");
  const below = (name: string) => {
    const path = join(folder, "cache-presets-v1", name);
    return readdirSync(path).map((file) => join(path, file));
  };
  const { host } = desk.closing(
    await listen(async ({ url = "" }, reply) => reply.writeHead(Number((await target.judge?.(url)) ?? 200)).end()),
  );
  const target: Target = {
    inputs: { store: `dir:${folder}` },
    env: {
      NODE_OPTIONS: `--import=${pathToFileURL(join(import.meta.dirname, "faults/faulty-disk.mjs"))}`,
      FAULTY_DISK: folder,
      FAULTY_DISK_JUDGE: `http://${host}`,
    },
    lose: (pack) => rmSync(join(folder, "cache-presets-v1/packs", pack)),
    ...inFiles(() => [...below("packs"), ...below("manifests")]),
  };
  return target;
}

async function ociTarget(desk: Desk, registry: TestRegistry): Promise<Target> {
  const standIn = desk.closing(await startStandIn(registry));
  standIn.intercept = ({ server, method, url }) => target.judge?.(`${server} ${method} ${url.pathname}`);
  const digests = () => standIn.requests.flatMap(({ url }) => url.searchParams.get("digest") ?? []);
  const target: Target = {
    inputs: { store: standIn.address, "store-username": LOGIN.username, "store-token": LOGIN.token },
    env: {},
    lose: (pack) => rmSync(registry.blobFile(pack)),
    ...inFiles(() => [...new Set(digests())].map(registry.blobFile)),
  };
  return target;
}

async function githubTarget(desk: Desk, protocol: "v1" | "v2"): Promise<Target> {
  const service = desk.closing(await startCacheService({ protocol }));
  service.faults = ({ kind, key }) => target.judge?.(`${kind} ${key}`);
  const blank = { ACTIONS_CACHE_SERVICE_V2: "", ACTIONS_RESULTS_URL: "", ACTIONS_CACHE_URL: "" };
  const target: Target = {
    inputs: { store: "github" },
    env: { ...blank, ...service.env() },
    lose: (pack) => service.evict(({ key }) => key === pack),
    evict: (what) => service.evict(({ size }) => what === "everything" || size > PACK_BYTES),
    rot: () => service.damage(({ size }) => size > PACK_BYTES, "corrupt"),
  };
  return target;
}

async function s3Target(desk: Desk, minio: Minio): Promise<Target> {
  const relay = desk.closing(await startRelay(minio));
  relay.intercept = ({ method, url }) => target.judge?.(`${method} ${url.pathname}`);
  const written = (part: string) =>
    relay.requests.filter(({ method, url }) => method === "PUT" && url.pathname.includes(part));
  const remove = (part: string) => {
    for (const { url } of written(part))
      rmSync(join(minio.folder, url.pathname.slice(BUCKET.length + 1)), { recursive: true, force: true });
  };
  const target: Target = {
    inputs: { store: minio.newAddress() },
    env: { ...minio.env, ...relay.env },
    lose: (pack) => remove(pack.replace(".", "/packs/")),
    evict: (what) => remove(what === "packs" ? "/packs/" : "/"),
    // Through the client, as the server would notice a change to its files.
    rot() {
      for (const { url, body } of written("/packs/")) {
        const input = Buffer.from(body).fill(0, 1000, 2000);
        execFileSync("mc", ["put", "--quiet", desk.file(input), `s3${url.pathname}`], { env: minio.clientEnv });
      }
    },
  };
  return target;
}

export interface Kind {
  readonly store: string;
  /** Its requests go over HTTP. A directory's are file calls, which can be broken only in a step's own process. */
  readonly remote: boolean;
  start(desk: Desk): Promise<Target>;
}

export function everyStore(registry: TestRegistry, minio: Minio): Kind[] {
  return [
    { store: "dir", remote: false, start: dirTarget },
    { store: "oci", remote: true, start: (desk) => ociTarget(desk, registry) },
    { store: "s3", remote: true, start: (desk) => s3Target(desk, minio) },
    { store: "github v2", remote: true, start: (desk) => githubTarget(desk, "v2") },
    { store: "github v1", remote: true, start: (desk) => githubTarget(desk, "v1") },
  ];
}
