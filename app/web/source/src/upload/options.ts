// The options of an import and of a replay, as the page words them.

/** The words of one field. */
export interface Option {
  label: string;
  unit?: string;
  /** How to write its value. */
  hint?: string;
  /** What an empty field means where the import reports no value. */
  unset?: string;
  wide?: boolean;
}

const byType = (label: string, example: string, rest: Partial<Option> = {}): Option => ({
  label,
  hint: `As in ${example}`,
  wide: true,
  ...rest,
});

export const OPTIONS: Record<string, Option> = {
  source: { label: "Topology or snapshot" },
  backhaul: { label: "Make up links between these sites" },
  seed: { label: "Seed", hint: "Another whole number gives other made-up links", unset: "0" },
  nodes: { label: "Table of nodes" },
  links: { label: "Table of links" },
  default_bandwidth: { label: "Default bandwidth", unit: "Gb/s", hint: "For links that have none" },
  sample_traffic: { label: "Sample ingresses", hint: "How many nodes get made-up traffic" },
  traffic: { label: "Traffic" },
  preset: { label: "Presets" },
  sla: byType("SLAs", "control=1, video=3", { unit: "ms" }),
  message_size: byType("Message size", "1500B for all types, or control=255B, video=0.5", { unit: "Mbit" }),
  fixed_latency: byType("Fixed latency", "control=1, video=4. No capacity shortens it", { unit: "ms", unset: "none" }),
  percentile: byType("Percentile", "99 for all types, or control=99.9, video=mean", { unit: "% of messages" }),
  direction: byType("Direction", "downlink for all types, or video=downlink"),
  compute_factor: byType("Compute factor", "control=4", { unit: "Gb/s for each Gb/s", wide: false }),
  priority: byType("Priority", "control=2. Higher is served first", { unset: "none", wide: false }),
  protected: byType("Protected", "control=yes. It gets backups", { unset: "no", wide: false }),
  breach_risk: byType("Breach risk", "1%. Peaks are then forecast", { unset: "no forecast", wide: false }),
  type_hosts: byType("Hosts of a type", "control=Lyon, Paris", { unset: "any site", wide: false }),
  pooled: byType("Pooled", "yes for all types, or video=yes, control=no", { unset: "no", wide: false }),
  split: byType("Split flows", "no for all types, or control=no", { unset: "yes", wide: false }),
  dedicated: byType("Dedicated radio", "control=yes. It is never lent", { unset: "no", wide: false }),
  queue: byType("Queue on links", "control=0. The lowest goes first", { unset: "by SLA", wide: false }),
  dscp: byType("DSCP", "control=46", { unset: "none", wide: false }),
  radio_capacity: { label: "Radio capacity", unit: "Gb/s", hint: "Of every ingress", unset: "each its own" },
  snssai: byType("S-NSSAIs", "control=2, video=1-00000A", { unset: "none" }),
  hosts: {
    label: "Nodes with compute",
    hint: "As in Lyon, Paris",
    unset: "every node with levels",
    wide: true,
  },
  levels: { label: "Compute levels", unit: "Gb/s", hint: "Or in cycles, as in 200, 400GHz" },
  shared_risks: {
    label: "Shared risks",
    hint: "Links and nodes that fail together, as in duct-7=Lyon - Paris, Lyon - Nice, feed-a=Lyon",
    unset: "those in the files",
    wide: true,
  },
  budget: { label: "Compute budget", unit: "Gb/s", hint: "For all nodes together, or none" },
  max_node_utilisation: { label: "Cap on nodes", unit: "load ÷ level", hint: "As in 0.9 or 90%", unset: "none" },
  max_link_utilisation: { label: "Cap on links", unit: "load ÷ bandwidth", hint: "As in 0.8 or 80%", unset: "none" },
  gbps_per_vcpu: { label: "One vCPU", unit: "Gb/s", hint: "To show compute in vCPUs too", unset: "not shown" },
  cycles_per_byte: { label: "Work for a byte", unit: "CPU cycles", hint: "For compute given in cycles" },
  cheapest: { label: "Cheapest plan" },
  cost_weight: { label: "Cost weight", unit: "ms for each unit of cost", unset: "none: the cheapest plan" },
  cost_unit: { label: "Costs are in", hint: "As in EUR/h", unset: "no unit" },
  unit_cost: { label: "Unit cost", unit: "for each Gb/s that is on" },
  fixed_cost: { label: "Fixed cost", unit: "for each node that is on" },
  link_cost: { label: "Link cost", unit: "for each Gb/s of load", unset: "each its own" },
  unit: { label: "Bandwidth unit", hint: "As in Mb/s", unset: "as in the notes below" },
  traffic_unit: { label: "Traffic unit", hint: "As in Mb/s, or GB for volumes", unset: "as in the notes below" },
  delay_unit: { label: "Delay unit", hint: "As in us", unset: "ms" },
  length_unit: { label: "Length unit", hint: "As in m", unset: "km" },
  delay_per_km: { label: "Delay in fibre", unit: "ms a km", hint: "For links with a length or coordinates" },
  timezone: { label: "Time zone", hint: "Of times that name none, as in Europe/Rome" },
  learning_slots: {
    label: "Slots for learning",
    hint: "How many of the first slots only teach the forecast. They are left out of every figure",
    unset: "none",
  },
  period: { label: "Period", hint: "Of each volume, as in 15 min", unset: "from the file" },
  date_order: { label: "Date order", hint: "day-first or month-first", unset: "from the file" },
  traffic_column: { label: "Traffic column", hint: "Its title, if several could be", unset: "as its title says" },
  traffic_type: { label: "Traffic type", hint: "For a trace that names none", unset: "the network’s only one" },
  day: { label: "Date of a made-up day" },
  time_limit_s: { label: "Time limit", unit: "s", hint: "For each slot" },
  encoding: { label: "Code page", hint: "As in cp1250", unset: "recognised" },
};

const NAMES = /--([a-z-]+)|^([a-z_]+)(?=:)/gm;

/** The service's advice on having links made up, which the page replaces by the name of its box. */
const BACKHAUL = "`sliceplan generate --sites` or the API's backhaul=true";

const optionOf = (flag?: string, parameter?: string) => flag?.replaceAll("-", "_") ?? parameter ?? "";

/** Replaces the flags and query parameters that a message names by the labels of their fields. */
export const withLabels = (message: string) =>
  message.replace(BACKHAUL, "ticking --backhaul").replace(NAMES, (text, flag, parameter) => {
    const name = optionOf(flag, parameter);
    // A fault that starts with "links:" is about a snapshot's own field, and not about the picker.
    if (parameter === "links") return text;
    return Object.hasOwn(OPTIONS, name) ? `“${OPTIONS[name].label}”` : text;
  });

/** The options that a message names. */
export const namedIn = (message = "") => [...message.matchAll(NAMES)].map(([, flag, name]) => optionOf(flag, name));
