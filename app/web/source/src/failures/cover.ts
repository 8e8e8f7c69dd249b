// What a plan's backups cover, and what one failure would do to its paths.

import { type Choice, hops, type Model, type Span } from "../model";
import type { Failure, Flow } from "../types";

export function failureName(model: Model, { node, link, risk }: Failure): string {
  if (risk) return `risk ${risk}`;
  return link ? `link ${link.map(model.label).join(" – ")}` : model.label(node ?? "");
}

/** One for a link, or two where each direction is a link of its own. */
export const spansBetween = (model: Model, [one, other]: string[]): Span[] => [
  ...new Set([model.spanOf(one, other), model.spanOf(other, one)].flatMap((span) => span ?? [])),
];

export function choiceOf(model: Model, { node, link, risk }: Failure): Choice {
  if (risk) return { kind: "risk", key: risk, failing: true };
  const key = link ? (spansBetween(model, link)[0]?.key ?? "") : (node ?? "");
  return { kind: link ? "link" : "node", key, failing: true };
}

/** The nodes, by id, and the links that fail with a chosen node, link or risk. */
export function membersOf(model: Model, { kind, key }: Choice): { nodes: string[]; spans: Span[] } {
  if (kind === "node") return { nodes: [key], spans: [] };
  if (kind === "link") return { nodes: [], spans: key ? spansBetween(model, JSON.parse(key)) : [] };
  const risk = kind === "risk" ? model.risks.get(key) : undefined;
  return { nodes: [...(risk?.sites ?? [])].map(({ id }) => id), spans: [...(risk?.spans ?? [])] };
}

export const exposedFlows = (model: Model) => [...model.flows.values()].filter((flow) => flow.exposed_to?.length);

export const hasBackups = (flow: Flow) => flow.pieces.some((piece) => piece.backups?.length);

/** The paths that the chosen failure would cut for good, and the backups that would take over from others. */
export function struckBy(model: Model, choice: Choice) {
  const members = membersOf(model, choice);
  const [nodes, spans] = [new Set(members.nodes), new Set(members.spans)];
  const crosses = (path: string[]) =>
    path.some((id) => nodes.has(id)) ||
    hops(path).some((hop) => spansBetween(model, [...hop]).some((span) => spans.has(span)));
  const found = { cut: [] as string[][], backups: [] as string[][] };
  for (const piece of [...model.flows.values()].flatMap((flow) => flow.pieces)) {
    if (!crosses(piece.path)) continue;
    const backup = piece.backups?.find(({ path }) => !crosses(path));
    if (backup) found.backups.push(backup.path);
    else found.cut.push(piece.path);
  }
  return found;
}
