import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { ensureCondaPackages } from "../../../../scripts/conda-packages.ts";
import { scratchFolder } from "../../src/testing/scratch.ts";
import { listen } from "./stand-in.ts";

export const ROOT_KEYS = { AWS_ACCESS_KEY_ID: "root", AWS_SECRET_ACCESS_KEY: "open/sesame+0123" };
export const REGION = "eu-north-1";
export const BUCKET = "ci-cache";

export type Keys = typeof ROOT_KEYS;

export interface Minio {
  /** `127.0.0.1:PORT`. */
  readonly host: string;
  /** What a job needs to use the server as its owner. */
  readonly env: Record<string, string>;
  /** What `mc`, MinIO's own client, needs. It knows the server as `s3`. */
  readonly clientEnv: Record<string, string>;
  /** Where the server keeps `BUCKET`: a folder for each object. */
  readonly folder: string;
  /** The `s3://` address of a prefix that nothing has used yet. */
  newAddress(): string;
  mc(...args: string[]): Promise<string>;
  addUser(name: string, policy: object): Promise<Keys>;
  close(): Promise<void>;
}

async function untilReady(host: string, running: () => boolean): Promise<boolean> {
  while (running()) {
    const reply = await fetch(`http://${host}/minio/health/cluster`).catch(() => undefined);
    if (reply?.ok) return true;
    await sleep(50);
  }
  return false;
}

/** Starts conda-forge's MinIO on loopback, with one bucket. */
export async function startMinio(): Promise<Minio> {
  const bin = join(ensureCondaPackages("minio-server=2025.01.20.14.49.07", "minio-client=2025.08.13.08.35.41"), "bin");
  const home = scratchFolder("minio-");
  // MinIO cannot tell which port it was given, so it takes one that was free a moment ago.
  const { host, server, close } = await listen(() => undefined);
  close();
  await once(server, "close");
  const { AWS_ACCESS_KEY_ID: user, AWS_SECRET_ACCESS_KEY: password } = ROOT_KEYS;
  const quiet = { PATH: `${bin}:${process.env.PATH}`, HOME: home.path, MINIO_UPDATE: "off", MC_UPDATE: "off" };
  const settings = { MINIO_ROOT_USER: user, MINIO_ROOT_PASSWORD: password, MINIO_SITE_REGION: REGION };
  const child = spawn("minio", ["server", "--quiet", "--address", host, join(home.path, "data")], {
    env: { ...quiet, ...settings, MINIO_BROWSER: "off", MINIO_CI_CD: "on", MINIO_API_REQUESTS_MAX: "1000" },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const stop = (): boolean => child.kill("SIGKILL");
  process.once("exit", stop);
  const exited = once(child, "exit");
  let log = "";
  child.stderr.on("data", (chunk) => {
    log += chunk;
  });
  if (!(await untilReady(host, () => child.exitCode === null))) throw new Error(`minio stopped: ${log}`);

  const clientEnv = { ...quiet, MC_HOST_s3: `http://${user}:${password}@${host}`, MC_REGION: REGION };
  const mc = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)("mc", args, { env: clientEnv, encoding: "latin1", maxBuffer: 1e8 })).stdout;
  await mc("mb", `s3/${BUCKET}`);
  let prefixes = 0;
  return {
    host,
    env: { ...ROOT_KEYS, AWS_REGION: REGION, AWS_ENDPOINT_URL: `http://${host}`, AWS_EC2_METADATA_DISABLED: "true" },
    clientEnv,
    folder: join(home.path, "data", BUCKET),
    newAddress: () => `s3://${BUCKET}/app${prefixes++}`,
    mc,
    async addUser(name, policy) {
      const [file, secret] = [join(home.path, `${name}.json`), `secret-of-${name}`];
      writeFileSync(file, JSON.stringify(policy));
      await mc("admin", "user", "add", "s3", name, secret);
      await mc("admin", "policy", "create", "s3", name, file);
      await mc("admin", "policy", "attach", "s3", name, "--user", name);
      return { AWS_ACCESS_KEY_ID: name, AWS_SECRET_ACCESS_KEY: secret };
    },
    async close() {
      process.off("exit", stop);
      stop();
      await exited;
      home.remove();
    },
  };
}
