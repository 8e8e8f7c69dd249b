// What the map shows of a network, and where.

import { sum } from "../format";
import { type Model, type NetworkLink, type NetworkNode, otherEnd } from "../model";
import { type Group, groupsOf, neighboursOf } from "./groups";
import { stressLayout } from "./layout";

/**
 * The most nodes that the map draws. A group of cells counts as one node, and its links do not count towards
 * `MAX_LINKS`.
 */
const MAX_NODES = 1200;
const MAX_LINKS = 3000;
/** The radius, in hops, of the circle that a group's cells stand on. Neighbouring circles then do not touch. */
const GROUP_RADIUS = 0.27;

export interface Point {
  x: number;
  y: number;
}

/** The part of a network that the map draws. */
export interface Scene {
  nodes: NetworkNode[];
  links: NetworkLink[];
  groups: Group[];
  /** A fingerprint that differs whenever the map must be laid out anew. */
  shape: string;
}

/**
 * Chooses what to draw. A network that is large even with its cells grouped is cut down to the nodes nearest to
 * `centre`. A dense one loses idle links.
 */
export function sceneOf(model: Model, centre: string): Scene {
  let groups = groupsOf(model.nodes);
  const tooLarge = model.nodes.size - sum(groups.map(({ cells }) => cells.length - 1)) > MAX_NODES;
  if (tooLarge) groups = [];
  const nodes = tooLarge ? nearest(model, centre) : [...model.nodes.values()];
  const [shown, grouped] = [new Set(nodes.map((node) => node.id)), new Set(groups.flatMap(({ cells }) => cells))];
  let links = [...model.links.values()].filter((link) => shown.has(link.source) && shown.has(link.target));
  const places = nodes.map((node) => JSON.stringify([node.id, node.latitude, node.longitude, grouped.has(node.id)]));
  const shape = `${places.sort()} ${links.length}`;
  const ofCells = (link: NetworkLink) => grouped.has(link.source) || grouped.has(link.target);
  const most = MAX_LINKS + links.filter(ofCells).length;
  if (links.length > most) {
    const weight = (link: NetworkLink) => (ofCells(link) ? 3 : link.up === false ? 2 : link.utilisation);
    links = links.sort((first, second) => weight(second) - weight(first)).slice(0, most);
  }
  return { nodes, links, groups, shape };
}

function nearest(model: Model, centre: string): NetworkNode[] {
  const found = new Set([centre]);
  for (const id of found) {
    for (const link of model.nodes.get(id)?.links ?? []) {
      if (found.size < MAX_NODES) found.add(otherEnd(link, id));
    }
  }
  return [...found].flatMap((id) => model.nodes.get(id) ?? []);
}

/** Projects coordinates by Mercator, in units of one degree of longitude. */
export function project(longitude: number, latitude: number): Point {
  const angle = (Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180;
  return { x: longitude, y: (-Math.log(Math.tan(Math.PI / 4 + angle / 2)) * 180) / Math.PI };
}

export const isPlaced = (node: NetworkNode) => node.latitude != null && node.longitude != null;

/**
 * Whether the map goes by coordinates. It does if at least half of the nodes have them, and they are not all the same.
 */
export function isGeographic({ nodes }: Scene): boolean {
  const placed = nodes.filter(isPlaced);
  return (
    2 * placed.length >= nodes.length && new Set(placed.map((node) => `${node.latitude} ${node.longitude}`)).size > 1
  );
}

/** Gives each node its place: by coordinates, or else by hop counts. */
export function positionsOf(scene: Scene): Map<string, Point> {
  if (!isGeographic(scene)) return byHops(scene);
  const points = new Map(
    scene.nodes.filter(isPlaced).map((node) => [node.id, project(node.longitude ?? 0, node.latitude ?? 0)]),
  );
  const [first] = points.values();
  // A node with no coordinates starts on its nearest neighbour that has some.
  const nodes = new Map(scene.nodes.map((node) => [node.id, node]));
  for (const [id, point] of points) {
    for (const link of nodes.get(id)?.links ?? []) {
      const other = otherEnd(link, id);
      if (nodes.has(other) && !points.has(other)) points.set(other, point);
    }
  }
  for (const { id } of scene.nodes) points.set(id, points.get(id) ?? first);
  return fanOut(points);
}

/** Lays the nodes out by hop counts. A group is laid out as one node, and its cells on a circle around that place. */
function byHops({ nodes, groups }: Scene): Map<string, Point> {
  const heads = new Map(groups.flatMap(({ cells }) => cells.map((id) => [id, cells[0]])));
  const head = (id: string) => heads.get(id) ?? id;
  const around = new Map<string, string[]>(nodes.map((node) => [head(node.id), []]));
  for (const node of nodes) around.get(head(node.id))?.push(...neighboursOf(node).map(head));
  const places = stressLayout(around);
  const points = new Map(places);
  for (const { cells } of groups) {
    const { x, y } = places.get(cells[0]) as Point;
    // The circle opens towards what the cells are linked to.
    const uplinks = around.get(cells[0])?.flatMap((id) => (id === cells[0] ? [] : (places.get(id) ?? []))) ?? [];
    const towards = uplinks.length ? centreOf(uplinks) : { x, y };
    const opening = Math.atan2(towards.y - y, towards.x - x);
    const turn = uplinks.length && Math.sin(Math.atan2(uplinks[0].y - y, uplinks[0].x - x) - opening) < 0 ? -1 : 1;
    for (const [index, id] of cells.entries()) {
      const angle = opening + (turn * 2 * Math.PI * (index + 1)) / (cells.length + 1);
      points.set(id, { x: x + GROUP_RADIUS * Math.cos(angle), y: y + GROUP_RADIUS * Math.sin(angle) });
    }
  }
  return points;
}

export const centreOf = (points: Point[]): Point => ({
  x: sum(points.map((point) => point.x)) / points.length,
  y: sum(points.map((point) => point.y)) / points.length,
});

/** Nodes that share a place go on a small spiral around it, so that each can be seen and chosen. */
function fanOut(points: Map<string, Point>): Map<string, Point> {
  const extent = (axis: "x" | "y") => {
    const values = [...points.values()].map((point) => point[axis]);
    return Math.max(...values) - Math.min(...values);
  };
  const step = Math.max(extent("x"), extent("y")) / 45;
  const crowds = new Map<string, number>();
  for (const [id, { x, y }] of points) {
    const rank = crowds.get(`${x} ${y}`) ?? 0;
    crowds.set(`${x} ${y}`, rank + 1);
    const [radius, angle] = [step * Math.sqrt(rank), rank * Math.PI * (3 - Math.sqrt(5))];
    points.set(id, { x: x + radius * Math.cos(angle), y: y + radius * Math.sin(angle) });
  }
  return points;
}
