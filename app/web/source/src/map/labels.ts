// Gives labels to as many nodes and links as have room for one, the most important first.

import type { Core, EdgeSingular, NodeSingular } from "cytoscape";
import { FONT } from "../theme";

const LINE_HEIGHT = 13;
const MAX_LABELS = { roomy: 120, crowded: 30 };
/** Where a label may stand, by its direction from the node. */
const SIDES = [
  [0, 1],
  [0, -1],
  [1, 0],
  [-1, 0],
] as const;
/** Further places for the label of a prominent node. */
const CORNERS = [
  [1, 1],
  [-1, 1],
  [1, -1],
  [-1, -1],
] as const;
/** Up to this rank, a node is on, down, chosen or otherwise marked. Its label may cover the marks of idle nodes. */
const PROMINENT = 4;

type Box = { x: number; y: number; width: number; height: number; isIdle?: boolean };

const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;

function measure(text: string) {
  ruler.font = `11px ${FONT}`;
  const lines = text.split("\n");
  return {
    width: 4 + Math.max(...lines.map((line) => ruler.measureText(line).width)),
    height: LINE_HEIGHT * lines.length,
  };
}

const overlap = (one: Box, other: Box) =>
  2 * Math.abs(one.x - other.x) < one.width + other.width && 2 * Math.abs(one.y - other.y) < one.height + other.height;

const radiusOf = (node: NodeSingular) => node.width() / 2 + (node.hasClass("ingress") ? 5 : 1);

/**
 * Labels the marks in view. It expects a zoom of 1, at which model units are pixels. `crowded` leaves idle nodes
 * unnamed.
 */
export function placeLabels(cy: Core, crowded: boolean) {
  const view = cy.extent();
  const inView = ({ x, y, width, height }: Box) =>
    x - width / 2 > view.x1 && x + width / 2 < view.x2 && y - height / 2 > view.y1 && y + height / 2 < view.y2;
  const taken: Box[] = cy
    .nodes(crowded ? ".on, .ingress, .down, .group" : "*")
    .map((node) => ({
      ...node.position(),
      width: 2 * radiusOf(node),
      height: 2 * radiusOf(node),
      isIdle: node.data("rank") > PROMINENT,
    }))
    .filter(inView);
  const most = MAX_LABELS[crowded ? "crowded" : "roomy"];
  let labels = 0;

  function claim(box: Box, coversIdle = false, insist = false): boolean {
    const isInTheWay = (other: Box) => !(coversIdle && other.isIdle) && overlap(box, other);
    if (!insist && (labels >= most || !inView(box) || taken.some(isInTheWay))) return false;
    taken.push(box);
    labels++;
    return true;
  }

  function nodeLabel(node: NodeSingular) {
    const [{ x, y }, reach] = [node.position(), radiusOf(node) + 2];
    // The side that the node's busiest links leave most free comes first.
    const directions = node.connectedEdges().map((edge) => {
      const end = (edge.source().same(node) ? edge.target() : edge.source()).position();
      const length = Math.hypot(end.x - x, end.y - y) || 1;
      return { x: (end.x - x) / length, y: (end.y - y) / length, weight: edge.hasClass("loaded") ? 3 : 1 };
    });
    const crossing = ([dx, dy]: readonly number[]) =>
      directions.reduce(
        (total, to) => total + to.weight * Math.max(0, to.x * dx + to.y * dy - (dx ? 0.6 : 0.25)),
        dx ? 0.1 : 0,
      );
    const sides = SIDES.toSorted((first, second) => crossing(first) - crossing(second));
    const isProminent = node.data("rank") <= PROMINENT;
    const places = isProminent ? [...sides, ...CORNERS] : sides;
    const around = (text: string, coversIdle = false) => places.map((side) => ({ text, side, coversIdle }));
    const [full, name] = [node.data("full"), node.data("name")];
    const attempts = [...around(full), ...around(name), ...(isProminent ? around(name, true) : [])];
    for (const [index, { text, side, coversIdle }] of attempts.entries()) {
      const [[dx, dy], { width, height }] = [side, measure(text)];
      const box = { x: x + dx * (reach + width / 2), y: y + dy * (reach + height / 2), width, height };
      if (!claim(box, coversIdle, node.data("rank") <= 3 && index === attempts.length - 1)) continue;
      const gap = reach - node.width() / 2;
      const [halign, valign] = [["left", "center", "right"][dx + 1], ["top", "center", "bottom"][dy + 1]];
      return { text, halign, side: valign, dx: dx * gap, dy: dy * gap };
    }
  }

  function edgeLabel(edge: EdgeSingular) {
    const [start, end, text] = [edge.source().position(), edge.target().position(), edge.data("full")];
    const box = { x: (start.x + end.x) / 2, y: (start.y + end.y) / 2, ...measure(text) };
    return Math.hypot(end.x - start.x, end.y - start.y) > box.width + 30 && claim(box) ? { text } : undefined;
  }

  const elements = cy
    .elements()
    .toArray()
    .sort((first, second) => first.data("rank") - second.data("rank") || second.data("use") - first.data("use"));
  cy.batch(() => {
    for (const element of elements) {
      const wanted =
        element.data("full") &&
        !(crowded && element.data("rank") > 5) &&
        !(element.hasClass("faded") && (crowded || element.isEdge()));
      const label = wanted && (element.isNode() ? nodeLabel(element) : edgeLabel(element as EdgeSingular));
      if (label || element.data("text")) element.data(label || { text: "" });
    }
  });
}
