// Backups, exposed flows and a supposed failure, on the map.

import type { ElementDefinition } from "cytoscape";
import { elementId } from "../map/marks";
import { type Choice, hops, type Model } from "../model";
import { choiceOf, effectOfFailure, exposedFlows, linksBetween, membersOf } from "./cover";

export const PROTECTION_LEGEND = {
  exposed: "Has a protected flow that one failure could cut",
  backup: "Backup",
  weak: "No backup avoids this",
  struck: "If this fails",
  cut: "Path that would be cut",
};

type State = keyof typeof PROTECTION_LEGEND;

/** Finds the ids of the map's marks that are in each state of the legend. */
export function protectionOf(model: Model, choice?: Choice): Record<State, Set<string>> {
  const flow = choice?.kind === "flow" ? model.flows.get(choice.key) : undefined;
  const linksOf = (ends: readonly string[]) => linksBetween(model, [...ends]).map(({ key }) => elementId("link", key));
  const along = (paths: string[][]) =>
    new Set(paths.flatMap((path) => [...path.map((id) => elementId("node", id)), ...hops(path).flatMap(linksOf)]));
  function marksOf(failure: Choice) {
    const { nodes, links } = membersOf(model, failure);
    return [...nodes.map((id) => elementId("node", id)), ...links.map(({ key }) => elementId("link", key))];
  }
  // A risk that is down has nothing left to cut.
  const failing = choice?.failing && (choice.kind !== "risk" || model.risks.get(choice.key)?.up) ? choice : undefined;
  const struck = failing && effectOfFailure(model, failing);
  const backups = flow?.pieces.flatMap((piece) => piece.backups?.map(({ path }) => path) ?? []);
  return {
    exposed: new Set(exposedFlows(model).map(({ ingress }) => elementId("node", ingress))),
    backup: along(struck?.backups ?? backups ?? []),
    weak: new Set(flow?.exposed_to?.flatMap((failure) => marksOf(choiceOf(model, failure)))),
    struck: new Set(failing ? marksOf(failing) : []),
    cut: along(struck?.cut ?? []),
  };
}

/** Adds the states from `protectionOf` to the marks as classes, and fades what a supposed failure does not touch. */
export function withProtection(marks: ElementDefinition[], states: Record<State, Set<string>>): ElementDefinition[] {
  const entries = Object.entries(states);
  return marks.map((mark) => {
    const own = entries.flatMap(([state, ids]) => (ids.has(mark.data.id as string) ? [state] : []));
    const concerned = own.some((state) => state !== "exposed");
    const classes = (mark.classes as string[]).filter((name) => !(concerned && name === "faded"));
    if (states.struck.size && !concerned) classes.push("faded");
    // A flow's few backups keep their groups of cells open. The many paths through a failure would open them all.
    const rank = concerned && !states.struck.size ? Math.min(mark.data.rank, 1.5) : mark.data.rank;
    return { data: { ...mark.data, rank }, classes: [...classes, ...own] };
  });
}
