// The REST API, as the pages use it.

import { h } from "./dom.js";
import { t } from "./i18n.js";
import { csrf } from "./session.js";

const LONGEST_READ_MS = 300_000;

/** The service refused, or could not be reached (status 0). */
export class Problem extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** A path with those of the parameters that have a value. */
export function url(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => ![null, undefined, ""].includes(value));
  return given.length ? `${path}?${new URLSearchParams(given).toString().replaceAll("%3A", ":")}` : path;
}

async function request(method, address, body, options = {}) {
  const headers = { "X-CSRF-Token": csrf, ...options.headers };
  if (body !== undefined && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  let response;
  try {
    const signal = method === "GET" ? AbortSignal.timeout(LONGEST_READ_MS) : null;
    response = await fetch(address, { method, body, headers, signal });
  } catch {
    throw new Problem(0, t("The service cannot be reached."));
  }
  if (response.status === 401) location.assign(url("/sign-in", { next: location.pathname + location.search }));
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? `HTTP ${response.status}`);
}

export async function send(method, address, body) {
  const response = await request(method, address, body);
  return response.status === 204 ? null : response.json();
}

export const get = (path, parameters) => send("GET", url(path, parameters));
export const post = (address, body) => send("POST", address, body);

/** Every item of a list, from all of its pages. */
export async function list(path, parameters) {
  let page = await get(path, parameters);
  const items = page.items;
  while (page.next) {
    // Behind a proxy, the service may not know its own scheme and host.
    page = await get(path + new URL(page.next, location.origin).search);
    items.push(...page.items);
  }
  return items;
}

export function saveBlob(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Save a file, or a list as CSV. A refusal is thrown, where a plain link would show it as JSON. */
export async function save(address, name) {
  const headers = name?.endsWith(".csv") ? { Accept: "text/csv" } : {};
  const response = await request("GET", address, undefined, { headers });
  const given = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1];
  saveBlob(await response.blob(), given ?? name);
}
