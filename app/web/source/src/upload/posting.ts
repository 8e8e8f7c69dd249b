// Posts a snapshot under a name, but never over a network or a change that the user has not been told of.

import { useMemo, useState } from "preact/hooks";
import { getTagged, networkPath, post, rewrite } from "../api";
import { isSame } from "../editing";
import type { Snapshot } from "../types";

/** Splits a snapshot into named parts to compare. Rates are left out, since they change with every report. */
function partsOf({ nodes, links, traffic_types, ingresses, observed_at, ...rules }: Snapshot) {
  return {
    nodes,
    links,
    "traffic types or SLAs": traffic_types,
    ingresses: ingresses.map(({ traffic_gbps, peak_gbps, ...rest }) => rest),
    "prices or rules": rules,
  };
}

/** What someone has done to a snapshot, in words, if anything. */
function newsOf(seen: Snapshot | null, stored: Snapshot | null): string | undefined {
  if (!stored) return undefined;
  if (!seen) return "added a network of this name";
  const before = new Map(Object.entries(partsOf(seen)));
  const changed = Object.entries(partsOf(stored)).filter(([part, value]) => !isSame(before.get(part), value));
  return changed.length ? `changed this network’s ${changed.map(([part]) => part).join(" and its ")}` : undefined;
}

/**
 * Gives the function that posts a snapshot, and says whether its name is taken. `isListed` is whether the list of
 * networks has a snapshot under this name, once that list has come.
 */
export function usePosting(name: string, isListed: boolean | undefined) {
  const path = networkPath(name);
  const [foundTaken, setFoundTaken] = useState<string>();
  // What the name stood for when the user gave it. Undefined if that could not be read.
  const seen = useMemo(() => {
    const read = async () => (await getTagged<Snapshot>(`${path}/snapshot`)).document;
    return { snapshot: isListed ? read().catch(() => undefined) : Promise.resolve(null) };
  }, [name, isListed === undefined]);

  const send = (snapshot: Snapshot) =>
    rewrite<Snapshot>(`${path}/snapshot`, async ({ document, etag }) => {
      const before = await seen.snapshot;
      const news = before === undefined ? undefined : newsOf(before, document);
      if (!news) return post(`${path}/snapshots`, snapshot, etag);
      seen.snapshot = Promise.resolve(document);
      setFoundTaken(name);
      const cure = "Choose another name or, to undo their work, replace it all the same.";
      throw new Error(`Nothing was stored, as someone has ${news} since you gave the name. ${cure}`);
    });
  return { send, isTaken: isListed || foundTaken === name };
}
