import { randomBytes } from "node:crypto";
import { basename, dirname } from "node:path";
import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { archive, jar, pom, SECRET } from "../../java/test/fixture.ts";
import { INSTALL, MAVEN_HOME, MVNW, mavenRepo } from "./fixture.ts";

const COMPILE = "mvn -B compile";

test("a change downloads and uploads only what is new, and the size stays level", async () => {
  const repo = await mavenRepo();
  repo.server.publish("large", "1", "1", randomBytes(2e6));
  const jobAt = async (version) => {
    repo.server.publish("lib", version, version, randomBytes(1e5));
    await repo.commit({ "backend/pom.xml": repo.project(["large:1", `lib:${version}`], { version }) });
    return repo.run(`cd backend; ${COMPILE}`);
  };
  await jobAt("1");

  const versions = sweep(["2"], ["3"]);
  for (const version of versions) {
    const job = await jobAt(version);

    expect(job.printed).toEqual(["large:1", `lib:${version}`]);
    expect(job.downloads).toEqual([`lib-${version}.jar`, `lib-${version}.pom`]);
    expect(job.log).toMatch(/maven: Reused [1-9]\d* of .*\n.*Downloaded 1 jar: /);
    expect(job.counts.bytesUp).toBeLessThan(1.2e5);
    expect(job.outputs.cache["cache-hit"]).toBe("false");
  }
  const warm = await repo.run(`cd backend; ${COMPILE}; ls ~/.m2/repository/test/lib > "$GITHUB_STEP_SUMMARY"`);
  expect(warm.step("build").summary).toBe(`${versions.at(-1)}\n`);
  expect([warm.downloads, warm.counts.uploads, warm.outputs.cache["cache-hit"]]).toEqual([[], 0, "true"]);
});

test("jobs share one copy, and each stays warm whichever saves last", async () => {
  const repo = await mavenRepo();
  for (const name of ["lib", "junit"]) repo.server.publish(name, "1");
  repo.server.publish("lib", "2");
  await repo.commit({ "pom.xml": repo.project(["lib:1", "junit:1:test"]) });
  await repo.run(COMPILE, { job: "compile" });
  const verify = await repo.run("mvn -B verify", { job: "verify" });
  expect(verify.downloads).toEqual(["junit-1.jar"]);

  await repo.commit({ "pom.xml": repo.project(["lib:2", "junit:1:test"]) });
  await repo.run(COMPILE, { job: "compile" });
  await repo.commit({ "pom.xml": repo.project(["lib:2", "junit:1:test"], { version: 2 }) });
  await repo.run("echo This run leaves Maven out.", { job: "verify" });

  // Workflows build offline on a hit, and no job has run Maven on this POM.
  const last = await repo.run("mvn -B verify", { job: "verify" });
  expect([last.downloads, last.outputs.cache["cache-hit"]]).toEqual([[], "false"]);
});

test("snapshots, ranges and what was missing are as in a cold build, and still work offline", async () => {
  const repo = await mavenRepo();
  repo.server.publish("range", "1");
  repo.server.publish("snap", "1-SNAPSHOT", "old");
  const dependencies = ["range:[1,)", "snap:1-SNAPSHOT"];
  await repo.commit({ "pom.xml": repo.project(dependencies), "late/pom.xml": repo.project(["late:1"]) });
  const cold = await repo.run(`${COMPILE}; ! ${COMPILE} -f late; find ~/.m2 -name '*.lastUpdated'`);
  expect(cold.stdout).toContain("late-1.jar.lastUpdated");

  expect((await repo.run(`${COMPILE} --offline`)).printed).toEqual(["range:1", "snap:old"]);
  const same = await repo.run(COMPILE);
  expect([same.downloads, same.counts.uploads]).toEqual([[], 0]);

  repo.server.publish("range", "2");
  repo.server.publish("snap", "1-SNAPSHOT", "new");
  repo.server.publish("late", "1");
  expect((await repo.run(`${COMPILE}; ${COMPILE} -f late`)).printed).toEqual(["late:1", "range:2", "snap:new"]);
  expect((await repo.run("true")).restored.match(/snap-.*jar$/gm)).toHaveLength(1);
});

test("nothing is kept that was installed, came from the checkout, or is damaged", async () => {
  const repo = await mavenRepo();
  const names = ["copied", "damaged", "installed"];
  for (const name of names) repo.server.publish(name, "1");
  const good = repo.server.files.get("test/damaged/1/damaged-1.jar");
  repo.server.files.set("test/damaged/1/damaged-1.jar", jar("damaged:wrong"));
  repo.server.files.set("test/damaged/1/damaged-1.jar.sha1", "0".repeat(40));
  const repositories = "<repository><id>libs</id><url>file://${project.basedir}/libs</url></repository>";
  await repo.commit({
    "pom.xml": repo.project([...names.map((name) => `${name}:1`), "vendored:1"], { repositories }),
    "libs/test/vendored/1/vendored-1.pom": pom("vendored", 1),
    "libs/test/vendored/1/vendored-1.jar": jar("vendored:old"),
    "installed.jar": jar("installed:local"),
    "copied/1/copied-1.jar": jar("copied:local"),
    "copied/1/copied-1.pom": pom("copied", 1),
  });
  const first = await repo.run(`mkdir -p ~/.m2/repository/test; cp -r copied ~/.m2/repository/test
    mvn -B ${INSTALL}:install-file -Dfile=installed.jar -DgroupId=test -DartifactId=installed -Dversion=1 -Dpackaging=jar
    ${COMPILE}`);
  expect(first.printed).toEqual(["copied:local", "damaged:wrong", "installed:local", "vendored:old"]);

  repo.server.files.set("test/damaged/1/damaged-1.jar", good).delete("test/damaged/1/damaged-1.jar.sha1");
  await repo.commit({ "libs/test/vendored/1/vendored-1.jar": jar("vendored:new") });
  const next = await repo.run(COMPILE);

  expect(next.printed).toEqual(["copied:1", "damaged:1", "installed:1", "vendored:new"]);
  // Workflows skip their `install-file` on a hit.
  expect(next.outputs.cache["cache-hit"]).toBe("false");
  expect(next.restored).toContain("print-1.jar");
  expect(next.restored).not.toContain("maven-metadata-local");
});

test("the wrapper downloads Maven once, though the POM changes", async () => {
  const repo = await mavenRepo({ env: { PATH: process.env.PATH } });
  const name = basename(MAVEN_HOME);
  repo.server.files.set(`${name}-bin.zip`, archive(dirname(MAVEN_HOME), name));
  const properties = `distributionType=only-script\ndistributionUrl=${repo.server.url}/${name}-bin.zip\n`;
  await repo.commit({ mvnw: MVNW, ".mvn/wrapper/maven-wrapper.properties": properties, "pom.xml": repo.project([]) });
  expect((await repo.run("./mvnw -B compile")).downloads).toContain(`${name}-bin.zip`);

  await repo.commit({ "pom.xml": repo.project([], { version: 2 }) });

  expect((await repo.run("./mvnw -B compile")).downloads).toEqual([]);
});

test("a plugin's own download is kept whole while a job reads any of it", async () => {
  const repo = await mavenRepo({ files: { "pom.xml": pom("app", 1) } });
  const fetch = (version) => `mkdir -p ${version}/{bin,lib}; echo ${version} | tee ${version}/{bin,lib}/file`;
  const inFolder = (script) => `mkdir -p ~/.m2/repository/org/node; cd ~/.m2/repository/org/node; ${script}`;
  await repo.run(inFolder(`${fetch(18)}; ${fetch(20)}`));
  await repo.run(inFolder(`cat 20/bin/file; ${fetch(22)}`));

  const { restored } = await repo.run("true");

  expect(restored.match(/\d+\/\w+\/file/g).sort()).toEqual([
    "20/bin/file",
    "20/lib/file",
    "22/bin/file",
    "22/lib/file",
  ]);
});

test("settings.xml is not saved where .m2 itself is the local repository", async () => {
  const repo = await mavenRepo({ files: { "pom.xml": pom("app", 1) } });
  const options = { with: { "local-repository": "~/.m2" } };
  await repo.run(`mkdir -p ~/.m2/a/b/1; echo > ~/.m2/a/b/1/b-1.zip; echo ${SECRET} > ~/.m2/settings.xml`, options);

  expect((await repo.run("true", options)).restored).toBe(".m2/a/b/1/b-1.zip\n");
});

test("a disk without access times loses nothing", async () => {
  const repo = await mavenRepo({ files: { "pom.xml": pom("app", 1) } });
  const fetch = (version) =>
    `mkdir -p ~/.m2/repository/a/b/${version}; cd ~/.m2/repository; echo ${version} > a/b/${version}/b.zip`;
  await repo.run(fetch(1));
  await repo.run(`${fetch(2)}; chattr -R +A .; cat a/b/1/b.zip`);

  expect((await repo.run("true")).restored.match(/b\.zip/g)).toHaveLength(2);
});

test("a job that never runs Maven saves nothing, and needs no Java", async () => {
  const repo = await mavenRepo({ files: { "README.md": "" }, env: { JAVA_HOME: "/none" } });

  expect((await repo.run("true")).counts.uploads).toBe(0);
});

const SETTINGS = `\uFEFF<settings>\r\n<!-- <localRepository>/path/to/local/repo</localRepository> -->\r
  <localRepository>\r\n  \${user.home}/my jars\r\n</localRepository></settings>`;

test.each(
  sweep(
    [["settings that maven.config names", { ".mvn/maven.config": "-s\nci.xml\n", "ci.xml": SETTINGS }, {}]],
    [
      ["MAVEN_OPTS", {}, { env: { MAVEN_OPTS: "-Xmx1g -Dmaven.repo.local=jars" } }],
      ["settings.xml", { "ci.xml": SETTINGS }, { before: "mkdir ~/.m2; cp ci.xml ~/.m2/settings.xml" }],
      ["jvm.config", { ".mvn/jvm.config": "-Dmaven.repo.local=jars\r\n" }, {}],
      ["maven.config", { ".mvn/maven.config": "-B\r\n-Dmaven.repo.local=my jars\r\n" }, {}],
      ["the command line", {}, { with: { "local-repository": "jars" }, flag: "-Dmaven.repo.local=jars" }],
    ],
  ),
)("a local repository is found that is moved by %s", async (_, files, { flag = "", ...options }) => {
  const repo = await mavenRepo();
  await repo.commit({ ...files, "pom.xml": repo.project([]) });
  await repo.run(`${COMPILE} ${flag}; test ! -e ~/.m2/repository`, options);

  expect((await repo.run(`${COMPILE} ${flag}`, options)).downloads).toEqual([]);
});
