import { appendFileSync } from "node:fs";
import { join } from "node:path";

// Beside the runner's disk, which is wiped after each job.
const { HOME } = process.env;
appendFileSync(join(HOME, ".bazelrc"), `build "--disk_cache=${join(HOME, "../../kept-disk-cache")}"\n`);
