import { execFileSync } from "node:child_process";
import { readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { archive, folderWith, javaRepo, mavenRepository, pom, QUICK_START } from "../../java/test/fixture.ts";

const action = await releasedAction("maven");
/** `MAVEN_VERSION=3.8` runs the tests with another release, from conda-forge. */
const tools = ensureCondaPackages(`maven=${process.env.MAVEN_VERSION ?? "3.9.16"}`);
export const MAVEN_HOME = dirname(dirname(realpathSync(join(tools, "bin/mvn"))));

export const INSTALL = "org.apache.maven.plugins:maven-install-plugin:3.1.4";
const WRAPPER = "org.apache.maven.plugins:maven-wrapper-plugin:3.3.4";

const goal = (name) => `<mojo><goal>${name}</goal><implementation>Print</implementation><language>java</language>
  <requiresDependencyResolution>${name}</requiresDependencyResolution><instantiationStrategy>per-lookup</instantiationStrategy>
  </mojo>`;

// A plugin that prints the dependencies' values, since the usual ones take seconds to load. Maven itself fetches the
// install plugin and the wrapper from Maven Central, and the tests' repository then serves those.
const made = folderWith({
  "pom.xml": pom("tools", 1, "<packaging>pom</packaging>"),
  "plugin/META-INF/maven/plugin.xml": `<plugin><groupId>test</groupId><artifactId>print</artifactId><version>1</version>
    <goalPrefix>print</goalPrefix><mojos>${goal("compile")}${goal("test")}</mojos></plugin>`,
  "Print.java": `public class Print extends org.apache.maven.plugin.AbstractMojo {
    public void execute() {
      for (var artifact : ((org.apache.maven.project.MavenProject) getPluginContext().get("project")).getArtifacts())
        try (var jar = new java.util.zip.ZipFile(artifact.getFile())) {
          System.out.println("\\n=".concat(new String(jar.getInputStream(jar.getEntry("value")).readAllBytes())));
        } catch (java.io.IOException error) { throw new RuntimeException(error); }
    }
  }`,
});
// Debian's Maven and Java are set up for this machine's network.
ensureDebianPackages("maven");
const script = `"${tools}/bin/javac" -cp "${MAVEN_HOME}/lib/*" -proc:none -d plugin Print.java
  /usr/bin/mvn -B -q -Dmaven.repo.local=central ${INSTALL}:install ${WRAPPER}:wrapper >&2`;
execFileSync("sh", ["-ec", script], {
  cwd: made,
  env: { ...process.env, JAVA_TOOL_OPTIONS: QUICK_START },
  stdio: "pipe",
});
const plugin = archive(join(made, "plugin"));
export const MVNW = { text: readFileSync(join(made, "mvnw"), "utf8"), mode: 0o755 };

/** Takes `NAME:VERSION` or `NAME:VERSION:SCOPE`. */
function dependency(text) {
  const [name, version, scope = "compile"] = text.split(":");
  return `<dependency><groupId>test</groupId><artifactId>${name}</artifactId><version>${version}</version>
    <scope>${scope}</scope></dependency>`;
}

export async function mavenRepo(options = {}) {
  const server = await mavenRepository(join(made, "central"));
  // Maven 3.8 adds plexus-utils to a plugin that has none.
  const utils = "<groupId>org.codehaus.plexus</groupId><artifactId>plexus-utils</artifactId><version>4.0.1</version>";
  server.files.set(
    "test/print/1/print-1.pom",
    pom("print", 1, `<dependencies><dependency>${utils}</dependency></dependencies>`),
  );
  server.files.set("test/print/1/print-1.jar", plugin);
  const never = "<updatePolicy>never</updatePolicy>";
  const central = `<id>central</id><url>${server.url}</url><releases>${never}</releases><snapshots>${never}</snapshots>`;
  const execution = (phase, name) =>
    `<execution><id>${name}</id><phase>${phase}</phase><goals><goal>${name}</goal></goals></execution>`;
  const project = (dependencies, { version = 1, repositories = "" } = {}) =>
    pom(
      "app",
      version,
      `<packaging>pom</packaging><dependencies>${dependencies.map(dependency).join("")}</dependencies>
      <repositories>${repositories}<repository>${central}</repository></repositories>
      <pluginRepositories><pluginRepository>${central}</pluginRepository></pluginRepositories>
      <build><plugins><plugin><groupId>test</groupId><artifactId>print</artifactId><version>1</version>
      <executions>${execution("compile", "compile")}${execution("verify", "test")}</executions></plugin></plugins></build>`,
    );
  return { ...(await javaRepo({ action, tools, server, ...options })), server, project };
}
