// Whatever happens to the wrapper or the helper, the build is green.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { type CargoRepo, cargoRepo, manifest, oneCrate, printing, script } from "./cargo-repo.ts";

let repo: CargoRepo;
beforeAll(async () => {
  const log = '#!/bin/sh\necho "$CARGO_PKG_NAME" >> ~/wrapped\nexec "$@"\n';
  repo = await cargoRepo({ ...oneCrate, "log.sh": { text: log, mode: 0o755 } });
  await repo.job("cargo run");
  return repo.close;
});

function helperOf({ temp }): number {
  const holds = (pid, file, text) => {
    try {
      return readFileSync(`/proc/${pid}/${file}`, "utf8").includes(`${text}\0`);
    } catch {
      return false;
    }
  };
  const isHelper = (pid) => holds(pid, "cmdline", "call-server.js") && holds(pid, "environ", `RUNNER_TEMP=${temp}`);
  return Number(readdirSync("/proc").find(isHelper));
}

test.each([
  ["the job", "cargo run", { before: [{ run: 'echo "RUSTC_WRAPPER=$PWD/log.sh" >> "$GITHUB_ENV"' }] }],
  ["the step", "RUSTC_WRAPPER=./log.sh cargo run", {}],
  ["a file", `printf '[build]\\nrustc-wrapper = "%s"' $PWD/log.sh >> ~/.cargo/config.toml; cargo run`, {}],
  ["a flag", `cargo --config 'build.rustc-wrapper="./log.sh"' run`, {}],
])("a wrapper that %s sets still runs", async (_, run, options) => {
  const job = await repo.job(`${run}; grep -c app ~/wrapped`, { ...options, with: { "save-if": false } });

  expect(job.stdout).toBe("1.0.0\n1\n");
});

test("no variable that a container copies names a file of ours, and sudo's PATH does no harm", async () => {
  const job = await repo.job(`env | grep -E '^(RUST|CARGO_|CMAKE_)' | grep -c cache-presets || true
    RUSTC=$(rustup which rustc) PATH=/usr/bin:/bin "$(which cargo)" run`);

  expect(job.stdout).toBe("0\n1.0.0\n");
});

test("a dead helper costs only speed, and what it had recorded is saved", async () => {
  await repo.commit({ "src/main.rs": printing("2") });
  const steps = [(job) => process.kill(helperOf(job), "SIGKILL"), { run: "cargo clean -p app; cargo run" }];

  expect(await repo.job("cargo run; cargo check", { steps })).toMatchObject({ stdout: "2\n2\n" });
  expect(await repo.job("cargo run")).toMatchObject({ stdout: "2\n", compiled: [] });
});

test.each(sweep([150], [0, 25, 50, 75, 100, 200, 250, 300, 400, 500, 700, 1000]))(
  "a helper that is killed %i ms into the build leaves this job and the next right",
  async (ms) => {
    await repo.commit({ "src/main.rs": printing(`${ms}`) });
    let killed: Promise<unknown> | undefined;
    const kill = (job) => {
      const helper = helperOf(job);
      killed = sleep(ms).then(() => process.kill(helper, "SIGKILL"));
    };
    const build = { run: "cargo check; cargo run; cargo test --no-run" };

    expect(await repo.job("true", { steps: [kill, build, () => killed] })).toMatchObject({ stdout: `${ms}\n` });
    expect(await repo.job(build.run)).toMatchObject({ stdout: `${ms}\n` });
  },
);

test("without a linker for our own program, the crates compile", async () => {
  const before = [{ run: 'mkdir ~/bin; ln -s /bin/false ~/bin/cc; echo ~/bin >> "$GITHUB_PATH"' }];

  const job = await repo.job("cargo check", { before, env: { XDG_CACHE_HOME: undefined } });

  expect([job.compiled, job.log]).toEqual([["app"], expect.stringContaining("your own crates will all compile")]);
});

test("the compiler gets cargo's jobserver", async () => {
  const probe = `#!/bin/bash\n[[ $CARGO_MAKEFLAGS =~ auth=([0-9]+) ]] && [ -p /dev/fd/\${BASH_REMATCH[1]} ] && echo $CARGO_PKG_NAME >> ~/served\nexec "$@"`;
  await repo.commit({ "probe.sh": { text: probe, mode: 0o755 } });

  expect((await repo.job("RUSTC_WRAPPER=./probe.sh cargo build; cat ~/served")).stdout).toBe("app\n");
});

test("the real cargo gets the job's own PATH, so another stand-in does not find ours again", async () => {
  const standIn =
    '#!/bin/sh\n[ -z "$AGAIN" ] || exit 9\nAGAIN=1 exec "$(which -a cargo | grep -vxF "$0" | head -1)" "$@"';
  await repo.commit({ "bin/cargo": { text: standIn, mode: 0o755 } });

  const job = await repo.job("cargo run", { before: [{ run: 'echo "$PWD/bin" >> "$GITHUB_PATH"' }] });

  expect(job).toMatchObject({ status: "success", compiled: [] });
});

test("a wrapper that lets questions through still adds its flag to a link, also below another cargo", async () => {
  const wrapper = '#!/bin/sh\ncase "$*" in *--print*) exec "$@";; esac\nexec "$@" --cfg wrapped';
  const inner = {
    "inner/Cargo.toml": `${manifest("inner")}[workspace]`,
    "inner/src/main.rs": printing("cfg!(wrapped)"),
    "inner/.cargo/config.toml": '[build]\nrustc-wrapper = "../flag.sh"',
  };
  await repo.commit({ "flag.sh": { text: wrapper, mode: 0o755 }, "src/main.rs": printing("cfg!(wrapped)") });
  expect((await repo.job("RUSTC_WRAPPER=./flag.sh cargo run")).stdout).toBe("true\n");

  await repo.commit({
    ...inner,
    "src/main.rs": script('Command::new(env!("CARGO")).arg("run").current_dir("inner").status();'),
  });
  expect((await repo.job("cargo run")).stdout).toBe("true\n");
});
