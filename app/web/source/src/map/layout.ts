// Places nodes so that their distances follow their hop counts, by stochastic gradient descent on stress
// (Zheng, Pawar and Goodman, 2018). Cytoscape's own force layout is random, and too slow for 1,000 nodes.

import { byText } from "../format";
import type { Point } from "./scene";

const ROUNDS = { small: 30, large: 15 };
const LEAST_DISTANCE = 0.65;
const LAST_STEP = 0.1;
const PAIRS_FOR_ALL_STARTS = 60_000;
const MAX_STARTS = 8;

/** Gives each node a position, in units of one hop. `around` gives each node's neighbours. */
export function stressLayout(around: Map<string, string[]>): Map<string, Point> {
  const ids = [...around.keys()].sort(byText);
  const hops = hopCounts(ids, around);
  const random = seededRandom();
  const starts = Math.max(1, Math.min(MAX_STARTS, Math.floor(PAIRS_FOR_ALL_STARTS / hops.length)));
  const tries = Array.from({ length: starts }, () => descend(hops, ids.length, random));
  const { xs, ys } = tries.reduce((best, next) => (next.stress < best.stress ? next : best));
  for (let pass = 0; pass < starts; pass++) separate(xs, ys);
  const turn = mainAxis(xs, ys);
  const [cos, sin] = [Math.cos(turn), Math.sin(turn)];
  return new Map(ids.map((id, at) => [id, { x: xs[at] * cos + ys[at] * sin, y: ys[at] * cos - xs[at] * sin }]));
}

/**
 * Counts the hops between all pairs, row by row. Nodes with no path between them count as far apart as any two that
 * have one.
 */
function hopCounts(ids: string[], around: Map<string, string[]>): Uint16Array {
  const count = ids.length;
  const positions = new Map(ids.map((id, at) => [id, at]));
  const neighbours = ids.map((id) => around.get(id)?.flatMap((other) => positions.get(other) ?? []) ?? []);
  const hops = new Uint16Array(count * count);
  let longest = 2;
  for (let start = 0; start < count; start++) {
    const [row, queue] = [start * count, [start]];
    for (const node of queue) {
      for (const next of neighbours[node]) {
        if (next === start || hops[row + next]) continue;
        hops[row + next] = hops[row + node] + 1;
        longest = Math.max(longest, hops[row + next]);
        queue.push(next);
      }
    }
  }
  return hops.map((known) => known || longest);
}

function descend(hops: Uint16Array, count: number, random: () => number) {
  const [xs, ys] = [Float64Array.from({ length: count }, random), Float64Array.from({ length: count }, random)];
  const order = Array.from({ length: count }, (_, at) => at);
  const firstStep = hops.reduce((most, next) => Math.max(most, next), 1) ** 2;
  const rounds = hops.length > PAIRS_FOR_ALL_STARTS ? ROUNDS.large : ROUNDS.small;
  let stress = 0;
  for (let round = 0; round < rounds; round++) {
    const step = firstStep * (LAST_STEP / firstStep) ** (round / (rounds - 1));
    shuffle(order, random);
    stress = 0;
    for (let rank = 1; rank < count; rank++) {
      const one = order[rank];
      for (let earlier = 0; earlier < rank; earlier++) {
        const other = order[earlier];
        const wanted = hops[one * count + other];
        const dx = xs[one] - xs[other];
        const dy = ys[one] - ys[other];
        const distance = Math.sqrt(dx * dx + dy * dy) || 1e-9;
        const move = (Math.min(1, step / (wanted * wanted)) * (distance - wanted)) / (2 * distance);
        xs[one] -= move * dx;
        ys[one] -= move * dy;
        xs[other] += move * dx;
        ys[other] += move * dy;
        stress += (distance / wanted - 1) ** 2;
      }
    }
  }
  return { xs, ys, stress };
}

/** Pushes apart nodes that are too close. Stress alone lets nodes that are many hops apart lie on top of each other. */
function separate(xs: Float64Array, ys: Float64Array) {
  for (let one = 1; one < xs.length; one++) {
    for (let other = 0; other < one; other++) {
      const dx = xs[one] - xs[other];
      const dy = ys[one] - ys[other];
      const push = (LEAST_DISTANCE / (Math.sqrt(dx * dx + dy * dy) || 1) - 1) / 2;
      if (push <= 0) continue;
      xs[one] += push * dx;
      ys[one] += push * dy;
      xs[other] -= push * dx;
      ys[other] -= push * dy;
    }
  }
}

/** The angle along which the points spread most. Turned by it, a drawing fits a wide window. */
function mainAxis(xs: Float64Array, ys: Float64Array): number {
  const mean = (values: Float64Array) => values.reduce((total, value) => total + value, 0) / values.length;
  const covariance = (first: Float64Array, second: Float64Array) =>
    mean(first.map((value, at) => value * second[at])) - mean(first) * mean(second);
  return Math.atan2(2 * covariance(xs, ys), covariance(xs, xs) - covariance(ys, ys)) / 2;
}

function shuffle(values: number[], random: () => number) {
  for (let last = values.length - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [values[last], values[other]] = [values[other], values[last]];
  }
}

/** Park and Miller's generator. The same network always gets the same map. */
function seededRandom(): () => number {
  let state = 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
