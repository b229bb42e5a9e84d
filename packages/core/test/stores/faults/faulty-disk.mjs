// Loaded into a step with --import. A directory store's requests are its file calls, so each of them first asks the
// test at FAULTY_DISK_JUDGE how it is to go.
import { once } from "node:events";
import callbacks from "node:fs";
import fs from "node:fs/promises";
import { get } from "node:http";
import { syncBuiltinESMExports } from "node:module";
import { buffer } from "node:stream/consumers";
import { callbackify } from "node:util";

const { FAULTY_DISK: folder, FAULTY_DISK_JUDGE: judge } = process.env;

async function firstHalf(data) {
  const bytes = data[Symbol.asyncIterator] ? await buffer(data) : data;
  return bytes.slice(0, bytes.length / 2);
}

for (const name of ["lstat", "mkdir", "open", "readdir", "rename", "rm", "utimes", "writeFile"]) {
  const real = fs[name];
  fs[name] = async (...args) => {
    if (!args.some((arg) => typeof arg === "string" && arg.startsWith(folder))) return real(...args);
    const [reply] = await once(get(`${judge}/${name}`, { agent: false }), "response");
    if (reply.resume().statusCode === 200) return real(...args);
    const code = reply.statusCode === 507 ? "ENOSPC" : "EIO";
    if (name === "writeFile") await real(args[0], await firstHalf(args[1]));
    throw Object.assign(new Error(`${code}: planted, ${name}`), { code, syscall: name });
  };
}
callbacks.rename = callbackify(fs.rename);
syncBuiltinESMExports();
