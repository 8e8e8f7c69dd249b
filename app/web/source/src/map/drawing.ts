// The map's canvas. Zooming spreads the nodes but does not enlarge them, as on a street map.

import cytoscape, { type Core, type ElementDefinition } from "cytoscape";
import { sum } from "../format";
import type { Choice } from "../model";
import { fold, type Group } from "./groups";
import { placeLabels } from "./labels";
import { drawLand } from "./land";
import { styleSheet } from "./marks";
import { centreOf, isGeographic, type Point, positionsOf, type Scene } from "./scene";

const SETTLE_MS = 120;
const MARGIN = 48;
const TOP_MARGIN = 72;
const ROOMY_PIXELS = 55;
const ZOOM_RANGE = { least: 0.5, most: 200 };
/** A group opens once its cells are this many pixels apart, unless the view would then hold too many. */
const OPENING = { pixels: 22, mostCells: 400 };

/** A group on the map: its centre, and how far its cells typically are from the next. */
type Cluster = Group & { centre: Point; gap: number };

/** Wraps one Cytoscape instance: draws marks, opens and closes groups of cells, and pans and zooms. */
export class Drawing {
  private readonly cy: Core;
  private readonly observer: ResizeObserver;
  private shape = "";
  private points = new Map<string, Point>();
  private clusters: Cluster[] = [];
  private marks: ElementDefinition[] = [];
  /** The ids of the groups that were open when `marks` were last drawn. */
  private drawnWith?: string;
  private geographic = false;
  /** Pixels for each unit of `points`: now, and when the whole map is in view. */
  private spread = 1;
  private fitted = 1;
  /** The spread that the nodes' positions were last set for. */
  private placedAt = 0;
  private markScale = 0;
  private untouched = true;
  private timer = 0;
  private frame = 0;

  constructor(
    container: HTMLElement,
    private readonly land: HTMLCanvasElement,
    onChoose: (choice?: Choice) => void,
  ) {
    this.cy = cytoscape({
      container,
      layout: { name: "preset" },
      autoungrabify: true,
      autounselectify: true,
      boxSelectionEnabled: false,
    });
    this.cy.on("tap", ({ target }) => {
      const cluster = this.clusters.find(({ id }) => id === target.data("id"));
      if (cluster) this.reveal(cluster.cells);
      else onChoose(target.data("choice"));
    });
    this.cy.on("mouseover mouseout", "node, edge", ({ type, target }) => {
      container.classList.toggle("pointing", type === "mouseover");
      container.title = type === "mouseover" ? target.data("full") : "";
    });
    this.cy.on("dragpan scrollzoom pinchzoom", () => this.moved());
    this.observer = new ResizeObserver(() => {
      // It also reports the first size, and a size of nothing once the map has left the page.
      const { clientWidth, clientHeight } = container;
      if (!clientWidth || (clientWidth === this.cy.width() && clientHeight === this.cy.height())) return;
      this.cy.resize();
      if (this.untouched) this.fit();
      else this.settle();
    });
    this.observer.observe(container);
  }

  show(scene: Scene, marks: ElementDefinition[]) {
    [this.marks, this.drawnWith] = [marks, undefined];
    if (scene.shape === this.shape) return this.settle();
    [this.shape, this.points, this.geographic] = [scene.shape, positionsOf(scene), isGeographic(scene)];
    this.clusters = scene.groups.map((group) => {
      const points = group.cells.map((id) => this.points.get(id) as Point);
      const gaps = points.map((one) =>
        Math.min(...points.map((other) => Math.hypot(one.x - other.x, one.y - other.y) || Number.POSITIVE_INFINITY)),
      );
      return {
        ...group,
        centre: centreOf(points),
        gap: gaps.sort((first, second) => first - second)[gaps.length >> 1],
      };
    });
    this.placedAt = 0;
    this.fit();
  }

  /** The least spread at which a group opens. Zooming can always reach it. */
  private opensAt = ({ gap }: Cluster) => Math.min(OPENING.pixels / gap, (this.fitted * ZOOM_RANGE.most) / 2);

  private isInView({ x, y }: Point, margin = 0): boolean {
    const [left, top] = [x * this.spread + this.cy.pan().x, y * this.spread + this.cy.pan().y];
    return left > -margin && left < this.cy.width() + margin && top > -margin && top < this.cy.height() + margin;
  }

  private openGroups(): Set<Cluster> {
    const near = this.clusters.filter(
      (cluster) =>
        this.spread >= this.opensAt(cluster) &&
        cluster.cells.some((id) => this.isInView(this.points.get(id) as Point, MARGIN)),
    );
    return new Set(near.flatMap(({ cells }) => cells).length > OPENING.mostCells ? [] : near);
  }

  private draw() {
    const [cy, open] = [this.cy, this.openGroups()];
    const state = JSON.stringify([...open].map(({ id }) => id));
    if (state === this.drawnWith) return;
    this.drawnWith = state;
    const marks = fold(
      this.marks,
      this.clusters.filter((cluster) => !open.has(cluster)),
    );
    const wanted = new Set(marks.map((mark) => mark.data.id));
    cy.batch(() => {
      cy.elements()
        .filter((element) => !wanted.has(element.id()))
        .remove();
      const added = marks.filter((mark) => cy.$id(mark.data.id as string).empty());
      if (added.length) this.placedAt = 0;
      cy.add(added.map((mark) => ({ ...mark, data: { ...mark.data } })));
      for (const { data, classes } of marks) {
        const element = cy.$id(data.id as string);
        const look = JSON.stringify([data, classes]);
        if (element.scratch("look") !== look)
          element
            .scratch("look", look)
            .data(data)
            .classes(classes ?? []);
      }
    });
  }

  fit() {
    this.untouched = true;
    this.frameAround([...this.points.values()], Number.POSITIVE_INFINITY);
    this.fitted = this.spread;
    this.settle();
  }

  /** Bring these nodes into view, unless they are in it and can be told apart. */
  reveal(ids: string[]) {
    const points = ids.flatMap((id) => this.points.get(id) ?? []);
    const groups = this.clusters.filter(({ cells }) => cells.some((id) => ids.includes(id)));
    const roomy = this.markScale < 0.6 ? (this.spread * ROOMY_PIXELS) / this.spacing() : 0;
    const wanted = Math.max(this.spread, roomy, ...groups.map((group) => 1.25 * this.opensAt(group)));
    if (!points.length || (wanted === this.spread && points.every((point) => this.isInView(point)))) return;
    this.untouched = false;
    this.frameAround(points, wanted);
    this.settle();
  }

  zoomBy(factor: number) {
    this.cy.zoom({
      level: this.cy.zoom() * factor,
      renderedPosition: { x: this.cy.width() / 2, y: this.cy.height() / 2 },
    });
    this.moved();
  }

  panBy(x: number, y: number) {
    this.cy.panBy({ x, y });
    this.moved();
  }

  destroy() {
    clearTimeout(this.timer);
    cancelAnimationFrame(this.frame);
    this.observer.disconnect();
    this.cy.destroy();
  }

  private frameAround(points: Point[], mostSpread: number) {
    if (!points.length) return;
    const [xs, ys] = [points.map((point) => point.x), points.map((point) => point.y)];
    const [west, east, north, south] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const [width, height] = [
      Math.max(50, this.cy.width() - 2 * MARGIN),
      Math.max(50, this.cy.height() - TOP_MARGIN - MARGIN),
    ];
    const spread = Math.min(mostSpread, width / (east - west), height / (south - north));
    this.spread = Number.isFinite(spread) ? spread : 1;
    const pan = {
      x: MARGIN + (width - (west + east) * this.spread) / 2,
      y: TOP_MARGIN + (height - (north + south) * this.spread) / 2,
    };
    this.cy.minZoom(1e-3).maxZoom(1e3).viewport({ zoom: 1, pan });
  }

  private moved() {
    this.untouched = false;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.settle(), SETTLE_MS);
    this.paintLand();
  }

  /** The pixels between neighbouring nodes, if they were spread evenly. */
  private spacing(): number {
    const marks = this.points.size - sum(this.clusters.map(({ cells }) => cells.length - 1));
    return ((this.spread / this.fitted) * 0.7 * Math.min(this.cy.width(), this.cy.height())) / Math.sqrt(marks);
  }

  /** Move the zoom into the nodes' positions, so that marks and labels are their own size again. */
  private settle() {
    const cy = this.cy;
    if (!this.points.size) return;
    this.spread *= cy.zoom();
    cy.minZoom(Math.min(1, (ZOOM_RANGE.least * this.fitted) / this.spread));
    cy.maxZoom(Math.max(1, (ZOOM_RANGE.most * this.fitted) / this.spread));
    cy.viewport({ zoom: 1, pan: { ...cy.pan() } });
    this.draw();
    if (this.spread !== this.placedAt) {
      const centres = new Map(this.clusters.map(({ id, centre }) => [id, centre]));
      cy.nodes().positions((node) => {
        const { x, y } = centres.get(node.id()) ?? (this.points.get(node.data("choice").key) as Point);
        return { x: x * this.spread, y: y * this.spread };
      });
      this.placedAt = this.spread;
    }
    const scale = Math.max(0.4, Math.min(1, Math.round((5 * this.spacing()) / ROOMY_PIXELS) / 5));
    if (scale !== this.markScale) cy.style(styleSheet(scale));
    this.markScale = scale;
    placeLabels(cy, scale < 0.6);
    this.paintLand();
  }

  private paintLand() {
    cancelAnimationFrame(this.frame);
    const view = () => (this.geographic ? { origin: this.cy.pan(), scale: this.spread * this.cy.zoom() } : undefined);
    this.frame = requestAnimationFrame(() => drawLand(this.land, view));
  }
}
