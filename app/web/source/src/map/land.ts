// Countries behind a network that has coordinates.

import { feature } from "topojson-client";
import { colour } from "../theme";
import { type Point, project } from "./scene";

/** The outlines are true to a few kilometres, so they fade out as the view narrows to a city. */
const PIXELS_A_DEGREE = { clear: 200, gone: 500 };

let outlines: Promise<Path2D> | undefined;

async function load(): Promise<Path2D> {
  const atlas = await (await fetch("static/lib/countries.json")).json();
  const countries = feature(atlas, atlas.objects.countries) as unknown as GeoJSON.FeatureCollection<
    GeoJSON.Polygon | GeoJSON.MultiPolygon
  >;
  const path = new Path2D();
  for (const { geometry } of countries.features) {
    for (const ring of geometry.type === "Polygon" ? geometry.coordinates : geometry.coordinates.flat()) {
      let last = ring[0][0];
      for (const [index, [longitude, latitude]] of ring.entries()) {
        // A ring that crosses the date line goes on past it, rather than back across the world.
        last = longitude + 360 * Math.round((last - longitude) / 360);
        const { x, y } = project(last, latitude);
        path[index ? "lineTo" : "moveTo"](x, y);
      }
    }
  }
  return path;
}

/**
 * Draws the countries on the canvas behind the map. `view` says where the origin is on the canvas and how many pixels a
 * degree has, or nothing if there is no land to draw.
 */
export async function drawLand(canvas: HTMLCanvasElement, view: () => { origin: Point; scale: number } | undefined) {
  const { clear, gone } = PIXELS_A_DEGREE;
  const needed = (view()?.scale ?? gone) < gone;
  if (needed) outlines ??= load().catch(() => new Path2D());
  const path = needed && (await outlines);
  const [context, now, ratio] = [canvas.getContext("2d"), view(), devicePixelRatio];
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, canvas.clientHeight * ratio];
  if (!context || !path || !now) return;
  canvas.style.opacity = String(Math.max(0, Math.min(1, (gone - now.scale) / (gone - clear))));
  context.fillStyle = colour("sea");
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.setTransform(now.scale * ratio, 0, 0, now.scale * ratio, now.origin.x * ratio, now.origin.y * ratio);
  Object.assign(context, { fillStyle: colour("paper"), strokeStyle: colour("line"), lineWidth: 0.5 / now.scale });
  context.fill(path);
  context.stroke(path);
}
