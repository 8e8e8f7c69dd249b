// How nodes and links look. Each state differs in shape, width or dashes as well as in colour.

import type { ElementDefinition, StylesheetJson } from "cytoscape";
import { membersOf } from "../failures/cover";
import { fullness, number } from "../format";
import { BUSY, type Choice, hops, isDownlink, type Model, type NetworkLink, type NetworkNode } from "../model";
import { colour, FONT } from "../theme";
import type { Scene } from "./scene";

const LONGEST_LABEL = 22;
/** A direction with less than this share of the other's load gets no arrow, or most links would have two. */
const MINOR = 0.1;
const CROSS = [
  -1, -0.6, -0.6, -1, 0, -0.4, 0.6, -1, 1, -0.6, 0.4, 0, 1, 0.6, 0.6, 1, 0, 0.4, -0.6, 1, -1, 0.6, -0.4, 0,
];

/** The id of a node's or a link's mark. */
export const elementId = (kind: Choice["kind"], key: string) => `${kind} ${key}`;

const classesOf = (states: Record<string, unknown>) => Object.keys(states).filter((name) => states[name]);

/**
 * Makes a *mark*, which is a Cytoscape element, for each node and link of the scene. Its classes are its states. Its
 * `rank` says how much it matters, from 0 for what is chosen to 6 for an idle node. Lower ranks get their labels first.
 */
export function marksOf(
  model: Model,
  scene: Scene,
  choice: Choice | undefined,
  suspects: string[],
): ElementDefinition[] {
  const flow = choice?.kind === "flow" ? model.flows.get(choice.key) : undefined;
  const onPaths = new Set(flow?.pieces.flatMap((piece) => piece.path));
  const shares = new Map<NetworkLink | undefined, { share: number; forward: boolean }>();
  for (const { path, share } of flow?.pieces ?? []) {
    for (const [from, to] of hops(flow && isDownlink(model, flow) ? path.toReversed() : path)) {
      const link = model.linkBetween(from, to);
      shares.set(link, { share: share + (shares.get(link)?.share ?? 0), forward: link?.source === from });
    }
  }
  const topLevel = Math.max(...scene.nodes.map((node) => node.on?.capacity_gbps ?? 0));
  const suspected = new Set(suspects);
  const members = choice?.kind === "risk" ? membersOf(model, choice) : undefined;
  const [riskNodes, riskLinks] = [new Set(members?.nodes), new Set(members?.links)];

  function nodeMark(node: NetworkNode): ElementDefinition {
    const { on, ingress } = node;
    const [down, suspect] = [node.up === false, suspected.has(node.id)];
    const chosen = riskNodes.has(node.id) || (choice?.kind === "node" && choice.key === node.id);
    const name = node.label.length > LONGEST_LABEL ? `${node.label.slice(0, LONGEST_LABEL - 1)}…` : node.label;
    const detail = down
      ? "down"
      : on && `${number(on.capacity_gbps)} Gb/s · ${on.load_gbps ? fullness(on.utilisation ?? 0) : "stands by"}`;
    const rank = [chosen, onPaths.has(node.id), down, suspect, on, ingress, true].findIndex(Boolean);
    return {
      data: {
        id: elementId("node", node.id),
        choice: { kind: "node", key: node.id },
        name,
        full: detail ? `${name}\n${detail}` : name,
        size: on ? 12 + 12 * Math.sqrt(on.capacity_gbps / topLevel) : 8,
        use: on ? Math.min(100, 100 * (on.utilisation ?? 0)) : 0,
        rank,
      },
      classes: classesOf({
        on,
        ingress,
        down,
        suspect,
        chosen,
        bare: !node.canHost,
        faded: flow && !onPaths.has(node.id),
      }),
    };
  }

  function linkMark(link: NetworkLink): ElementDefinition {
    const path = shares.get(link);
    const down = link.up === false || [link.source, link.target].some((end) => model.nodes.get(end)?.up === false);
    const chosen = riskLinks.has(link) || (choice?.kind === "link" && choice.key === link.key);
    const busy = link.utilisation >= BUSY;
    return {
      data: {
        id: elementId("link", link.key),
        choice: { kind: "link", key: link.key },
        source: elementId("node", link.source),
        target: elementId("node", link.target),
        full: path
          ? `${number((flow?.rate_gbps ?? 0) * path.share)} Gb/s`
          : link.up === false
            ? "down"
            : link.utilisation
              ? fullness(link.utilisation)
              : "",
        size: path ? 2.5 + 2 * path.share : 1.5 + 4 * Math.min(1, link.utilisation),
        use: 100 * link.utilisation,
        rank: path || chosen ? 1.5 : down ? 3.5 : busy ? 4.5 : 5.5,
      },
      classes: classesOf({
        loaded: link.utilisation,
        busy,
        unlaid: !link.bandwidth_gbps,
        queued: link.needsQueuesTo.length,
        down,
        chosen,
        path,
        forward: path ? path.forward : link.forward > MINOR * link.backward || link.directed,
        backward: path ? !path.forward : link.backward > MINOR * link.forward,
        paired: link.directed && model.linkBetween(link.target, link.source),
        faded: flow && !path,
      }),
    };
  }

  return [...scene.nodes.map(nodeMark), ...scene.links.map(linkMark)];
}

/**
 * Cytoscape's style for each state of a mark. `scale` shrinks the marks where nodes are crowded. Text keeps its size.
 */
export function styleSheet(scale: number): StylesheetJson {
  const [blue, red, paper] = ["blue", "red", "paper"].map(colour);
  const size = (least: number) => (element: { data(name: string): number }) =>
    Math.max(least, element.data("size") * scale);
  const line = (tint: string) => ({ "line-color": tint, "target-arrow-color": tint, "source-arrow-color": tint });
  const rules = {
    "node, edge": {
      "font-family": FONT,
      "font-size": 11,
      color: colour("muted"),
      "text-outline-color": paper,
      "text-outline-width": 2,
      "overlay-opacity": 0,
      "z-index-compare": "manual",
    },
    node: {
      width: size(3),
      height: size(3),
      "background-color": colour("idle"),
      "text-wrap": "wrap",
      "line-height": 1.2,
      "z-index": 3,
    },
    edge: {
      width: Math.max(0.6, 1.2 * scale),
      ...line(colour("idle-link")),
      "curve-style": "straight",
      "text-background-color": paper,
      "text-background-opacity": 1,
      "text-background-padding": 1,
      "text-background-shape": "roundrectangle",
      "arrow-scale": 0.5 + 0.4 * scale,
    },
    "node.bare": { "background-color": paper, "border-width": 1.5 * scale, "border-color": colour("idle") },
    "node.on": {
      "background-color": colour("blue-pale"),
      "border-width": 1.5 * scale,
      "border-color": blue,
      "pie-size": "100%",
      "pie-1-background-color": blue,
      "pie-1-background-size": "data(use)",
      color: colour("ink"),
    },
    "node.ingress": {
      "outline-width": Math.max(1.2, 2.5 * scale),
      "outline-offset": 4 * scale,
      "outline-color": colour("amber"),
      color: colour("ink"),
      "z-index": 6,
    },
    "node.group": {
      shape: "round-hexagon",
      "background-color": colour("amber"),
      "border-width": Math.max(1.2, 2 * scale),
      "border-color": colour("amber"),
      "z-index": 4,
    },
    // Its label may stand over the marks of idle nodes.
    "node.on[text]": { "text-background-color": paper, "text-background-opacity": 0.85, "z-index": 7 },
    "node.exposed": { "outline-color": red, "outline-style": "dashed", "outline-width": Math.max(1.8, 2.5 * scale) },
    "node.group.exposed": { "outline-offset": 2 },
    "node.hosting": { "background-color": blue },
    "node.crowded": { "background-color": colour("amber-dark") },
    "node.hurt": { "background-color": red, "border-color": red, color: red },
    "node.suspect": {
      "underlay-color": red,
      "underlay-opacity": 0.18,
      "underlay-padding": 14,
      "underlay-shape": "ellipse",
      color: red,
    },
    "node.down": {
      shape: "polygon",
      "shape-polygon-points": CROSS,
      width: 15,
      height: 15,
      "background-color": red,
      "border-width": 0,
      "outline-width": 0,
      "pie-size": "0%",
      color: red,
      "z-index": 7,
    },
    "edge.loaded": { width: size(1.2), ...line(blue), color: blue, "font-size": 10, "z-index": 1 },
    "edge.busy": { ...line(colour("amber-dark")), color: colour("amber-dark"), "font-weight": "bold" },
    "edge.queued": { "line-outline-width": Math.max(2, 3 * scale), "line-outline-color": colour("ink") },
    "edge.unlaid": { "line-style": "dotted" },
    "edge.down": { width: 1.5, ...line(red), "line-style": "dashed", color: red },
    "edge.cut": { width: size(2), ...line(red), color: red, "z-index": 2 },
    "edge.backup": { width: size(2.5), ...line(colour("teal")), "line-style": "dashed", "z-index": 2 },
    "edge.path": {
      "line-style": "solid",
      width: size(2.5),
      ...line(colour("violet")),
      color: colour("violet"),
      "font-weight": "bold",
      "z-index": 2,
    },
    "edge.paired": { "curve-style": "bezier", "control-point-step-size": 12 },
    "edge.forward": { "target-arrow-shape": "triangle", "target-distance-from-node": 2 * scale },
    "edge.backward": { "source-arrow-shape": "triangle", "source-distance-from-node": 2 * scale },
    ".faded": { opacity: 0.3 },
    ".owned": { "underlay-color": colour("idle"), "underlay-opacity": 0.35, "underlay-padding": 5 },
    ".bought": { "underlay-color": colour("green"), color: colour("green") },
    ".limit": { "underlay-color": red, color: red },
    ".bought, .limit": { "underlay-opacity": 0.45, "underlay-padding": 6, "font-weight": "bold" },
    "node.owned, node.bought, node.limit": { "underlay-shape": "ellipse", "underlay-padding": 6 + 5 * scale },
    ".chosen": { "underlay-color": colour("violet"), "underlay-opacity": 0.25, "underlay-padding": 6 },
    "node.chosen": { "underlay-shape": "ellipse", "underlay-padding": 12, "z-index": 8 },
    ".weak, .struck": { "underlay-color": red, "underlay-opacity": 0.35, "underlay-padding": 8 },
    "node.weak, node.struck": { "underlay-shape": "ellipse", "underlay-padding": 12 },
    "[text]": { label: "data(text)" },
    "node[side]": {
      "text-halign": "data(halign)",
      "text-valign": "data(side)",
      "text-margin-x": "data(dx)",
      "text-margin-y": "data(dy)",
    },
  };
  return Object.entries(rules).map(([selector, style]) => ({ selector, style })) as StylesheetJson;
}
