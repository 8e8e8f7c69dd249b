// What is bought and what runs out, on the map.

import type { ElementDefinition } from "cytoscape";
import type { Model } from "../model";
import type { Asset, PeriodPlan, Runway } from "../types";
import { markOfAsset } from "./assets";
import { times } from "./words";

export const GROWTH_LEGEND = {
  limit: "Runs out, in this order",
  bought: "Bought in this period",
  owned: "Bought earlier",
};

/**
 * The ranks of flagged marks, as in map/marks.ts. Limits are few, so each always gets its label. Purchases may be many,
 * and get theirs only where there is room.
 */
const RANKS = { limit: 2, bought: 3.2 };

/** A highlight on the map, for something that runs out or is bought. */
export interface Flag {
  /** The id of a node's or a link's mark. */
  mark?: string;
  state: keyof typeof GROWTH_LEGEND;
  text?: string;
  /** A node's label where there is no room for its name and the text. */
  brief?: string;
}

const flag = (model: Model, asset: Asset, state: Flag["state"], text?: string): Flag => ({
  mark: markOfAsset(model, asset),
  state,
  text,
});

/** Flags what runs out in a runway, numbered in order. */
export const limitFlags = (model: Model, { limits }: Runway) =>
  limits.map((limit, index) => ({
    ...flag(model, limit, "limit", `#${index + 1} at ${times(limit.growth)}`),
    brief: `#${index + 1}`,
  }));

/** Flags what is bought in the last of these periods, and what was bought in the earlier ones. */
export const purchaseFlags = (model: Model, periods: PeriodPlan[]) =>
  periods.flatMap(({ purchases }, index) =>
    purchases.map((purchase) =>
      index === periods.length - 1
        ? flag(model, purchase, "bought", `+ ${purchase.upgrade}`)
        : flag(model, purchase, "owned"),
    ),
  );

/** Adds the flags' classes and labels to the map's marks. */
export function withFlags(marks: ElementDefinition[], flags: Flag[]): ElementDefinition[] {
  const byMark = new Map<string | undefined, Flag[]>();
  for (const each of flags) byMark.set(each.mark, [...(byMark.get(each.mark) ?? []), each]);
  return marks.map(({ data, classes }) => {
    const own = byMark.get(data.id);
    if (!own) return { data, classes };
    const texts = own.flatMap(({ text }) => text ?? []);
    const full = [data.name, ...texts].filter(Boolean).join("\n");
    const [{ state }, name] = [own[own.length - 1], own[0].brief ?? data.name];
    return {
      data: state === "owned" ? data : { ...data, full, name, rank: Math.min(data.rank, RANKS[state]) },
      classes: [...(classes as string[]), state],
    };
  });
}
