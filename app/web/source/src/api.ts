// Requests to the service. Paths are relative, so the page also works below a proxy's prefix.

import type { FieldError } from "./types";

const TOKEN_KEY = "sliceplan-token";

/** Its `field` is a path in the document, or nothing if it concerns the whole. */
export type Fault = FieldError;

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** All that is wrong with the input, of which the message tells the first. */
    readonly faults: Fault[] = [],
  ) {
    super(message);
  }
}

/** Dispatches "refused" when the service wants another token than the one we hold. */
export const tokenEvents = new EventTarget();

export const heldToken = () => sessionStorage.getItem(TOKEN_KEY);

export function holdToken(token: string | null) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
}

export const networkPath = (name: string) => `v1/networks/${encodeURIComponent(name)}`;

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const token = heldToken();
  const headers = { ...init.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(path, { ...init, headers }).catch((error) => {
    throw init.signal?.aborted ? error : new Refusal(0, "The service does not answer. Check that it is running.");
  });
  if (response.ok) return response;
  if (response.status === 401) tokenEvents.dispatchEvent(new Event("refused"));
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new Refusal(response.status, detail, problem.errors ?? []);
}

export async function get<Reply>(path: string, signal?: AbortSignal): Promise<Reply> {
  return (await request(path, { signal })).json();
}

async function send<Reply>(method: string, path: string, document: unknown): Promise<Reply> {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, { method, headers, body: JSON.stringify(document) })).json();
}

export const post = <Reply>(path: string, document: unknown) => send<Reply>("POST", path, document);

export const put = <Reply>(path: string, document: unknown) => send<Reply>("PUT", path, document);

export const cancelJob = (id: string) => request(`v1/jobs/${id}`, { method: "DELETE" });

/** Server-sent events until the stream ends. EventSource is of no use here: it cannot send a token. */
export async function follow(path: string, signal: AbortSignal, onEvent: (kind: string, data: string) => void) {
  const reader = (await request(path, { signal })).body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const frames = (rest + chunk.value).split("\n\n");
    rest = frames.pop() ?? "";
    for (const frame of frames) {
      const [, kind, data] = frame.match(/^event: (\w+)\ndata: (.*)$/s) ?? [];
      if (kind) onEvent(kind, data);
    }
  }
}

function save(blob: Blob, name: string) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export const saveJson = (value: unknown, name: string, indent?: number) =>
  save(new Blob([JSON.stringify(value, null, indent)], { type: "application/json" }), name);

/** Save a reply as a file. A plain link could not send the token. */
export async function download(path: string, name: string): Promise<Blob> {
  const blob = await (await request(path)).blob();
  save(blob, name);
  return blob;
}
