// Figures over time, on one scale. Charts that are on show together share their cursor.

import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { colour, FONT } from "../theme";

/** One series of a chart, with a value for each time. */
export interface Line {
  /** The name of a colour in the style sheet. */
  tint: string;
  shape: "line" | "dashes" | "steps" | "bars" | "area" | "dots";
  values: (number | null | undefined)[];
}

interface Props {
  label: string;
  /** The time of each point. They must rise, unless `evenly` is set. */
  times: string[];
  /** The points stand at equal distances, whatever their times. This may not change while the chart is on show. */
  evenly?: boolean;
  /** The series. Only their values may change while the chart is on show. */
  lines: Line[];
  format(value: number): string;
  /** The height of the plot in pixels, without the axis of times. */
  height: number;
  withTimes?: boolean;
  /** The position of the time to mark. */
  marked?: number;
  onHover(position?: number): void;
  onPick?(position: number): void;
}

const AXIS_HEIGHT = 20;

function timeLabels(_chart: uPlot, times: number[], _axis: number, _space: number, step: number) {
  const clock = { hour: "2-digit", minute: "2-digit", second: step < 60 ? "2-digit" : undefined } as const;
  const fields = step < 86_400 ? clock : ({ day: "numeric", month: "short" } as const);
  const labels = times.map((time) => new Date(time * 1000).toLocaleString("en-GB", fields));
  return labels.map((label, index) => (label === labels[index - 1] ? "" : label));
}

const dayAndTime = (time?: string) =>
  time
    ? new Date(time).toLocaleString("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" })
    : "";

function look({ tint, shape }: Line): uPlot.Series {
  const paint = colour(tint);
  return {
    line: { stroke: paint, width: 1.5 },
    dashes: { stroke: paint, width: 1.5, dash: [4, 3] },
    steps: { stroke: paint, width: 1.5, paths: uPlot.paths.stepped?.({ align: 1 }) },
    bars: { fill: paint, width: 0, paths: uPlot.paths.bars?.({ size: [0.7, 10, 2] }) },
    area: { fill: paint, width: 0 },
    dots: { paths: () => null, points: { show: true, size: 6, width: 0, fill: paint } },
  }[shape];
}

export function TimeChart(props: Props) {
  const element = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot>(null);
  const latest = useRef(props);
  latest.current = props;

  useEffect(() => {
    const [container, { lines, format, height, withTimes, evenly }] = [
      element.current as HTMLDivElement,
      latest.current,
    ];
    const axis = { font: `11px ${FONT}`, stroke: colour("muted"), ticks: { show: false }, gap: 4 };
    const size = () => ({ width: container.clientWidth, height: height + (withTimes ? AXIS_HEIGHT : 0) });
    const filter = () => ((latest.current.marked ?? -1) < 0 ? null : [latest.current.marked as number]);
    const mark = { show: props.marked !== undefined, size: 7, fill: colour("ink"), width: 0, filter };
    const byPosition: uPlot.Axis = {
      space: 120,
      incrs: [1, 2, 5, 10, 20, 50, 100, 200],
      values: (_chart, positions) => positions.map((position) => dayAndTime(latest.current.times[position])),
    };
    const plot = new uPlot(
      {
        ...size(),
        padding: [8, 12, withTimes ? 0 : 8, 0],
        legend: { show: false },
        cursor: { y: false, points: { show: false }, sync: { key: "time" }, drag: { x: false, y: false } },
        scales: { x: { time: !evenly }, y: { range: (_chart, _least, most) => [0, most * 1.08 || 1] } },
        axes: [
          {
            ...axis,
            show: !!withTimes,
            size: 22,
            space: 90,
            grid: { show: false },
            values: timeLabels,
            ...(evenly && byPosition),
          },
          {
            ...axis,
            size: 48,
            space: 20,
            grid: { stroke: colour("line"), width: 1 },
            values: (_chart, ticks) => ticks.map((tick) => format(tick)),
          },
        ],
        series: [{}, ...lines.map((line) => ({ points: mark, ...look(line) }))],
        hooks: { setCursor: [({ cursor }) => latest.current.onHover(cursor.idx ?? undefined)] },
      },
      [[], ...lines.map(() => [])],
      container,
    );
    plot.over.addEventListener("click", () => plot.cursor.idx != null && latest.current.onPick?.(plot.cursor.idx));
    const observer = new ResizeObserver(() => container.clientWidth && plot.setSize(size()));
    observer.observe(container);
    chart.current = plot;
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, []);

  const { label, times, lines, marked, onPick } = props;
  const data: uPlot.AlignedData = [
    times.map((time, position) => (props.evenly ? position : Date.parse(time) / 1000)),
    ...lines.map((line) => line.values),
  ];
  // Hovering renders again, with equal data in new arrays.
  useEffect(() => chart.current?.setData(data), [data.join(";"), marked]);

  return <div ref={element} class={onPick ? "chart" : undefined} role="img" aria-label={label} />;
}
