// What has been typed and chosen in the dialog. It stays until a network is added, or the user starts again.

import { useFiles } from "../FilePicker";
import { useTabState } from "../tabState";
import type { Values } from "./importing";
import { assumed } from "./MainChoices";
import type { Chosen } from "./Presets";

export interface Draft {
  /** Unless one is typed, the name follows the file's. */
  name?: string;
  /** Where the traffic comes from: "source", "sample" or "csv". */
  traffic: string;
  /** Whether the file is a table of sites, between which links are to be made up. */
  backhaul: boolean;
  typed: Values;
  presets: Chosen;
}

const EMPTY: Draft = { traffic: "source", backhaul: false, typed: { sample_traffic: "4" }, presets: new Map() };

export function useDraft() {
  const [draft, setDraft] = useTabState(null, "new network", EMPTY);
  const pickers = {
    source: useFiles(null, "topology file"),
    traffic: useFiles(null, "traffic file"),
    nodes: useFiles(null, "nodes file"),
    links: useFiles(null, "links file"),
  };
  return {
    draft,
    pickers,
    isBegun: draft !== EMPTY || Object.values(pickers).some(({ files, lost }) => files.length + lost.length),
    edit: (part: Partial<Draft>) => setDraft((last) => ({ ...last, ...part })),
    setField: (name: string, text: string) => setDraft((last) => ({ ...last, typed: { ...last.typed, [name]: text } })),
    clear() {
      setDraft(undefined);
      for (const picker of Object.values(pickers)) picker.choose([]);
    },
  };
}

/** Makes the query of the import's request from the dialog's fields. */
export function queryOf({ typed, presets, traffic, backhaul }: Draft): string {
  const given: Values = {
    ...typed,
    // Semicolons let a type's name hold a comma.
    preset: [...presets].map(([type, name]) => `${type}=${name};`).join(""),
    ...(traffic !== "sample" && { sample_traffic: "" }),
    ...(typed.cheapest === "true" && { cost_weight: "" }),
    ...(backhaul ? { backhaul: "true" } : { seed: "" }),
    assume: assumed(typed),
  };
  return new URLSearchParams(Object.entries(given).filter(([, text]) => text.trim())).toString();
}

/** Suggests a network's name from its file's name. */
export const nameFor = (files: File[]) =>
  (files.length > 1 ? "network" : (files[0]?.name.replace(/\.[^.]*$/, "") ?? ""))
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w.-]+/g, "-")
    .replace(/^[^A-Za-z0-9]+/, "")
    .slice(0, 64);
