import { spawnSync } from "node:child_process";

// It prints its hits and misses as it stops.
spawnSync("sccache", ["--stop-server"], { stdio: "inherit" });
