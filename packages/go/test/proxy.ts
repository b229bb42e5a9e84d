import { createHash, randomBytes } from "node:crypto";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { crc32 } from "node:zlib";

const sha256 = (data) => createHash("sha256").update(data);
const escaped = (text) => text.replace(/[A-Z]/g, (letter) => `!${letter.toLowerCase()}`);

/** Little-endian fields, each as [bytes, value]. */
function record(...fields) {
  return Buffer.concat(
    fields.map(([size, value]) => Buffer.from(new BigUint64Array([BigInt(value)]).buffer).subarray(0, size)),
  );
}

function zip(files) {
  let [bodies, directory] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (const [path, text] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(text)];
    const header = record([2, 20], [8, 0], [4, crc32(data)], [4, data.length], [4, data.length], [4, name.length]);
    const place = record([2, 0], [8, 0], [4, bodies.length]);
    directory = Buffer.concat([directory, record([4, 0x02014b50], [2, 20]), header, place, name]);
    bodies = Buffer.concat([bodies, record([4, 0x04034b50]), header, name, data]);
  }
  const count = Object.keys(files).length;
  const end = record(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, directory.length],
    [4, bodies.length],
    [2, 0],
  );
  return Buffer.concat([bodies, directory, end]);
}

function checksum(files) {
  const lines = Object.keys(files)
    .sort()
    .map((name) => `${sha256(files[name]).digest("hex")}  ${name}\n`);
  return `h1:${sha256(lines.join("")).digest("base64")}`;
}

/** A package that imports nothing, and whose source and compiled form both hold `bytes` that no compressor shrinks. */
export function heavyPackage(name, bytes) {
  return `package ${name}\n\nvar Table = "${randomBytes(bytes).toString("base64")}"\n`;
}

/** A module proxy on disk, which any user may read. */
export function createProxy() {
  const folder = mkdtempSync(join(tmpdir(), "go-proxy-"));
  chmodSync(folder, 0o755);
  return {
    url: pathToFileURL(folder).href,
    /** A proxy that has nothing. Unlike GOPROXY=off, it lets Go use a toolchain without the checksum database. */
    emptyUrl: pathToFileURL(join(folder, "empty")).href,
    /** Returns the module's lines for a go.sum. */
    publish(path, version, sources) {
      const files = { "go.mod": `module ${path}\n\ngo 1.22\n`, ...sources };
      const named = Object.fromEntries(
        Object.entries(files).map(([name, text]) => [`${path}@${version}/${name}`, text]),
      );
      const versions = join(folder, escaped(path), "@v");
      mkdirSync(versions, { recursive: true });
      writeFileSync(join(versions, "list"), `${version}\n`, { flag: "a" });
      writeFileSync(join(versions, `${escaped(version)}.info`), JSON.stringify({ Version: version }));
      writeFileSync(join(versions, `${escaped(version)}.mod`), files["go.mod"]);
      writeFileSync(join(versions, `${escaped(version)}.zip`), zip(named));
      return `${path} ${version} ${checksum(named)}\n${path} ${version}/go.mod ${checksum({ "go.mod": files["go.mod"] })}\n`;
    },
    close: () => rmSync(folder, { recursive: true, force: true }),
  };
}
