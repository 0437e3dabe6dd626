// Requests to the server. The key lives in this tab's session and travels only in a header.

const KEY = "phasewise-key";
export const session = new EventTarget();

export class Refusal extends Error {
  constructor(message, status = 0, problem = {}) {
    super(message);
    Object.assign(this, { status, problem });
  }
}

export const hasKey = () => Boolean(sessionStorage.getItem(KEY));
export const setKey = (key) => sessionStorage.setItem(KEY, key.trim());
export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;
export const datasetPath = (id) => `v1/datasets/${encodeURIComponent(id)}`;

// A list repeats its parameter, and its empty texts keep their places.
export function withQuery(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === "" ? [] : [value].flat().map((each) => [name, each])));
  const given = pairs.filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function request(path, { query, json, method, body, signal } = {}) {
  const headers = hasKey() ? { Authorization: `Bearer ${sessionStorage.getItem(KEY)}` } : {};
  if (json) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(json);
  }
  method ??= body ? "POST" : "GET";
  let response;
  try {
    response = await fetch(withQuery(path, query), { method, headers, body, signal });
  } catch (error) {
    if (error.name === "AbortError") throw error;
    const changed = body instanceof FormData ? " If a file has changed, choose it again." : "";
    throw new Refusal(`The server does not answer. Is it running?${changed}`);
  }
  if (response.ok) return response;
  if (response.status === 401) session.dispatchEvent(new Event("locked"));
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(problem.detail ?? `The server answered ${response.status}.`, response.status, problem);
}

export const getJson = async (path, options) => (await request(path, options)).json();
export const getBlob = async (path, options) => (await request(path, options)).blob();
