// What the map shows of a network, and where.

import { type Model, otherEnd, type Site, type Span } from "../model";
import { stressLayout } from "./layout";

export const MAX_NODES = 1200;
export const MAX_LINKS = 3000;

export interface Point {
  x: number;
  y: number;
}

export interface Scene {
  sites: Site[];
  spans: Span[];
  /** Differs whenever the map must be laid out anew. */
  shape: string;
}

/** A large network is cut down to the nodes nearest to `centre`, and a dense one loses idle links. */
export function sceneOf(model: Model, centre: string): Scene {
  const sites = model.sites.size > MAX_NODES ? nearest(model, centre) : [...model.sites.values()];
  const shown = new Set(sites.map((site) => site.id));
  let spans = [...model.spans.values()].filter((span) => shown.has(span.source) && shown.has(span.target));
  const places = sites.map((site) => JSON.stringify([site.id, site.latitude, site.longitude])).sort();
  const shape = `${places} ${spans.length}`;
  if (spans.length > MAX_LINKS) {
    const weight = (span: Span) => (span.up === false ? 2 : span.utilisation);
    spans = spans.sort((first, second) => weight(second) - weight(first)).slice(0, MAX_LINKS);
  }
  return { sites, spans, shape };
}

function nearest(model: Model, centre: string): Site[] {
  const found = new Set([centre]);
  for (const id of found) {
    for (const span of model.sites.get(id)?.links ?? []) {
      if (found.size < MAX_NODES) found.add(otherEnd(span, id));
    }
  }
  return [...found].flatMap((id) => model.sites.get(id) ?? []);
}

/** Mercator, in degrees of longitude. */
export function project(longitude: number, latitude: number): Point {
  const angle = (Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180;
  return { x: longitude, y: (-Math.log(Math.tan(Math.PI / 4 + angle / 2)) * 180) / Math.PI };
}

export const isPlaced = (site: Site) => site.latitude != null && site.longitude != null;

/** By coordinates, if most nodes have them and they are not all the same. */
export function isGeographic({ sites }: Scene): boolean {
  const placed = sites.filter(isPlaced);
  return (
    2 * placed.length >= sites.length && new Set(placed.map((site) => `${site.latitude} ${site.longitude}`)).size > 1
  );
}

export function positionsOf(scene: Scene): Map<string, Point> {
  if (!isGeographic(scene)) return stressLayout(scene.sites);
  const points = new Map(
    scene.sites.filter(isPlaced).map((site) => [site.id, project(site.longitude ?? 0, site.latitude ?? 0)]),
  );
  const [first] = points.values();
  // A node with no coordinates starts on its nearest neighbour that has some.
  const sites = new Map(scene.sites.map((site) => [site.id, site]));
  for (const [id, point] of points) {
    for (const span of sites.get(id)?.links ?? []) {
      const other = otherEnd(span, id);
      if (sites.has(other) && !points.has(other)) points.set(other, point);
    }
  }
  for (const { id } of scene.sites) points.set(id, points.get(id) ?? first);
  return fanOut(points);
}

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
