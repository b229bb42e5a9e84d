import type http from "node:http";
import https from "node:https";
import { getProxyUrl } from "@actions/http-client";
import { HttpsProxyAgent } from "https-proxy-agent";

/** Honours `HTTPS_PROXY` and `NO_PROXY`. Loaded on demand, as most jobs use no registry. */
export function httpsAgent(url: URL, signal: AbortSignal): http.Agent {
  const proxy = getProxyUrl(url.href);
  return proxy ? new HttpsProxyAgent(proxy, { keepAlive: true, signal }) : new https.Agent({ keepAlive: true });
}
