// State that outlasts a closed dialog, a change of panel and a reload, such as what the user has typed. It is in
// sessionStorage, like the token, so it belongs to one browser tab and ends with it. A credential for another system,
// or a chosen file, stays in memory alone.

import { useEffect, useState } from "preact/hooks";

const PREFIX = "sliceplan-kept ";

/** The network that a value belongs to, or null for the page. A new network of an old name starts with nothing. */
export type Owner = { name: string; created_at: string } | null;

/** Sets the state to a value, or by a function of the last value. Undefined goes back to the initial value. */
export type SetTabState<Value> = (next: Value | undefined | ((last: Value) => Value | undefined)) => void;

const values = new Map<string, unknown>();
const changes = new EventTarget();

const keyOf = (owner: Owner, topic: string) => PREFIX + JSON.stringify([owner?.name, owner?.created_at, topic]);

/** JSON has no maps or sets. Their tags are longer than an id may be, so no user's key can pass for one. */
const [MAP, SET] = ["map", "set"].map((kind) => kind.padEnd(130, "~"));

const packed = (_: string, value: unknown) =>
  value instanceof Map ? { [MAP]: [...value] } : value instanceof Set ? { [SET]: [...value] } : value;

const unpacked = (_: string, value: Record<string, [unknown, unknown][]> | null) =>
  value?.[MAP] ? new Map(value[MAP]) : value?.[SET] ? new Set(value[SET]) : value;

function read(key: string): unknown {
  if (!values.has(key)) {
    const text = sessionStorage.getItem(key);
    values.set(key, text === null ? undefined : JSON.parse(text, unpacked));
  }
  return values.get(key);
}

function write(key: string, value: unknown, stored: unknown) {
  values.set(key, value);
  sessionStorage.removeItem(key);
  try {
    if (stored !== undefined) sessionStorage.setItem(key, JSON.stringify(stored, packed));
  } catch {
    // A value that is too large for the browser's store lasts until the page is left.
  }
  changes.dispatchEvent(new Event(key));
}

/** Set a value from outside a component. */
export const setTabState = (owner: Owner, topic: string, value: unknown) => write(keyOf(owner, topic), value, value);

/**
 * Like `useState`, for plain data, maps and sets. All who ask for one owner's topic share its value, and it can still
 * be set once the component has gone. `afterReload` gives the part of a value that may be stored, if not all may.
 */
export function useTabState<Value>(
  owner: Owner,
  topic: string,
  initial: Value,
  afterReload: (value: Value) => Value | undefined = (value) => value,
): [Value, SetTabState<Value>] {
  const key = keyOf(owner, topic);
  const current = () => (read(key) ?? initial) as Value;
  const [, redraw] = useState({});
  const drawn = read(key);
  useEffect(() => {
    const onChange = () => redraw({});
    if (read(key) !== drawn) onChange();
    changes.addEventListener(key, onChange);
    return () => changes.removeEventListener(key, onChange);
  }, [key]);

  const set: SetTabState<Value> = (next) => {
    const value = next instanceof Function ? next(current()) : next;
    write(key, value, value === undefined ? undefined : afterReload(value));
    redraw({});
  };
  return [current(), set];
}

/** Drops all state of the network of this name or, with no name, all state. */
export function clearTabState(name?: string) {
  const start = name === undefined ? PREFIX : `${PREFIX}[${JSON.stringify(name)},`;
  for (const key of new Set([...values.keys(), ...Object.keys(sessionStorage)])) {
    if (key.startsWith(start)) write(key, undefined, undefined);
  }
}
