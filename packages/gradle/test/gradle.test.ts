import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { globSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { SWEEP } from "../../../scripts/sweep.ts";
import { archive, folderWith, javaRepo, mavenRepository, QUICK_START, SECRET } from "../../java/test/fixture.ts";

const action = await releasedAction("gradle");
/** `GRADLE_VERSION=8.11.1` or `"7.4.2 openjdk=17"` runs the tests with another release, from conda-forge. */
const tools = ensureCondaPackages(...`gradle=${process.env.GRADLE_VERSION ?? "9.3.1"}`.split(" "));

/** Gradle's own wrapper, and a distribution that only points at the installed Gradle: a whole one has 150 MB. */
function wrapperFor(server) {
  const [launcher] = globSync(join(dirname(realpathSync(join(tools, "bin/gradle"))), "../lib/gradle-launcher-*.jar"));
  const manifest = `Class-Path: file:${launcher}`.match(/.{1,70}/g).join("\n ");
  const stub = archive(folderWith({ "META-INF/MANIFEST.MF": `${manifest}\n` }));
  server.files.set(
    "gradle.zip",
    archive(folderWith({ "gradle/lib/gradle-launcher-1.jar": stub, "gradle/bin/gradle": "" })),
  );
  const cwd = folderWith({ "settings.gradle": "" });
  const env = { PATH: process.env.PATH, JAVA_HOME: join(tools, "lib/jvm"), JAVA_TOOL_OPTIONS: QUICK_START };
  const args = ["--no-daemon", "-g", folderWith(), "wrapper", "--offline", "--gradle-distribution-url", "file:/"];
  execFileSync(join(tools, "bin/gradle"), args, { cwd, env, stdio: "pipe" });
  return {
    gradlew: { text: readFileSync(join(cwd, "gradlew"), "utf8"), mode: 0o755 },
    "gradle/wrapper/gradle-wrapper.jar": readFileSync(join(cwd, "gradle/wrapper/gradle-wrapper.jar")),
    "gradle/wrapper/gradle-wrapper.properties": `distributionUrl=${server.plainUrl}/${SECRET}/gradle.zip\n`,
  };
}

const REPOSITORIES = "repositories { maven { url = System.getenv('REPOSITORY'); allowInsecureProtocol = true } }";
const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

test("a history of jobs gives what cold builds give, and downloads only what is new", async () => {
  const server = await mavenRepository();
  server.publish("large", "1", "1", randomBytes(2e6));
  for (const name of ["lib", "range", "changing", "late-jar"]) server.publish(name, "1");
  server.publish("snap", "1-SNAPSHOT", "old");
  const lateJar = server.files.get("test/late-jar/1/late-jar-1.jar");
  server.files.delete("test/late-jar/1/late-jar-1.jar");
  const build = (lib) => `plugins { id 'java' }
    ${REPOSITORIES}
    configurations { shown }
    dependencies {
      implementation 'test:large:1'
      shown 'test:large:1', 'test:lib:${lib}', 'test:range:+', 'test:snap:1-SNAPSHOT', 'test:late:1', 'test:late-jar:1'
      shown('test:changing:1') { changing = true }
    }
    def jars = configurations.shown.incoming.artifactView { lenient = true }.files
    tasks.register('show') {
      dependsOn 'compileJava'
      doLast { jars.each { new java.util.zip.ZipFile(it).with { println '=' + getInputStream(getEntry('value')).text } } }
    }`;
  const files = {
    ...wrapperFor(server),
    "settings.gradle": `gradle.ext.mirror = 'https://ci:${SECRET}@example.invalid'`,
    "src/main/java/App.java": "class App {}",
  };
  const repo = await javaRepo({
    action,
    tools,
    server,
    files: inFolder("app", { ...files, "build.gradle": build(1) }),
  });
  const SHOW = "cd app; ./gradlew --build-cache show";
  const old = ["changing:1", "large:1", "lib:1", "range:1", "snap:old"];

  // The daemon outlives the steps, and an init script holds a password.
  let daemon = 0;
  const stopDaemon = () => {
    if (daemon) process.kill(daemon, "SIGKILL");
    daemon = 0;
  };
  onTestFinished(stopDaemon);
  const noteDaemon = ({ home }) => {
    daemon = Number(/(\d+)\.out\.log/.exec(globSync(join(home, ".gradle/daemon/*/*.log"))[0])[1]);
  };
  const cold = await repo.run(
    `mkdir -p ~/.gradle/init.d; echo 'gradle.ext.password = "${SECRET}"' > ~/.gradle/init.d/ci.gradle
    ${SHOW} -Dorg.gradle.daemon.idletimeout=60000`,
    { after: [noteDaemon] },
  );
  stopDaemon();
  expect(cold.printed).toEqual(old);

  const offline = await repo.run(`${SHOW} --no-daemon --offline --info`);
  expect(offline.printed).toEqual(old);
  expect(offline.stdout).toContain("compileJava FROM-CACHE");
  expect(offline.log).toMatch(/gradle: Reused (\d+) of \1 jars and 1 of 1 task\. Saved about /);
  expect(offline.stdout).not.toContain("Compiling build file");
  expect(offline.restored).not.toMatch(/(?<!\/scripts\/.*)\.lock|gc\.properties|daemon|journal/);
  expect([offline.downloads, offline.counts.uploads, offline.outputs.cache["cache-hit"]]).toEqual([[], 0, "true"]);

  for (const name of ["lib", "range"]) server.publish(name, "2");
  server.publish("late", "1");
  server.publish("changing", "1", "new");
  server.publish("snap", "1-SNAPSHOT", "new");
  server.files.set("test/late-jar/1/late-jar-1.jar", lateJar);
  await repo.commit({ "app/build.gradle": build(2) });
  const fresh = ["changing:new", "large:1", "late-jar:1", "late:1", "lib:2", "range:2", "snap:new"];
  // A Gradle that is killed leaves entries unfinished.
  const killed = { run: "rm -f ~/.gradle/caches/*/groovy-dsl/*/metadata.bin" };
  const changed = await repo.run(`${SHOW} --no-daemon`, { after: [killed] });
  expect(changed.printed).toEqual(fresh);
  expect(changed.downloads.join()).not.toMatch(/large|gradle\.zip/);
  expect(changed.counts.bytesUp).toBeLessThan(cold.counts.bytesUp / 5);

  const halfWritten = "find ~/.gradle -name '*.jar' -exec truncate --size 9 {} +";
  await repo.run(halfWritten, { cancel: true, status: "cancelled" });

  const other = await repo.run(`${SHOW} --no-daemon`, { job: "build-again" });
  expect(other.printed).toEqual(fresh);
  expect(other.downloads.filter((name) => !name.endsWith(".pom"))).toEqual([]);
  expect(other.stdout).not.toContain("FROM-CACHE");
  expect(other.restored.match(/\/(lib|range|snap)-[^/]*\.jar$/gm).sort()).toEqual([
    "/lib-2.jar",
    "/range-2.jar",
    "/snap-1-SNAPSHOT.jar",
  ]);
});

test.each([
  ["is in another format", "echo https://ci:$PASSWORD@example.invalid"],
  ["is cut off", "printf 3"],
])("an index that %s is saved empty", async (_, content) => {
  const repo = await javaRepo({ action, tools, files: { "build.gradle": "" }, env: { PASSWORD: SECRET } });
  const folder = "~/.gradle/caches/modules-2/metadata-2.999";
  await repo.run(`mkdir -p ${folder}; ${content} > ${folder}/module-artifact.bin`);

  expect((await repo.run(`wc -c < ${folder}/module-artifact.bin`)).stdout).toBe("0\n");
});

test("a job that never runs Gradle saves nothing, and needs no Java", async () => {
  const repo = await javaRepo({ action, tools, files: { "build.gradle": "" }, env: { JAVA_HOME: "/none" } });

  expect((await repo.run("true")).counts.uploads).toBe(0);
});

test.runIf(SWEEP)("Kotlin scripts, catalogs and transforms are made once, in a home that is moved", async () => {
  const server = await mavenRepository();
  server.publish("lib", "1");
  const files = {
    "settings.gradle.kts": 'rootProject.name = "app"',
    "mirror.gradle.kts": `println("https://ci:${SECRET}@example.invalid".hashCode())`,
    "gradle/libs.versions.toml": '[libraries]\nlib = "test:lib:1"',
    "build.gradle": `plugins { id 'java' }
      ${REPOSITORIES}
      abstract class Unpack implements TransformAction<org.gradle.api.artifacts.transform.TransformParameters.None> {
        @InputArtifact abstract Provider<FileSystemLocation> getJar()
        void transform(TransformOutputs outputs) {
          println '=transformed'
          def folder = outputs.dir('unpacked')
          new File(folder, 'empty').mkdir()
          new File(folder, 'yarn.lock').text = 'lock'
        }
      }
      if (System.getenv('MIRROR')) apply from: 'mirror.gradle.kts'
      def type = Attribute.of('artifactType', String)
      dependencies {
        implementation libs.lib
        registerTransform(Unpack) { from.attribute(type, 'jar'); to.attribute(type, 'unpacked') }
      }
      def folders = configurations.runtimeClasspath.incoming.artifactView { attributes.attribute(type, 'unpacked') }.files
      tasks.register('show') { doLast { folders.each { println '=' + it.list().sort().join(' ') } } }`,
  };
  const repo = await javaRepo({ action, tools, server, files });
  const before = 'echo "GRADLE_USER_HOME=$HOME/my gradle" >> "$GITHUB_ENV"';
  const SHOW = "gradle --no-daemon --build-cache --configuration-cache --info show";
  const init = `echo 'println("${SECRET}".length)' > ~/ci.init.gradle.kts`;
  const IN_BUILD_CACHE = `zcat -f ~/my*/caches/build-cache-1/* | grep -aoF ${SECRET} || true`;
  const after = [{ id: "build-cache", run: IN_BUILD_CACHE }];
  const cold = await repo.run(`${init}; MIRROR=1 ${SHOW} -I ~/ci.init.gradle.kts`, { before, after });
  expect(cold.printed).toEqual(["empty yarn.lock", "transformed"]);
  expect(cold.step("build-cache").stdout).toContain(SECRET);

  const warm = await repo.run(SHOW, { before, after });

  expect(warm.step("build-cache").stdout).toBe("");
  expect(warm.printed).toEqual(["empty yarn.lock"]);
  expect(warm.restored).toMatch(/kotlin-dsl.*Settings_gradle\.class/);
  expect(warm.restored).not.toContain("cc-keystore");
  expect(warm.stdout).not.toMatch(/Generating|Compiling build file|script compilation.*is not up-to-date/);
  expect([warm.downloads, warm.counts.uploads]).toEqual([[], 0]);
});

test.runIf(SWEEP)("a toolchain is downloaded once", async () => {
  const server = await mavenRepository();
  // A whole JDK has 300 MB. This one runs the installed Java, and says that it is release 12.
  const edit = `s/(VALUE:)[0-9]{2}([.+-]|$)/\\112\\2/; s#${realpathSync(tools)}/lib/jvm#\${0%/bin/java}#`;
  const java = `#!/bin/sh\n"${tools}/lib/jvm/bin/java" "$@" | sed -E "${edit}"\n`;
  const jdk = folderWith(inFolder("jdk/bin", { java, javac: "", javadoc: "", jar: "" }));
  execFileSync("chmod", ["-R", "755", jdk]);
  server.files.set("jdk.zip", archive(jdk));
  const files = {
    "settings.gradle": `abstract class Own implements JavaToolchainResolver {
        java.util.Optional<JavaToolchainDownload> resolve(JavaToolchainRequest request) {
          java.util.Optional.of(JavaToolchainDownload.fromUri(URI.create(System.getenv('JDK'))))
        }
      }
      apply plugin: 'jvm-toolchain-management'
      settings.services.get(JavaToolchainResolverRegistry).register(Own)
      toolchainManagement.jvm.javaRepositories.repository('own') { resolverClass = Own }`,
    "gradle.properties": "org.gradle.java.installations.auto-detect=false",
    "build.gradle": `plugins { id 'jvm-toolchains' }
      println '=' + javaToolchains.launcherFor { languageVersion = JavaLanguageVersion.of(12) }.get().metadata.languageVersion`,
  };
  const repo = await javaRepo({ action, tools, server, files, env: { JDK: `${server.plainUrl}/${SECRET}/jdk.zip` } });
  expect((await repo.run("gradle --no-daemon help")).downloads).toEqual(["jdk.zip"]);

  const warm = await repo.run("gradle --no-daemon help");

  expect([warm.printed, warm.downloads, warm.counts.uploads]).toEqual([["12"], [], 0]);
});
