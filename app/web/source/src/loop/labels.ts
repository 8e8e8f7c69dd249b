// The words of the source's form, also for what the service refuses.

import type { Draft } from "./draft";

export const LABELS: Record<keyof Draft, string> = {
  url: "Prometheus’s URL",
  every: "Seconds between pulls",
  query: "Traffic query",
  unit: "Unit of its values",
  ingressLabel: "Label of the ingress",
  byShares: "Traffic types come from",
  typeLabel: "Label of the traffic type",
  shares: "Shares",
  linkQuery: "Links query",
  upValue: "Value that means up",
  sourceLabel: "Label of one end",
  targetLabel: "Label of the other end",
  memberLabel: "Label of the circuit",
  headers: "Headers",
  rename: "Other names",
  lostCredentials: "Credentials",
};

/** The form's fields, by their paths in a source's JSON. */
const FIELDS = new Map<string, keyof Draft>([
  ["url", "url"],
  ["every_seconds", "every"],
  ["traffic.query", "query"],
  ["traffic.unit", "unit"],
  ["traffic.ingress_label", "ingressLabel"],
  ["traffic.traffic_type_label", "typeLabel"],
  ["traffic.shares", "shares"],
  ["links.query", "linkQuery"],
  ["links.up_value", "upValue"],
  ["links.source_label", "sourceLabel"],
  ["links.target_label", "targetLabel"],
  ["links.member_label", "memberLabel"],
  ["headers", "headers"],
  ["rename", "rename"],
]);

/** The label for a path, and then the name of the entry, if the path leads into a list. */
export function labelOf(path: string): string {
  const [start, field] = [...FIELDS].find(([start]) => path.startsWith(start)) ?? [];
  if (!start || !field) return path;
  const entry = path.slice(start.length).replace(/^\.|^\["|"\]$/g, "");
  return entry ? `${LABELS[field]}, ${entry}` : LABELS[field];
}

/** A field's path, or its own name, in quotes or not. */
const NAME = /"?\b((?:traffic|links)\.[a-z_]+|[a-z_]+_label|up_value|every_seconds)\b"?|"(rename|headers|shares)"/g;

/** Replaces the JSON names of a source's fields, in a pull's errors and warnings, by the form's labels. */
export const withLabels = (message: string) =>
  message.replace(NAME, (text, bare, inQuotes) => {
    const name = bare ?? inQuotes;
    const field = FIELDS.get(name) ?? FIELDS.get(`traffic.${name}`) ?? FIELDS.get(`links.${name}`);
    return field ? `“${LABELS[field]}”` : text;
  });
