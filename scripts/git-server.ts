import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { createRepo, type Files } from "../packages/core/src/testing/index.ts";

export interface GitServer {
  readonly url: string;
  readonly requests: string[];
  commit(files: Files): Promise<void>;
}

/** For tests: a git repository on loopback, by git's protocol for static files. It lasts until the test ends. */
export async function serveGit(files: Files): Promise<GitServer> {
  const repo = await createRepo({ files });
  await repo.git("update-server-info");
  const requests: string[] = [];
  const server = createServer(({ url = "" }, response) => {
    requests.push(url);
    readFile(join(repo.path, ".git", url.replace(/^\/lib\.git|\?.*/g, ""))).then(
      (bytes) => response.end(bytes),
      () => response.writeHead(404).end(),
    );
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close().closeAllConnections();
    return repo.close();
  });
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/lib.git`,
    requests,
    async commit(changed) {
      await repo.commit(changed);
      await repo.git("update-server-info");
    },
  };
}
