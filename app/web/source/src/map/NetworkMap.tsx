// The map with its controls and legend. scene.ts decides what it shows and where, marks.ts how that looks, and
// drawing.ts draws it.

import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { membersOf } from "../failures/cover";
import { PROTECTION_LEGEND, protectionOf, withProtection } from "../failures/marks";
import { number, percent, sum } from "../format";
import { type Flag, GROWTH_LEGEND, withFlags } from "../growth/marks";
import { BUSY, type Choice, type Model } from "../model";
import { IconButton } from "../parts";
import { Drawing } from "./drawing";
import { Finder } from "./Finder";
import { marksOf } from "./marks";
import { isGeographic, isPlaced, sceneOf } from "./scene";

const ZOOM_STEP = 1.6;
const PAN_STEP = 80;
const LEGEND = {
  group: "Group of cells: zoom in or tap it",
  ingress: "Ingress, where traffic enters",
  on: "Site, filled by use",
  off: "Switched off",
  bare: "No compute",
  loaded: "Link load",
  busy: `Over ${percent(BUSY)} full`,
  queued: "Needs priority queues",
  unlaid: "Not laid",
  down: "Down",
  suspect: "Named in the diagnosis",
  ...PROTECTION_LEGEND,
  ...GROWTH_LEGEND,
};

interface Props {
  model: Model;
  choice?: Choice;
  /** The nodes that a diagnosis names. */
  suspects?: string[];
  /** What is bought, or runs out. */
  flags?: Flag[];
  /** Controls that stand over the map. */
  children?: ComponentChildren;
  onChoose(choice?: Choice): void;
}

function nodesOf(model: Model, choice?: Choice): string[] {
  if (choice?.kind === "flow") {
    const routes = model.flows.get(choice.key)?.pieces.flatMap((piece) => [piece, ...(piece.backups ?? [])]);
    return routes?.flatMap((route) => route.path) ?? [];
  }
  if (!choice) return [];
  const { nodes, links } = membersOf(model, choice);
  return [...nodes, ...links.flatMap(({ source, target }) => [source, target])];
}

function busiestNode({ snapshot, nodes }: Model): string {
  const totals = snapshot.ingresses.map(({ node, traffic_gbps }) => ({
    node,
    total: sum(Object.values(traffic_gbps)),
  }));
  return totals.sort((first, second) => second.total - first.total)[0]?.node ?? [...nodes.keys()][0];
}

export function NetworkMap({ model, choice, suspects, flags, children, onChoose }: Props) {
  const canvas = useRef<HTMLDivElement>(null);
  const land = useRef<HTMLCanvasElement>(null);
  const drawing = useRef<Drawing>(null);
  const [wantedCentre, setCentre] = useState(() => suspects?.find((id) => model.nodes.has(id)) ?? busiestNode(model));
  const centre = model.nodes.has(wantedCentre) ? wantedCentre : busiestNode(model);
  const scene = useMemo(() => sceneOf(model, centre), [model, centre]);
  const protection = useMemo(() => protectionOf(model, choice), [model, choice]);

  useEffect(() => {
    drawing.current = new Drawing(canvas.current as HTMLElement, land.current as HTMLCanvasElement, onChoose);
    return () => drawing.current?.destroy();
  }, []);
  useEffect(() => {
    const marks = withProtection(marksOf(model, scene, choice, suspects ?? []), protection);
    drawing.current?.show(scene, withFlags(marks, flags ?? []));
  }, [model, scene, choice, suspects, flags]);
  useEffect(() => {
    const [ids, shown] = [nodesOf(model, choice), new Set(scene.nodes.map((node) => node.id))];
    if (ids.some((id) => !shown.has(id)) && model.nodes.has(ids[0]) && ids[0] !== centre) setCentre(ids[0]);
    else drawing.current?.reveal(ids);
  }, [choice, centre]);

  function onKeyDown(event: KeyboardEvent) {
    const map = drawing.current;
    const action = {
      ArrowLeft: () => map?.panBy(PAN_STEP, 0),
      ArrowRight: () => map?.panBy(-PAN_STEP, 0),
      ArrowUp: () => map?.panBy(0, PAN_STEP),
      ArrowDown: () => map?.panBy(0, -PAN_STEP),
      "+": () => map?.zoomBy(ZOOM_STEP),
      "-": () => map?.zoomBy(1 / ZOOM_STEP),
      "0": () => map?.fit(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  const unplaced = isGeographic(scene) ? scene.nodes.filter((node) => !isPlaced(node)).length : 0;
  const present = {
    ...Object.fromEntries(Object.entries(protection).map(([state, ids]) => [state, ids.size > 0])),
    ...Object.fromEntries(
      Object.keys(GROWTH_LEGEND).map((name) => [name, !!flags?.some(({ state, mark }) => mark && state === name)]),
    ),
    unlaid: scene.links.some((link) => !link.bandwidth_gbps),
    group: scene.groups.length > 0,
    on: !!model.plan?.nodes?.length,
    loaded: !!model.plan?.links?.length,
    suspect: !!suspects?.some((id) => model.nodes.has(id)),
    bare: scene.nodes.some((node) => !node.canHost),
    busy: scene.links.some((link) => link.utilisation >= BUSY),
    queued: scene.links.some((link) => link.needsQueuesTo.length),
    down: [...scene.nodes, ...scene.links].some((part) => part.up === false),
  } as Record<string, boolean>;
  return (
    <section class="card map" aria-label="Map">
      {children}
      <div class="stage">
        <canvas ref={land} />
        <Finder model={model} onChoose={onChoose} />
        <div
          ref={canvas}
          class="drawing"
          role="application"
          aria-label="Network map. Arrow keys pan, plus and minus zoom, and 0 shows all. The search field chooses a node."
          // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes keys
          tabIndex={0}
          onKeyDown={onKeyDown}
        />
        <div class="zoom">
          <IconButton icon="plus" label="Zoom in" onClick={() => drawing.current?.zoomBy(ZOOM_STEP)} />
          <IconButton icon="minus" label="Zoom out" onClick={() => drawing.current?.zoomBy(1 / ZOOM_STEP)} />
          <IconButton icon="fit" label="Show all" onClick={() => drawing.current?.fit()} />
        </div>
      </div>
      {(scene.nodes.length < model.nodes.size || scene.links.length < model.links.size) && (
        <p class="left-out">
          {scene.nodes.length < model.nodes.size
            ? `Showing the ${number(scene.nodes.length)} of ${number(model.nodes.size)} nodes that are nearest to ${model.label(centre)}, and ${number(scene.links.length)} of ${number(model.links.size)} links. Find a node or choose a flow to look elsewhere.`
            : `Showing the ${number(scene.links.length)} most loaded of ${number(model.links.size)} links.`}
        </p>
      )}
      {unplaced > 0 && (
        <p class="left-out">
          {unplaced === 1 ? "One node has" : `${number(unplaced)} nodes have`} no coordinates. Such a node stands beside
          a neighbour.
        </p>
      )}
      <ul class="legend" aria-label="Legend">
        {Object.entries(LEGEND)
          .filter(([mark]) => present[mark] ?? true)
          .map(([mark, text]) => (
            <li key={mark}>
              <i class={`mark-${mark}`} />
              {text}
            </li>
          ))}
      </ul>
    </section>
  );
}
