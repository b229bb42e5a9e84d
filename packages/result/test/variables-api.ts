import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const TOKENS = { write: "github_pat_may_write", read: "github_pat_may_read", none: "github_pat_may_not" };

/**
 * A stand-in for GitHub's repository variables. Routes, bodies and successful answers follow the operations
 * `actions/{get,create,update,delete}-repo-variable` and `actions/list-repo-variables` of GitHub's REST description.
 */
export async function startVariablesApi() {
  const api = {
    url: "",
    variables: new Map<string, string>(),
    /** Such as "PATCH 404". */
    requests: [] as string[],
    /** Runs before each request, and may answer it with `[status, body, headers]`, or drop it with `["reset"]`. */
    intercept: (_method: string, _body): unknown => undefined,
  };

  function answer({ method, url, headers }, body) {
    const token = headers.authorization?.replace("Bearer ", "");
    if (!headers["user-agent"]) return [403, { message: "A User-Agent header is required" }];
    if (!Object.values(TOKENS).includes(token)) return [401, { message: "Bad credentials" }];
    if (token === TOKENS.none || (token === TOKENS.read && method !== "GET")) {
      return [403, { message: "Resource not accessible by personal access token" }];
    }
    const route = /^\/api\/v3\/repos\/octo\/app\/actions\/variables(?:\/(\w+)|\?per_page=30&page=(\d+))?$/.exec(url);
    if (route?.[2]) {
      // In the order of their making.
      const all = [...api.variables.keys()].map((name, at) => ({
        name,
        updated_at: new Date(at * 1000).toISOString(),
      }));
      return [200, { total_count: all.length, variables: all.slice((route[2] - 1) * 30, route[2] * 30) }];
    }
    const name = (route?.[1] ?? body?.name)?.toUpperCase();
    if (route && !route[1] && method === "POST") {
      if (!/^(?!GITHUB_|\d)\w+$/.test(name) || !(body.value?.length <= 48 * 1024)) return [422, { message: "Invalid" }];
      if (api.variables.has(name)) return [409, { message: "Already exists" }];
      api.variables.set(name, body.value);
      return [201, {}];
    }
    if (!route?.[1] || !api.variables.has(name)) return [404, { message: "Not Found" }];
    const time = "2026-01-01T00:00:00Z";
    if (method === "GET") return [200, { name, value: api.variables.get(name), created_at: time, updated_at: time }];
    if (method === "DELETE") return api.variables.delete(name) && [204];
    if (method !== "PATCH") return [404, { message: "Not Found" }];
    api.variables.set(name, body.value);
    return [204];
  }

  const server = createServer(async (request, response) => {
    const body = JSON.parse((await text(request)) || "null");
    const [status, reply, headers] = (await api.intercept(request.method, body)) ?? answer(request, body);
    api.requests.push(`${request.method} ${status}`);
    if (status === "reset") return void response.destroy();
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(reply && JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  api.url = `http://127.0.0.1:${server.address().port}/api/v3`;
  return api;
}
