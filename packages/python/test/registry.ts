import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** The files of a project that must be built to be installed. */
export const sourceTree = (name, version, code) => ({
  "pyproject.toml": `[project]\nname = "${name}"\nversion = "${version}"\n
[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n`,
  "backend.py": readFileSync(join(import.meta.dirname, "backend.py")),
  [`${name}.py`]: code,
});

export const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

function pack(files, command) {
  const folder = mkdtempSync(join(tmpdir(), "python-package-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const bytes = execFileSync("sh", ["-c", command], { cwd: folder, maxBuffer: 1e8 });
  rmSync(folder, { recursive: true });
  return bytes;
}

function wheel(name, version, tag, metadata, files) {
  const info = `${name}-${version}.dist-info`;
  const all = {
    ...files,
    ...below(info, { METADATA: metadata, WHEEL: `Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: ${tag}\n` }),
  };
  const record = [...Object.keys(all), `${info}/RECORD`].map((path) => `${path},,\n`).join("");
  return pack({ ...all, [`${info}/RECORD`]: record }, "zip -qrD - *");
}

/** A package index on loopback, whose answers may be cached for as long as PyPI's. */
export async function startRegistry({ cacheable = true } = {}) {
  const [pages, downloads, requests] = [new Map(), new Map(), []];
  const server = createServer((request, response) => {
    const [, kind, name] = new URL(request.url, url).pathname.split("/");
    requests.push(`${kind}/${name}`);
    const body = kind === "simple" ? Object.values(pages.get(name) ?? {}).join("\n") : downloads.get(name);
    if (!body) return response.writeHead(404).end();
    response.writeHead(200, {
      "content-type": kind === "simple" ? "text/html" : "application/octet-stream",
      // As a load balancer does.
      "set-cookie": `session=${"SECRET".repeat(kind === "simple" ? 1 : 6)}`,
      "content-length": Buffer.byteLength(body),
      ...(cacheable && { "cache-control": kind === "simple" ? "max-age=600" : "max-age=365000000, immutable" }),
    });
    response.end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}`;
  return {
    url,
    requests,
    /** The module's `ID` is `NAME@VERSION`, and it holds `bytes` that no compressor shrinks. Gives the file's address. */
    publish(name, version, { bytes = 100, sdist = false, tag = "py3-none-any", query = "" } = {}) {
      const code = `ID = "${name}@${version}"\nTAG = "${tag}"\n# ${randomBytes(bytes).toString("base64")}\n`;
      const metadata = `Metadata-Version: 2.1\nName: ${name}\nVersion: ${version}\n`;
      const file = sdist ? `${name}-${version}.tar.gz` : `${name}-${version}-${tag}.whl`;
      const body = sdist
        ? pack(below(`${name}-${version}`, { ...sourceTree(name, version, code), "PKG-INFO": metadata }), "tar -cz *")
        : wheel(name, version, tag, metadata, { [`${name}.py`]: code });
      downloads.set(file, body).set(`${file}.metadata`, metadata);
      const link = `${url}/files/${file}${query}#sha256=${createHash("sha256").update(body).digest("hex")}`;
      const metadataMark = sdist || query ? "" : 'data-core-metadata="true"';
      pages.set(name, { ...pages.get(name), [file]: `<a href="${link}" ${metadataMark}>${file}</a>` });
      return `${url}/files/${file}${query}`;
    },
    close: () => server.close().closeAllConnections(),
  };
}
