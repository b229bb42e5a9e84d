import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { VERSIONS } from "./fixtures/bazel.ts";
import { sha256 } from "./fixtures/entries.ts";
import { bazelRepo, filesIn, flagOf, folder, writeFiles } from "./fixtures/jobs.ts";

/** Serves `body(path)`, and lists what was asked for since the last look. */
async function mirror(body) {
  const asked = [];
  const server = createServer((request, response) => {
    asked.push(request.url);
    const found = body(request.url);
    response.writeHead(found ? 200 : 404).end(found);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, asked: () => asked.splice(0).sort() };
}

test.each(VERSIONS)("Bazel %s downloads archives once for all jobs, and unpacks large ones once", async (version) => {
  writeFiles(folder, { "archive/BUILD": 'exports_files(["data"])', "archive/data": "zero\n".repeat(2_200_000) });
  const large = execFileSync("tar", ["-cz", "-C", join(folder, "archive"), "."]);
  writeFiles(folder, { "archive/data": "small\n" });
  const archives = { large, small: execFileSync("tar", ["-cz", "-C", join(folder, "archive"), "."]) };
  const { url, asked } = await mirror((path) => archives[path.slice(1, -".tgz".length)]);
  const rules = Object.entries(archives).map(
    // The patch says so whenever an archive is unpacked.
    ([name, bytes]) => `http_archive(name = "${name}", url = "${url}/${name}.tgz", sha256 = "${sha256(bytes)}",
      patch_cmds = ["echo ${name} >> '${join(folder, "unpacked")}'"])\n`,
  );
  const source = '"@bazel_tools//tools/build_defs/repo:http.bzl", "http_archive"';
  const repo = await bazelRepo(
    {
      "sub/WORKSPACE": `load(${source})\n${rules.join("")}`,
      "sub/MODULE.bazel": `http_archive = use_repo_rule(${source})\n${rules.join("")}`,
      "sub/BUILD": `genrule(name = "count", srcs = ["@large//:data", "@small//:data"], outs = ["lines"], cmd = "cat $(SRCS) | wc -l > $@")`,
    },
    { "module-root": "sub", "external-cache": true, "disk-cache": false },
    version,
  );
  const unpacked = `'${join(folder, "unpacked")}'`;
  const build = `: > ${unpacked} && cd sub && bazel build //:lines && cat bazel-bin/lines && sort ${unpacked}`;

  expect((await repo.run(build)).stdout).toBe("2200001\nlarge\nsmall\n");
  expect(asked()).toEqual(["/large.tgz", "/small.tgz"]);

  const warm = await repo.run(build);
  expect(asked()).toEqual([]);
  expect(warm.stdout).toBe("2200001\nsmall\n");
  expect(warm.counts.uploads).toBe(0);
});

test("a layer with nothing worth keeping is no outage, however slow the store's lookup", async () => {
  const repo = await bazelRepo(undefined, { "external-cache": true });
  const slowDown = () => {
    repo.service.faults = () => setTimeout(300, undefined);
  };

  const job = await repo.run([({ home }) => writeFiles(home, { ".bazel/external/small/data": "1" }), slowDown]);

  expect(job.counts.uploads).toBe(0);
});

test("of the contents cache, only the large and whole repositories that this output base links to are kept", async () => {
  const repo = await bazelRepo(
    { WORKSPACE: "", ".bazelrc": "common --repo_contents_cache=../unpacked" },
    { "external-cache": "manifest: { ruby: false }", "repository-cache": false },
  );
  const contents = ({ workspace }) => join(workspace, "../unpacked");
  await repo.run([
    (job) => {
      const external = join(flagOf(job, "output_base"), "external");
      mkdirSync(external, { recursive: true });
      for (const name of ["npm", "ruby", "foreign", "unfinished", "linked"]) {
        writeFiles(contents(job), { [`${name}/id/data`]: Buffer.alloc(10 * 1024 * 1024), gc_lock: "" });
        if (name !== "unfinished") writeFiles(contents(job), { [`${name}/id.recorded_inputs`]: name });
        if (name !== "foreign") symlinkSync(join(contents(job), name, "id"), join(external, name));
      }
      symlinkSync(join(external, "npm/data"), join(contents(job), "npm/id/alias"));
      symlinkSync(join(external, "ruby/data"), join(contents(job), "linked/id/alias"));
    },
  ]);

  expect(filesIn(contents(await repo.run([])))).toEqual(["npm/id.recorded_inputs", "npm/id/alias", "npm/id/data"]);
});

test("the repository cache keeps what is pinned or used, and neither contents/ nor a damaged archive", async () => {
  const [pinned, byIntegrity, used, stale] = ["pinned", "by integrity", "used", "stale"].map((text) => sha256(text));
  const integrity = createHash("sha256").update("by integrity").digest("base64");
  const repo = await bazelRepo({
    "MODULE.bazel": `integrity = "sha256-${integrity}"`,
    "MODULE.bazel.lock": `{"a": "${pinned}"}`,
  });
  const entry = (hash) => `content_addressable/sha256/${hash}/file`;
  const id = `content_addressable/sha256/${pinned}/id-${sha256("url")}`;
  const found = [];
  const look = (job) => found.push(filesIn(flagOf(job, "repository_cache")));

  await repo.run([
    (job) =>
      writeFiles(flagOf(job, "repository_cache"), {
        [entry(pinned)]: "pinned",
        [id]: "",
        [entry(byIntegrity)]: "by integrity",
        [entry(used)]: "used",
        [entry(stale)]: "stale",
        [entry(sha256("whole"))]: "who",
        [`content_addressable/sha256/${used}/tmp-1234`]: "half",
        "contents/0123/abcd/BUILD": "",
      }),
  ]);
  await repo.run([
    look,
    (job) => writeFiles(flagOf(job, "repository_cache"), { [entry(used)]: "used", [entry(sha256("new"))]: "new" }),
  ]);
  await repo.run([look]);

  expect(found[0]).toEqual([id, ...[pinned, byIntegrity, used, stale].map(entry)].sort());
  expect(found[1]).toEqual([id, ...[pinned, byIntegrity, used, sha256("new")].map(entry)].sort());
});

test("external repositories are left out when turned off, unfinished or linked, and never mixed with others", async () => {
  const repo = await bazelRepo(
    { WORKSPACE: "", "package-lock.json": "{}" },
    { "external-cache": "manifest:\n  npm: package-lock.json\n  ruby: false\n", "output-base": "~/out put" },
  );
  const external = ({ home }) => join(home, "out put/external");
  const large = Buffer.alloc(10 * 1024 * 1024);
  await repo.run([
    (job) => {
      expect(flagOf(job, "output_base")).toBe(join(job.home, "out put"));
      for (const name of ["npm", "ruby", "linked"])
        writeFiles(external(job), { [`${name}/data`]: large, [`@${name}.marker`]: name });
      writeFiles(external(job), { "unfinished/data": large, "small/data": "1", "@small.marker": "small" });
      symlinkSync("data", join(external(job), "npm/alias"));
      symlinkSync(join(external(job), "small/data"), join(external(job), "linked/alias"));
    },
  ]);

  expect(filesIn(external(await repo.run([])))).toEqual(["@npm.marker", "npm/alias", "npm/data"]);

  const before = [(job) => writeFiles(external(job), { "npm/other-version": "1" })];
  expect(filesIn(external(await repo.attempt([], { before })))).toEqual(["npm/other-version"]);
});

test("Bazelisk downloads each version once, and a job gets only its own", async () => {
  const { url, asked } = await mirror((path) =>
    path.endsWith(".sha256")
      ? undefined
      : `#!/bin/sh\necho Bazel ${path.split("/")[1]}\n# ${randomBytes(8).toString("hex")}\n`,
  );
  const repo = await bazelRepo({
    WORKSPACE: "",
    ".bazelversion": "7.4.1\r\n",
    ".bazeliskrc": `BAZELISK_BASE_URL=${url}\n`,
  });
  const bazelisk = `"${process.execPath}" "${join(import.meta.dirname, "../node_modules/@bazel/bazelisk/bazelisk.js")}" info`;

  await repo.run(bazelisk);
  expect(asked()).not.toEqual([]);

  const warm = await repo.run(bazelisk, { job: "another" });
  expect(warm.stdout).toBe("Bazel 7.4.1\n");
  expect(asked()).toEqual([]);

  const other = await repo.run([], { env: { USE_BAZEL_VERSION: "8.0.0" } });
  expect(existsSync(join(other.home, ".cache/bazelisk/downloads/sha256"))).toBe(false);
});

test("a home inside the workspace does not put the repository cache there, which Bazel 9 refuses", async () => {
  const repo = await bazelRepo();

  await repo.run([(job) => expect(flagOf(job, "repository_cache")).not.toContain(job.workspace)], {
    home: "work/app/app/home",
  });
});
