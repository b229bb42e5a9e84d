import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";

function tarball(files) {
  const folder = mkdtempSync(join(tmpdir(), "npm-package-"));
  mkdirSync(join(folder, "package"));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, "package", name), content);
  const bytes = execFileSync("tar", ["-cz", "package"], { cwd: folder, maxBuffer: 1e8 });
  rmSync(folder, { recursive: true });
  return bytes;
}

/** An npm registry on loopback, whose answers may be cached for as long as npmjs.org's. */
export async function startRegistry() {
  const [documents, tarballs, requests] = [new Map(), new Map(), []];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(new URL(request.url, url).pathname.slice(1));
    requests.push(path);
    const body = tarballs.get(path) ?? JSON.stringify(documents.get(path));
    if (!body) return response.writeHead(404).end("{}");
    const type = tarballs.has(path) ? "application/octet-stream" : "application/json";
    response.writeHead(200, { "content-type": type, "cache-control": "public, max-age=300" }).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    requests,
    /** The package exports `NAME@VERSION`, and holds `bytes` that no compressor shrinks. Gives its tarball's address. */
    publish(name, version, { bytes = 100, files, query = "", ...fields } = {}) {
      const manifest = { name, version, ...fields };
      const path = `${name}/-/${name.replace(/.*\//, "")}-${version}.tgz`;
      const packed = tarball({
        "package.json": JSON.stringify(manifest),
        "index.js": `module.exports = "${name}@${version}";`,
        ballast: randomBytes(bytes),
        ...files,
      });
      const hash = (algorithm, encoding) => createHash(algorithm).update(packed).digest(encoding);
      const integrity = `sha512-${hash("sha512", "base64")}`;
      const dist = { tarball: `${url}/${path}${query}`, integrity, shasum: hash("sha1", "hex") };
      const { versions, time } = documents.get(name) ?? {};
      tarballs.set(path, packed);
      documents.set(name, {
        name,
        "dist-tags": { latest: version },
        versions: { ...versions, [version]: { ...manifest, dist, hasInstallScript: "scripts" in fields } },
        time: { ...time, [version]: "2020-01-01T00:00:00.000Z" },
      });
      return dist.tarball;
    },
    close: () => server.close().closeAllConnections(),
  };
}
