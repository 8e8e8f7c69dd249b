// A large network's cells, in groups that the map draws as one mark each until there is room for more.

import type { ElementDefinition } from "cytoscape";
import { byText, counted } from "../format";
import { GROWTH_LEGEND } from "../growth/marks";
import { type NetworkNode, otherEnd } from "../model";
import { elementId } from "./marks";

/** With fewer cells than this, a map can be read as it is. */
const MANY_CELLS = 200;
/** An ingress with more neighbours is a hub, and stays in view. */
const MOST_NEIGHBOURS = 3;
const GROUP_SIZE = { least: 3, most: 48 };
/** Marks below this rank are the choice and its paths. */
const ALWAYS_SHOWN = 2;
/** The states of a growth study that a group takes on if one of its cells, or a link between them, has them. */
const FLAGS = Object.keys(GROWTH_LEGEND);

/** Cells that are drawn as one hexagon. A cell here is an ingress with few neighbours. */
export interface Group {
  /** The id of the group's mark. */
  id: string;
  /** The ids of its cells, in the order of a walk along their links. */
  cells: string[];
}

export const neighboursOf = (node: NetworkNode) => [...new Set(node.links.map((link) => otherEnd(link, node.id)))];

/**
 * Divides a large network's cells into groups. Cells that are linked, as in a ring or a chain, form a group, together
 * with others that hang on the same nodes.
 */
export function groupsOf(nodes: Map<string, NetworkNode>): Group[] {
  const around = new Map([...nodes.values()].map((node) => [node.id, neighboursOf(node).sort(byText)]));
  const isCell = (id: string) => !!nodes.get(id)?.ingress && (around.get(id)?.length ?? 0) <= MOST_NEIGHBOURS;
  const uplinks = (id: string) => around.get(id)?.filter((other) => !isCell(other)) ?? [];
  const cells = [...nodes.keys()].filter(isCell).sort(byText);
  if (cells.length < MANY_CELLS) return [];

  const [free, groups, byUplinks] = [new Set(cells), [] as string[][], new Map<string, string[]>()];
  // A walk that starts at the end of a chain keeps its order.
  for (const start of [...cells.filter((id) => uplinks(id).length), ...cells]) {
    const walk: string[] = [];
    for (const next = [start]; next.length && walk.length < GROUP_SIZE.most; ) {
      const id = next.pop() as string;
      if (!free.delete(id)) continue;
      walk.push(id);
      next.push(...(around.get(id) ?? []));
    }
    const key = JSON.stringify([...new Set(walk.flatMap(uplinks))].sort());
    const siblings = key !== "[]" ? byUplinks.get(key) : undefined;
    if (siblings && siblings.length + walk.length <= GROUP_SIZE.most) siblings.push(...walk);
    else if (walk.length) {
      groups.push(walk);
      byUplinks.set(key, walk);
    }
  }
  return groups.filter((walk) => walk.length >= GROUP_SIZE.least).map((cells) => ({ id: `cells ${cells[0]}`, cells }));
}

/**
 * Replaces the marks of each `closed` group by one, unless the group holds what is chosen. Of links that then coincide,
 * the busiest stays.
 */
export function fold(marks: ElementDefinition[], closed: Group[]): ElementDefinition[] {
  const byId = new Map(marks.map((mark) => [mark.data.id, mark]));
  const owners = new Map<string | undefined, ElementDefinition>();
  const shown = new Map<string | undefined, ElementDefinition>();
  const ends = new Set(
    marks.flatMap(({ data }) => (data.rank < ALWAYS_SHOWN ? [data.id, data.source, data.target] : [])),
  );
  for (const group of closed) {
    const members = group.cells.flatMap((id) => byId.get(elementId("node", id)) ?? []);
    if (members.some(({ data }) => ends.has(data.id))) continue;
    const mark = groupMark(group, members);
    shown.set(group.id, mark);
    for (const { data } of members) owners.set(data.id, mark);
  }
  for (const mark of marks) {
    const { data } = mark;
    const [from, to] = [owners.get(data.source), owners.get(data.target)];
    if (owners.has(data.id)) continue;
    if (!from && !to) shown.set(data.id, mark);
    else if (from && from === to) {
      if (has(mark, "busy") || has(mark, "queued")) (from.classes as string[]).push("crowded");
      if (has(mark, "down")) (from.classes as string[]).push("hurt");
      (from.classes as string[]).push(...FLAGS.filter((state) => has(mark, state)));
    } else {
      const [source, target] = [from?.data.id ?? data.source, to?.data.id ?? data.target];
      const id = JSON.stringify([source, target].sort());
      const rival = shown.get(id)?.data;
      if (!rival || (data.rank - rival.rank || rival.use - data.use) < 0) {
        // A mark's ends are fixed, so its id tells them.
        shown.set(id, { ...mark, data: { ...data, id: JSON.stringify([source, target]), source, target } });
      }
    }
  }
  return [...shown.values()];
}

const has = (mark: ElementDefinition, state: string) => (mark.classes as string[]).includes(state);

function groupMark({ id, cells }: Group, members: ElementDefinition[]): ElementDefinition {
  const count = (state: string) => members.filter((mark) => has(mark, state)).length;
  const [down, on] = [count("down"), count("on")];
  const name = [counted(cells.length, "cell"), on && `${on} on`, down && `${down} down`].filter(Boolean).join(", ");
  const states = {
    hurt: down,
    hosting: on,
    suspect: count("suspect"),
    exposed: count("exposed"),
    ...Object.fromEntries(FLAGS.map((state) => [state, count(state)])),
    faded: count("faded") === members.length,
  };
  return {
    data: { id, name, full: name, size: 7 + 2 * Math.sqrt(cells.length), use: 0, rank: down ? 2 : 5.2 },
    classes: ["group", ...Object.entries(states).flatMap(([state, holds]) => (holds ? [state] : []))],
  };
}
