// An upgrade as the form has it, in text, and as a study has it.

import type { Model } from "../model";
import type { Places, Upgrade } from "../types";

/** The kinds of upgrade, by the field that lists their places. `gain` is the field for what they give. */
export const KINDS = {
  links: { title: "Link", gain: "bandwidth_gbps", label: "Bandwidth", hint: "all, or a – b, c – d" },
  nodes: { title: "Compute", gain: "levels_gbps", label: "New levels", hint: "a, b" },
  ingresses: { title: "Radio", gain: "capacity_gbps", label: "Capacity", hint: "all, or a, b" },
} as const;

export type Kind = keyof typeof KINDS;

/** One upgrade as its row of the form holds it. */
export interface Offer {
  id: string;
  kind: Kind;
  places: string;
  /** The places as a file gave them, until they are edited. Text alone could not tell every id apart. */
  loaded?: Places;
  gbps: string;
  cost: string;
}

/** Fills a row of the form from an upgrade. */
export function offerOf(upgrade: Upgrade): Offer {
  const kind = upgrade.links ? "links" : upgrade.nodes ? "nodes" : "ingresses";
  const loaded = upgrade[kind] ?? [];
  const names = loaded === "all" ? [loaded] : loaded.map((place) => [place].flat().join(" – "));
  const places = names.join(names.some((name) => name.includes(",")) ? "; " : ", ");
  const gbps = [upgrade[KINDS[kind].gain]].flat().join(", ");
  return { id: upgrade.id, kind, places, loaded, gbps, cost: String(upgrade.cost) };
}

/** Parses the places that were typed. A node may be given by its id, or by the name that the map shows. */
function placesIn({ kind, places }: Offer, { nodes }: Model): Places {
  if (kind !== "nodes" && places.trim().toLowerCase() === "all") return "all";
  const idOf = (name: string) =>
    nodes.has(name) ? name : ([...nodes.values()].find(({ label }) => label === name)?.id ?? name);
  const entries = places
    .split(places.includes(";") ? ";" : ",")
    .map((entry) => entry.trim())
    .filter(Boolean);
  if (kind !== "links") return entries.map(idOf);
  return entries.map((entry) => {
    // An id may hold a hyphen itself, so each dash is tried.
    const cuts = [/\s[-–—]\s/g, /[-–—]/g].flatMap((dash) => [...entry.matchAll(dash)]);
    const pairs = cuts.map(({ index, 0: dash }) =>
      [entry.slice(0, index), entry.slice(index + dash.length)].map((end) => idOf(end.trim())),
    );
    return pairs.find((ends) => ends.every((id) => nodes.has(id))) ?? pairs[0] ?? [entry];
  });
}

export const numberIn = (text: string) => (text.trim() ? Number(text) : undefined);

/** Makes an upgrade from a row of the form. */
export function upgradeOf(offer: Offer, model: Model): Upgrade {
  const { id, kind, gbps, cost } = offer;
  const gain = kind === "nodes" ? gbps.match(/[^\s,;]+/g)?.map(Number) : numberIn(gbps);
  return {
    id: id.trim(),
    [kind]: offer.loaded ?? placesIn(offer, model),
    [KINDS[kind].gain]: gain,
    cost: numberIn(cost) as number,
  };
}
