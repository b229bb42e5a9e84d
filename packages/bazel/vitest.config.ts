import { suites } from "../../vitest.base.ts";

// Bazel is slow to start, so all files take turns at one server of each version.
export default suites({ short: ["rc"] }, { globalSetup: "test/fixtures/servers.ts", maxWorkers: 1 });
