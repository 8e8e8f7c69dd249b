// Requests to the service. Paths are relative, so the page also works below a proxy's prefix.

import type { FieldError } from "./types";

const TOKEN_KEY = "sliceplan-token";
/** How long a reply may take to begin. Reads are quick, but an upload, an export or a preview is work. */
const TIMEOUT_SECONDS = { read: 10, work: 180 };
/** How often `rewrite` tries before it gives up. */
const REWRITES = 5;

/** One thing that is wrong with a request. Its `field` is a path in the document, or empty if it concerns the whole. */
export type Fault = FieldError;

/** The error for a request that the service refused. Its status is 0 if the service did not answer at all. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** All that is wrong with the input. */
    readonly faults: Fault[] = [],
  ) {
    super(message);
  }
}

/** Dispatches "refused" when the service wants another token than the one we hold. */
export const tokenEvents = new EventTarget();

/** The token that this browser tab sends with each request, if any. */
export const heldToken = () => sessionStorage.getItem(TOKEN_KEY);

/** Stores a token until the browser tab closes, or drops it if given null. */
export function holdToken(token: string | null) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
}

export const networkPath = (name: string) => `v1/networks/${encodeURIComponent(name)}`;

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

export const isRefusal = (error: unknown, status: number) => error instanceof Refusal && error.status === status;

/** Writes a line for each fault. `labelOf` gives a form's own words for a path in the document. */
export const linesOf = (faults: Fault[], labelOf = (field: string) => field) =>
  faults.map(({ field, message }) => (field ? `${labelOf(field)}: ${message}` : message)).join("\n");

/** The seconds to wait for a reply. A request with `wait` asks the service to hold its reply, so that time is added. */
const timeoutFor = (path: string, { method }: RequestInit) =>
  TIMEOUT_SECONDS[method ? "work" : "read"] + Number(new URL(path, location.href).searchParams.get("wait"));

/** Sends a request with the token. It throws a `Refusal` unless the service answers in time and with success. */
export async function request(path: string, init: RequestInit = {}, seconds = timeoutFor(path, init)) {
  const token = heldToken();
  const headers = { ...init.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const parts = init.body instanceof FormData ? [...init.body.values()] : [init.body];
  await checkUnchanged(parts.filter((part) => part instanceof File));
  const response = await fetchWithin(seconds, path, { ...init, headers });
  if (response.ok) return response;
  if (response.status === 401) tokenEvents.dispatchEvent(new Event("refused"));
  const { detail, errors = [] } = await response.json().catch(() => ({}));
  const message = linesOf(errors) || detail || `The service answered with status ${response.status}.`;
  throw new Refusal(response.status, message, errors);
}

/** Fetches with a timeout. A service that hangs would otherwise leave the page as it last was, for minutes. */
async function fetchWithin(seconds: number, path: string, init: RequestInit): Promise<Response> {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), 1000 * seconds);
  try {
    return await fetch(path, { ...init, signal: AbortSignal.any([timeout.signal, init.signal ?? timeout.signal]) });
  } catch (error) {
    if (init.signal?.aborted) throw error;
    const within = timeout.signal.aborted ? ` within ${seconds} s` : "";
    throw new Refusal(0, `The service does not answer${within}. Check that it is running.`);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Throws if a file has changed since it was chosen. A browser cannot send such a file, and would report only a broken
 * connection.
 */
export async function checkUnchanged(files: File[]) {
  for (const file of files) {
    // A part of a file is checked as the whole would be, but an empty part is not read at all.
    await (file.size ? file.slice(0, 1) : file).arrayBuffer().catch(() => {
      throw new Error(`${file.name} has been changed or moved since it was chosen. Choose it again.`);
    });
  }
}

export async function get<Reply>(path: string, signal?: AbortSignal): Promise<Reply> {
  return (await request(path, { signal })).json();
}

/**
 * The state that a write expects: a document's ETag, null if there must be no document yet, or undefined for any state.
 */
export type Expected = string | null | undefined;

/** A document with its ETag. */
export interface Tagged<Reply> {
  /** This is null if there is no such document. */
  document: Reply | null;
  etag: Expected;
}

/** Reads a document with its ETag, so that a later write can be refused if someone else has changed it. */
export async function getTagged<Reply>(path: string, signal?: AbortSignal): Promise<Tagged<Reply>> {
  try {
    const response = await request(path, { signal, cache: "no-store" });
    return { document: await response.json(), etag: response.headers.get("ETag") ?? undefined };
  } catch (error) {
    if (isRefusal(error, 404)) return { document: null, etag: null };
    throw error;
  }
}

/** Whether a write was refused because the state is not the one that it expected. */
export const isConflict = (error: unknown) => isRefusal(error, 412);

const conditionOf = (expected: Expected): Record<string, string> =>
  expected === null ? { "If-None-Match": "*" } : expected ? { "If-Match": expected } : {};

async function send<Reply>(method: string, path: string, document: unknown, expected: Expected): Promise<Reply> {
  const headers = { "Content-Type": "application/json", ...conditionOf(expected) };
  return (await request(path, { method, headers, body: JSON.stringify(document) })).json();
}

export const post = <Reply>(path: string, document: unknown, expected?: Expected) =>
  send<Reply>("POST", path, document, expected);

export const put = <Reply>(path: string, document: unknown, expected?: Expected) =>
  send<Reply>("PUT", path, document, expected);

export const remove = (path: string, expected?: Expected) =>
  request(path, { method: "DELETE", headers: conditionOf(expected) });

/**
 * Read a document, and let `write` decide from it what to send. If another writer comes between the two, as telemetry
 * often does, start again.
 */
export async function rewrite<Reply>(path: string, write: (stored: Tagged<Reply>) => Promise<unknown>) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await write(await getTagged<Reply>(path));
    } catch (error) {
      if (!isConflict(error) || attempt === REWRITES) throw error;
    }
  }
}

export const cancelJob = (id: string) => remove(`v1/jobs/${id}`);

function save(blob: Blob, name: string) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Has the browser save a value as a JSON file. */
export const saveJson = (value: unknown, name: string, indent?: number) =>
  save(new Blob([JSON.stringify(value, null, indent)], { type: "application/json" }), name);

/** Save a reply as a file. A plain link could not send the token. */
export async function download(path: string, name: string): Promise<Blob> {
  const blob = await (await request(path, {}, TIMEOUT_SECONDS.work)).blob();
  save(blob, name);
  return blob;
}
