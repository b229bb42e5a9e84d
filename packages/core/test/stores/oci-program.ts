// Puts one pack into a registry and reads it back, in a process whose Node and variables a test can choose.
import { copyFileSync } from "node:fs";
import { ociStore } from "../../src/stores/oci/index.ts";

const [address, pack, copy] = process.argv.slice(2);
const { info, debug, warn } = console;
const store = ociStore(address, {
  env: {},
  log: { info, debug, warn, mask: () => undefined, progress: () => undefined },
  temp: process.cwd(),
  signal: new AbortController().signal,
  credentials: { username: "", token: "", jobToken: "" },
});
const stored = await store.putPack(pack);
copyFileSync((await store.getPack(stored.id, Number.MAX_SAFE_INTEGER))?.path ?? "", copy);
await store.close();
console.log(JSON.stringify(stored));
