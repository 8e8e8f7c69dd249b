// Recognises a file that belongs in another picker. The service sees only that it lacks what this one needs.

import { useState } from "preact/hooks";
import { useTask } from "./hooks";

const START_BYTES = 4096;

interface Kind {
  /** What it is, and where it goes. */
  words: string;
  /** The titles of a table's columns, in lower case and without signs. It must have a match for each. */
  titles?: RegExp[];
  /** How the file begins, if it is no table. */
  start?: RegExp;
}

/** The kinds of file that the page takes. Where a file fits several, the first names it. */
const KINDS = {
  study: { words: "a growth study. Load it in Growth, under Study", start: /^\s*\{.*"(periods|upgrades)"\s*:/s },
  decisions: {
    words: "a plan, or decisions for one. Choose it in Decisions",
    start: /^\s*\{.*"(flows|objective)"\s*:/s,
  },
  prices: { words: "a price list. Load it in Growth, under Study", titles: [/^upgrade/, /cost|price|capex/] },
  sites: {
    words: "a table of sites. In Add a network, choose it as “Table of nodes”, or have links made up between them",
    titles: [/^(node|site|id|name)/, /^(lat|latitude|levels.*|fixedcost.*|unitcost.*|address|sid)$/],
    start: /^\s*\{.*"FeatureCollection"/s,
  },
  topology: {
    words: "a topology. In Add a network, choose it as “Topology or snapshot”",
    start: /<graphml|<gexf|^\s*graph\s*\[|^\s*\{.*"(links|edges|traffic_types)"\s*:/s,
  },
  links: {
    words: "a table of links. In Add a network, choose it as “Topology or snapshot”",
    titles: [/^source$/, /^target$/],
  },
  trace: {
    words: "a trace of traffic. Choose it in Replay, or under “Traffic” in Add a network",
    titles: [/time|date|day|hour|period|start|begin|slot/, /^(ingress|traffictype|rate)/],
  },
  traffic: {
    words: "a table of traffic, with no times. In Add a network, choose it under “Traffic”",
    titles: [/^(ingress|node|site|cell)$/, /^(traffictype$|rate)/],
  },
} satisfies Record<string, Kind>;

export type FileKind = keyof typeof KINDS;

/** Says what a file looks like and where it goes, unless it is one of the `wanted` kinds. */
export async function whereFileBelongs(file: File, wanted: FileKind[]): Promise<string | undefined> {
  const text = await file.slice(0, START_BYTES).text();
  const header = text.match(/^[^#\r\n].*$/m)?.[0] ?? "";
  const own = header.split(/[,;\t|]/).map((title) => title.toLowerCase().replace(/[^a-z]/g, ""));
  const isTable = !/^\s*[{[<]/.test(text);
  const fits = ({ titles, start }: Kind) =>
    start?.test(text) || (isTable && titles?.every((wanted) => own.some((title) => wanted.test(title))));
  const found = wanted.some((kind) => fits(KINDS[kind])) ? undefined : Object.values(KINDS).find(fits);
  return found && `${file.name} looks like ${found.words}.`;
}

/** A line for each of a picker's files that belongs elsewhere. */
export function useMisplacedFiles(files: File[], wanted: FileKind[]): string[] {
  const [lines, setLines] = useState<string[]>([]);
  useTask(
    async (signal) => {
      // A file that cannot be read is reported when it is sent.
      const found = await Promise.all(files.map((file) => whereFileBelongs(file, wanted).catch(() => undefined)));
      if (!signal.aborted) setLines(found.flatMap((line) => line ?? []));
    },
    [files[0], wanted.join()],
  );
  return lines;
}
