import { describe, expect, test } from "vitest";
import { cmakeRepo, GENERATORS } from "./fixture.ts";
import { filesOf, START, scriptOf } from "./project.ts";

describe.each(GENERATORS)("with %s", (generator) => {
  test("each job compiles only what changed, and gives what a clean build gives", async () => {
    const repo = await cmakeRepo(generator, filesOf(START));
    let state = START;
    async function after(change, options) {
      state = { ...state, ...change };
      await repo.commit(filesOf(state));
      return repo.run(scriptOf(state), options);
    }
    const cold = await after({});

    const same = await after({ readme: 2 });
    expect(same, same.log).toMatchObject({ compiled: [], linked: [], printed: cold.printed });
    expect(same.log).toContain("unchanged");

    const edited = await after({ main: 2, plugin: true, unsaid: 2 });
    expect(edited.compiled, edited.log).toEqual(["lib.c", "more.c", "the_main.c"]);
    expect(edited.printed).toMatch(/^plugin .*table 12 main 2/);

    const defaults = await after({ option: "ON", tool: false, asset: "b" });
    expect(defaults.compiled, defaults.log).toEqual(["lib.c"]);
    expect(defaults.printed).toMatch(/fast 1 .* assets assets\/b /);
    expect(defaults.printed).not.toMatch(/tool|assets\/a/);

    const dropped = await after({ flag: "", configured: false });
    expect(dropped.compiled, dropped.log).toEqual(["lib.c", "the_main.c"]);
    expect(dropped.printed).toMatch(/level 0 .* fallback/);

    const system = await after({ system: 2 });
    expect(system).toMatchObject({ compiled: ["the_main.c"], printed: expect.stringContaining("system 2") });
    expect(system.log).toMatch(/Not reused: .*the_main.*system.h has changed/);

    expect(await after({ archive: 2 })).toMatchObject({ compiled: [], printed: expect.stringContaining("archive 2") });
    expect((await after({ shadow: true })).printed).toContain("system 0");
    expect((await after({ compiler: 2 })).printed).toContain("compiler 2");
  });
});
