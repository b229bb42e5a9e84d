import { expect, test } from "vitest";
import { encodeManifest, parseManifest } from "../src/snapshot/envelope.ts";

const HEAD = {
  format: 2,
  key: { preset: "tool", layer: "out", system: "any", required: {}, job: "", variant: {}, preferred: {} },
  origin: { ref: { type: "branch", name: "main" }, commit: "", job: "", runUrl: "" },
  savedAt: 0,
  peaks: [],
  users: {},
  packs: [],
};

test("a stored unit that rests on a fact is passed over, with those that need it, and all else stays", async () => {
  const names = ["unclaimed", "pure", "reader", "reader/own", "reader/shared", "user", "users-user", "orphan"];
  const entries = names.map((name) => ({ type: "directory", path: `@out@/${name}`, mode: 0o755, time: 0 }));
  const unit = (paths, facts, needs = []) => ({ name: "", paths: paths.map((name) => `@out@/${name}`), facts, needs });
  const units = [
    unit(["users-user"], "", [1]),
    unit(["user"], "", [2, 3]),
    unit(["reader"], "AQ=="),
    unit(["pure", "reader/shared"], ""),
    unit(["orphan"], "", [-1]),
  ];
  const claims = { facts: [{ path: "/usr/include/z.h", value: "1" }], units };

  const manifest = parseManifest(await encodeManifest({ ...HEAD, entries, claims }));

  expect(manifest.entries.map(({ path }) => path.slice(6))).toEqual(["unclaimed", "pure", "reader", "reader/shared"]);
});
