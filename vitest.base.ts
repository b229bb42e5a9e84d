import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Tests run real compilers. These limits only catch a hang.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    // No test may ask the machine that it runs on for its cloud credentials.
    env: { AWS_EC2_METADATA_DISABLED: "true" },
    maxWorkers: 2,
    maxConcurrency: 3,
  },
});
