// Puts one pack into a store and reads it back, in a process whose Node and variables a test can choose.
import { createReadStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { openStore } from "../../src/stores/open.ts";

const [address, pack, copy] = process.argv.slice(2);
const { info, debug, warn } = console;
const { env } = process;
const store = openStore(
  address,
  { kind: "runner", env, workspace: process.cwd() },
  {
    env,
    log: { info, debug, warn, mask: () => undefined, progress: () => undefined },
    temp: process.cwd(),
    signal: new AbortController().signal,
    credentials: { username: "", token: "", jobToken: "" },
  },
);
const stored = await store.writeBlob(createReadStream(pack));
await writeFile(copy, (await store.readBlob(stored.id)) ?? "");
await store.close();
console.log(JSON.stringify(stored));
