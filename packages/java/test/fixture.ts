// What the tests of Maven and Gradle share: a Maven repository on loopback, and jobs that run a JVM.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { afterAll, expect, onTestFinished } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";

ensureDebianPackages("zip");

export const SECRET = "s3cr3t-t0k3n";
export const QUICK_START = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData";

const scratch = mkdtempSync(join(tmpdir(), "cache-presets-java-"));
afterAll(() => rmSync(scratch, { recursive: true }));

export function folderWith(files = {}) {
  const folder = mkdtempSync(join(scratch, "files-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function archive(folder, name = ".") {
  const path = join(folderWith(), "archive.zip");
  execFileSync("zip", ["-qr0", path, name], { cwd: folder });
  return readFileSync(path);
}

export const pom = (name, version, body = "") =>
  `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>${name}</artifactId>
  <version>${version}</version>${body}</project>`;

/** The builds print each jar's `value`. */
export const jar = (value, padding = "") => archive(folderWith({ value, padding }));

/** Serves the group `test`, and the folder `fallback`, at a URL that holds a password and a token. */
export async function mavenRepository(fallback = folderWith()) {
  const files = new Map();
  const versions = new Map();
  const served = [];
  const read = (path) =>
    files.get(path) ?? (existsSync(join(fallback, path)) ? readFileSync(join(fallback, path)) : null);
  const sha1 = (bytes) => bytes && createHash("sha1").update(bytes).digest("hex");
  const server = createServer(({ url, method }, response) => {
    const path = url.replace(`/${SECRET}/`, "");
    const body = read(path) ?? (path.endsWith(".sha1") ? sha1(read(path.slice(0, -5))) : null);
    if (body && method === "GET") served.push(path);
    response.writeHead(body ? 200 : 404, { "content-length": Buffer.byteLength(body ?? "") }).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const address = `127.0.0.1:${server.address().port}`;

  let build = 0;
  function publish(name, version, value = version, padding = "") {
    const date = `20240101.0000${String(++build).padStart(2, "0")}`;
    const metadata = (top, text) =>
      `<metadata><groupId>test</groupId><artifactId>${name}</artifactId>${top}
      <versioning>${text}<lastUpdated>${date.replace(".", "")}</lastUpdated></versioning></metadata>`;
    const stem = `test/${name}/${version}/${name}-${version.replace("SNAPSHOT", `${date}-${build}`)}`;
    files.set(`${stem}.pom`, pom(name, version)).set(`${stem}.jar`, jar(`${name}:${value}`, padding));
    versions.set(name, `${versions.get(name) ?? ""}<version>${version}</version>`);
    files.set(`test/${name}/maven-metadata.xml`, metadata("", `<versions>${versions.get(name)}</versions>`));
    const snapshot = `<snapshot><timestamp>${date}</timestamp><buildNumber>${build}</buildNumber></snapshot>`;
    if (version.endsWith("SNAPSHOT"))
      files.set(`test/${name}/${version}/maven-metadata.xml`, metadata(`<version>${version}</version>`, snapshot));
  }

  /** The names of the POMs, jars and archives that were downloaded since the last call. */
  const takeDownloads = () =>
    served
      .splice(0)
      .filter((path) => /\.(pom|jar|zip)$/.test(path))
      .map((path) => path.split("/").pop())
      .sort();
  return {
    url: `http://ci:${SECRET}@${address}/${SECRET}`,
    plainUrl: `http://${address}`,
    files,
    publish,
    takeDownloads,
  };
}

/** A repository whose `run` is a job of the action and one script. That job must pass, with no warning. */
export async function javaRepo({ action, tools, server, files, env }) {
  const PATH = join(tools, "bin") + delimiter + process.env.PATH;
  const repo = await createRepo({
    files,
    env: { PATH, JAVA_HOME: join(tools, "lib/jvm"), REPOSITORY: server?.url, ...env },
  });
  onTestFinished(() => repo.close());
  // Java takes its home from the account, not from HOME.
  const ownHome = { run: `echo "JAVA_TOOL_OPTIONS=${QUICK_START} '-Duser.home=$HOME'" >> "$GITHUB_ENV"` };

  async function run(script, { with: inputs, before = "", after = [], status = "success", ...options } = {}) {
    const steps = [
      ownHome,
      { run: `${before}\ntrue` },
      { id: "cache", uses: action, with: inputs },
      { id: "restored", run: `find ~ -type f -printf '%P\\n'` },
      // A plain read would count as use.
      { id: "secrets", run: `tar -c --atime-preserve=system -C ~ . | grep -aF ${SECRET} || true` },
      { id: "build", run: script },
      ...after,
    ];
    const job = await repo.job({ steps, ...options });
    expect(job.status, job.log.slice(-4000)).toBe(status);
    expect(job.warnings).toEqual([]);
    expect(job.step("secrets").stdout).toBe("");
    const { stdout } = job.step("build");
    const printed = [...stdout.matchAll(/^=(.*)/gm)].map((match) => match[1]).sort();
    return { ...job, stdout, printed, restored: job.step("restored").stdout, downloads: server?.takeDownloads() };
  }
  return { ...repo, run };
}
