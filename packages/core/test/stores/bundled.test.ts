import { execFile, execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { delimiter, join } from "node:path";
import { pipeline } from "node:stream";
import { createSecureContext, TLSSocket } from "node:tls";
import { promisify } from "node:util";
import { afterAll, expect } from "vitest";
import { ensureDebianPackages } from "../../../../scripts/debian-packages.ts";
import { bundle } from "../../src/bundle/index.ts";
import { startCacheService } from "../../src/testing/index.ts";
import { scratchFolder } from "../../src/testing/scratch.ts";
import { chunked, type Desk, test } from "./fixture.ts";
import { storeAt } from "./kinds.ts";
import { startRegistry } from "./registry.ts";
import { listen } from "./stand-in.ts";

const registry = await startRegistry();
const out = scratchFolder("store-program-");
await bundle({ entries: { program: join(import.meta.dirname, "program.ts") }, out: out.path });
afterAll(() => registry.close().then(out.remove));

const pack = Buffer.from(Array.from({ length: 300_000 }, (_, n) => `line ${(n * n) % 9973}\n`).join(""));
// The machine's own Node, which may be as old as 20, and not the workspace's 24.
const PATH = process.env.PATH?.split(delimiter)
  .filter((folder) => !folder.includes("node_modules"))
  .join(delimiter);

async function roundTrip(desk: Desk, address: string, env = {}, bytes: Buffer = pack) {
  const copy = join(desk.path, "copy");
  const args = [join(out.path, "program.js"), address, desk.file(bytes), copy];
  const { stdout } = await promisify(execFile)("node", args, { cwd: desk.temp, env: { PATH, ...env } });
  const sha256 = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");
  expect(sha256(readFileSync(copy))).toBe(sha256(bytes));
  return JSON.parse(stdout);
}

test("the machine's own Node makes the same blob of a pack as Node 24, and reads it", async ({ desk }) => {
  const address = registry.newAddress();
  const { id } = await desk.open((context) => storeAt(address, context)).writeBlob(chunked(pack));

  expect(await roundTrip(desk, address)).toEqual({ id, transferred: 0 });
});

test("on the machine's own Node, a transfer of over 10 s that is making progress completes", async ({ desk }) => {
  const service = desk.closing(await startCacheService({ link: { bytesPerSecond: 300_000 } }));

  await roundTrip(desk, "github", service.env(), randomBytes(3_300_000));

  expect(service.requests.map(({ kind }) => kind)).toEqual(["reserve", "upload", "finalize", "lookup", "download"]);
});

test("an HTTPS registry is reached through HTTPS_PROXY, and one on loopback directly", async ({ desk }) => {
  ensureDebianPackages("openssl");
  const [key, cert] = [join(desk.path, "key.pem"), join(desk.path, "cert.pem")];
  const request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=registry.invalid";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
  const secureContext = createSecureContext({ key: readFileSync(key), cert: readFileSync(cert) });
  const tunnels = new Set<string | undefined>();
  // The proxy plays the registry's host itself, so the name is never resolved.
  const proxy = desk.closing(await listen((_, reply) => reply.writeHead(400).end()));
  proxy.server.on("connect", ({ url }, socket) => {
    tunnels.add(url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const client = new TLSSocket(socket, { isServer: true, secureContext });
    pipeline(client, connect(Number(registry.host.split(":")[1]), "127.0.0.1"), client, () => client.destroy());
  });
  const env = { HTTPS_PROXY: `http://${proxy.host}`, HTTP_PROXY: `http://${proxy.host}`, NODE_EXTRA_CA_CERTS: cert };

  await roundTrip(desk, registry.newAddress(), env);
  expect([...tunnels]).toEqual([]);
  await roundTrip(desk, "oci://registry.invalid/octo/proxied", env);
  expect([...tunnels]).toEqual(["registry.invalid:443"]);
});
