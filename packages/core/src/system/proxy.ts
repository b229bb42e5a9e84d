import type http from "node:http";
import { getProxyUrl } from "@actions/http-client";
import { HttpsProxyAgent } from "https-proxy-agent";

/** Reads `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` as the Actions toolkit does, and like it tunnels plain HTTP too. */
export function proxyAgent(url: URL, signal: AbortSignal): http.Agent | undefined {
  const proxy = getProxyUrl(url.href);
  return proxy ? new HttpsProxyAgent(proxy, { keepAlive: true, signal }) : undefined;
}
