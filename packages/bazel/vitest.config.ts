import { mergeConfig } from "vitest/config";
import base from "../../vitest.base.ts";

// Bazel is slow to start, so all files take turns at one server of each version.
export default mergeConfig(base, { test: { globalSetup: "test/fixtures/servers.ts", maxWorkers: 1 } });
