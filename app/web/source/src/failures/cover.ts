// What a plan's backups cover, and what one failure would do to its paths.

import { type Choice, hops, type Model, type NetworkLink } from "../model";
import type { Failure, Flow } from "../types";

/** Names the node, link or shared risk that fails. */
export function failureName(model: Model, { node, link, risk }: Failure): string {
  if (risk) return `risk ${risk}`;
  return link ? `link ${link.map(model.label).join(" – ")}` : model.label(node ?? "");
}

/** The links between two nodes: one, or two where each direction is a link of its own. */
export const linksBetween = (model: Model, [one, other]: string[]): NetworkLink[] => [
  ...new Set([model.linkBetween(one, other), model.linkBetween(other, one)].flatMap((link) => link ?? [])),
];

/** The choice that shows a failure on the map. */
export function choiceOf(model: Model, { node, link, risk }: Failure): Choice {
  if (risk) return { kind: "risk", key: risk, failing: true };
  const key = link ? (linksBetween(model, link)[0]?.key ?? "") : (node ?? "");
  return { kind: link ? "link" : "node", key, failing: true };
}

/** The nodes, by id, and the links that fail with a chosen node, link or risk. */
export function membersOf(model: Model, { kind, key }: Choice): { nodes: string[]; links: NetworkLink[] } {
  if (kind === "node") return { nodes: [key], links: [] };
  if (kind === "link") return { nodes: [], links: key ? linksBetween(model, JSON.parse(key)) : [] };
  const risk = kind === "risk" ? model.risks.get(key) : undefined;
  return { nodes: [...(risk?.nodes ?? [])].map(({ id }) => id), links: [...(risk?.links ?? [])] };
}

/** The protected flows that some single failure would cut. */
export const exposedFlows = (model: Model) => [...model.flows.values()].filter((flow) => flow.exposed_to?.length);

export const hasBackups = (flow: Flow) => flow.pieces.some((piece) => piece.backups?.length);

/** The paths that the chosen failure would cut for good, and the backups that would take over from others. */
export function effectOfFailure(model: Model, choice: Choice) {
  const members = membersOf(model, choice);
  const [nodes, links] = [new Set(members.nodes), new Set(members.links)];
  const crosses = (path: string[]) =>
    path.some((id) => nodes.has(id)) ||
    hops(path).some((hop) => linksBetween(model, [...hop]).some((link) => links.has(link)));
  const found = { cut: [] as string[][], backups: [] as string[][] };
  for (const piece of [...model.flows.values()].flatMap((flow) => flow.pieces)) {
    if (!crosses(piece.path)) continue;
    const backup = piece.backups?.find(({ path }) => !crosses(path));
    if (backup) found.backups.push(backup.path);
    else found.cut.push(piece.path);
  }
  return found;
}
