// What must hold for each package manager.
import { describe, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { print, pythonRepo } from "./fixture.ts";
import { below, sourceTree } from "./registry.ts";

describe.each(sweep(["uv", "pip", "Poetry"], ["uv pip"]))("%s", (tool) => {
  test("in a subfolder, a changed lock file moves only the new package, and the old one goes", async () => {
    const repo = await pythonRepo(tool);
    repo.registry.publish("stable", "1.0", { bytes: 1_200_000 });
    repo.registry.publish("compiled", "1.0", { sdist: true });
    for (const version of ["1.0", "2.0"]) repo.registry.publish("moving", version, { bytes: 150_000 });
    const script = `cd "my api"; ${repo.install}; ${print("stable.ID", "moving.ID", "compiled.BUILT_WITH")}`;
    await repo.depend(["stable", "compiled", "moving==1.0"], "my api");
    const cold = await repo.run(script);
    expect([cold.downloaded, cold.built]).toEqual([["compiled-1.0", "moving-1.0", "stable-1.0"], ["compiled"]]);

    await repo.depend(["stable", "compiled", "moving==2.0"], "my api");
    const changed = await repo.run(script);
    const flags = await repo.run(script, { job: "lint", env: { CFLAGS: "-O3" } });

    expect([changed.downloaded, changed.built]).toEqual([["moving-2.0"], []]);
    expect(changed.log).toContain("python: Reused 1 of 2 wheels. Cost");
    expect(changed.counts.bytesUp).toBeLessThan(cold.counts.bytesUp / 5);
    // setup-python keeps Poetry's environment, so workflows skip `poetry install` on a hit.
    expect([cold.hit, changed.hit, flags.hit]).toEqual(["false", "false", `${tool !== "Poetry"}`]);
    expect(flags.stdout).toContain("stable@1.0 moving@2.0 -O3");
    expect(flags.downloaded.filter((name) => name !== "compiled-1.0")).toEqual([]);
    expect(flags.counts.bytesUp).toBeLessThan(20_000);
    const saved = await repo.saved();
    expect(saved).toContain("moving-2.0.dist-info");
    expect(saved).not.toContain("moving-1.0.dist-info");
  });

  test("saves no credential, no answer of the index, and nothing that was built from the checkout", async () => {
    const local = (id) => below("local-1", sourceTree("local", "1", `ID = "${id}"`));
    const repo = await pythonRepo(tool, local("first"), { user: "me:SECRET@" });
    repo.registry.publish("plain", "1.0");
    repo.registry.publish("signed", "1.0", { query: "?token=SECRET" });
    repo.registry.publish("compiled", "1.0", { query: "?token=SECRET", sdist: true });
    await repo.depend(["plain", "signed", "compiled"]);
    const pip = tool === "pip" ? "pip --python .venv/bin/python" : "uv pip";
    const script = `${repo.install}; tar -czf local-1.tar.gz local-1; ${pip} install ./local-1${tool === "pip" ? ".tar.gz" : ""}
      ${print("signed.ID", "local.ID")}`;

    await repo.run(script);
    await repo.commit(local("second"));
    const warm = await repo.run(script);

    expect(warm.stdout).toContain("signed@1.0 second");
    expect(warm.downloaded).not.toContain("plain-1.0");
    expect(warm.counts.uploads).toBe(0);
    const saved = await repo.saved();
    expect(saved).toContain("plain-1.0.dist-info");
    expect(saved).not.toMatch(/SECRET|local-1|simple-v|<a href/);
  });
});
