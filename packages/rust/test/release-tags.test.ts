import { expect, onTestFinished, test } from "vitest";
import { LOGIN, startRegistry } from "../../core/test/stores/registry.ts";
import { cargoRepo, manifest, oneCrate, printing } from "./cargo-repo.ts";

test("with a registry as the store, tag v1.1.0 compiles no dependency after tag v1.0.0", async () => {
  const registry = await startRegistry({ password: true });
  onTestFinished(registry.close);
  const repo = await cargoRepo(oneCrate);
  onTestFinished(repo.close);
  const inputs = { store: registry.newAddress(), "store-username": LOGIN.username, "store-token": LOGIN.token };
  const release = async (tag: string) => {
    await repo.tag(tag);
    return repo.job("cargo run --release --locked", { ref: tag, with: inputs });
  };
  expect((await release("v1.0.0")).compiled).toEqual(["app", "dep"]);
  await repo.commitLocked({
    "Cargo.toml": manifest("app", 'dep = "1"', "1.1.0"),
    "src/main.rs": printing('format!("{} on {}", env!("CARGO_PKG_VERSION"), dep::VERSION)'),
  });

  const job = await release("v1.1.0");

  expect(job.env.GITHUB_REF).toBe("refs/tags/v1.1.0");
  expect([job.compiled, job.downloaded, job.hit]).toEqual([["app"], [], true]);
  expect(job.stdout).toBe("1.1.0 on 1.0.0\n");
  expect(job.requests).toEqual([]);
});
