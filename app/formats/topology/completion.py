"""What a topology file leaves out: compute, prices, SLAs, radio capacity, and on request the traffic itself."""

from typing import Any

from app.formats.text import Report
from app.formats.topology.draft import some
from app.formats.topology.fitting import NearestHostPlacer
from app.formats.topology.option_texts import EVERY_TYPE
from app.formats.topology.options import ImportOptions
from app.formats.topology.sampling import sample
from app.formats.topology.sizing import UNIT_COST, DefaultSizes, round_up
from app.formats.topology.traffic import ImportedTraffic
from app.formats.topology.traffic_types import traffic_types
from app.formats.units import tidy
from solver.model.errors import InputError, parse, quote, suggest
from solver.model.fields import MAX_NUMBER
from solver.model.snapshot import MAX_INGRESSES, Snapshot, TrafficType

SETTINGS = {
    "levels": ("compute", "levels_gbps"),
    "budget": ("compute", "budget_gbps"),
    "unit_cost": ("compute", "unit_cost"),
    "fixed_cost": ("compute", "fixed_cost"),
    "max_link_utilisation": ("max_utilisation", "links"),
    "max_node_utilisation": ("max_utilisation", "nodes"),
    "cost_unit": ("units", "cost"),
    "gbps_per_vcpu": ("units", "gbps_per_vcpu"),
}
"""The options that each set one field of a snapshot."""

Document = dict[str, Any]


def complete(document: Document, traffic: ImportedTraffic | None, options: ImportOptions, report: Report) -> Snapshot:
    """Options overrule the document, and the document the defaults. `traffic` replaces the document's own."""
    completion = _Completion(document, traffic, options, report)
    completion.choose_hosts()
    completion.equip()
    completion.load()
    return parse(Snapshot, document)


def node_ids(document: Document) -> dict[str, None]:
    """Every node but the waypoints, in the order of the file."""
    ends = (link[end] for link in document["links"] for end in ("source", "target"))
    names, waypoints = [*(node["id"] for node in document.get("nodes", ())), *ends], _waypoints(document)
    return dict.fromkeys(name for name in names if name not in waypoints)


def _waypoints(document: Document) -> set[str]:
    return {node["id"] for node in document.get("nodes", ()) if node.get("waypoint")}


def _real_bandwidths(document: Document) -> list[float]:
    """Of the two halves of a link through a waypoint, the narrower."""
    waypoints, narrowest = _waypoints(document), dict[object, float]()
    for index, link in enumerate(document["links"]):
        key = next((link[end] for end in ("source", "target") if link[end] in waypoints), index)
        narrowest[key] = min(link["bandwidth_gbps"], narrowest.get(key, MAX_NUMBER))
    return list(filter(None, narrowest.values()))


class _Completion:
    def __init__(
        self, document: Document, traffic: ImportedTraffic | None, options: ImportOptions, report: Report
    ) -> None:
        self.document, self.options, self.report = document, options, report
        self.is_whole = "compute" in document
        """A snapshot that has no budget or no cost weight means it."""
        self.assumed = set() if self.is_whole else options.value("assume") or set()
        self.is_cheapest = options.cheapest or ("cheapest" in self.assumed and options.cost_weight is None)
        self.names = node_ids(document)
        own = document.get("ingresses", [])
        if own and (traffic or options.sample_traffic):
            report("Replaced the source's own traffic" + (" and pins." if document.pop("pins", None) else "."))
        traffic = traffic or ImportedTraffic(
            {} if options.sample_traffic else {i["node"]: i["traffic_gbps"] for i in own}
        )
        self.rates = traffic.rates
        if (count := len(self.rates)) > MAX_INGRESSES:
            raise InputError(f"the traffic has {count:,} ingresses, above the limit of {MAX_INGRESSES:,}. Merge some.")
        self.radio_gbps = {ingress["node"]: ingress["capacity_gbps"] for ingress in own} | traffic.radio_gbps
        if options.radio_capacity:
            self.radio_gbps = dict.fromkeys(self.names, options.value("radio_capacity"))
        types = traffic_types(document.get("traffic_types", []), traffic, self.names, options, report)
        self.types = {kind: _without_none(fields) for kind, fields in types.items()}
        if "pools" in self.assumed and (silent := [kind for kind in types if "pooled" not in self.types[kind]]):
            self.types |= {kind: self.types[kind] | {"pooled": True} for kind in silent}
            report(f"Assumed one pool of compute at each site for {some(silent)}. --pooled gives yours.")
        usual_mbit = document.get("message_size_mbit", 1.0)
        self._apply_options()
        self.compute = document.setdefault("compute", {})
        self.sizing = DefaultSizes(
            kinds={kind: parse(TrafficType, {"max_latency_ms": 1} | fields) for kind, fields in self.types.items()},
            sla_ms={
                kind: fields["max_latency_ms"] - fields.get("fixed_latency_ms", 0)
                for kind, fields in self.types.items()
                if "max_latency_ms" in fields
            },
            message_mbit=document.get("message_size_mbit", 1.0),
            usual_mbit=usual_mbit,
            node_use=document.get("max_utilisation", {}).get("nodes", 1.0),
            rates=self.rates,
            bandwidths_gbps=_real_bandwidths(document),
            top_gbps=max(self.compute.get("levels_gbps", ()), default=0),
            limits_gbps=[self.compute.get("budget_gbps"), options.value("radio_capacity")],
        )

    def _apply_options(self) -> None:
        document, options = self.document, self.options
        for option, (part, field) in SETTINGS.items():
            if getattr(options, option) is not None:
                document[part] = _without_none(document.get(part, {}) | {field: options.value(option)})
        for link in document["links"] if options.link_cost else ():
            link.setdefault("unit_cost", options.link_cost)
        if size_mbit := (options.value("message_size") or {}).get(EVERY_TYPE):
            document["message_size_mbit"] = size_mbit
        unsized = [kind for kind, fields in self.types.items() if "message_size_mbit" not in fields]
        if "message_size_mbit" not in document and (unsized or not self.types):
            whose = f" for {some(unsized)}" if len(unsized) < len(self.types) else ""
            self.report(
                f"Assumed messages of 1 Mbit (125 kB){whose}. Smaller ones queue for less time: "
                "--message-size gives yours."
            )

    def choose_hosts(self) -> None:
        hosts, names = self.options.value("hosts"), self.names
        if hosts is None:
            equipped = {node["id"] for node in self.document.get("nodes", ()) if "levels_gbps" in node}
            if assumed := not self.is_whole and len(names.keys() - equipped):
                self.report(f"Assumed an edge cloud at {assumed:,} of {len(names):,} nodes. --hosts gives yours.")
            return
        for name in hosts:
            if name not in names:
                raise InputError(f"--hosts: unknown node {quote(name)}. {suggest(name, names)}")
        nodes: dict[str, Document] = {name: {"id": name} for name in names}
        nodes |= {node["id"]: node for node in self.document.get("nodes", ())}
        chosen = set(hosts)
        for name, node in nodes.items():
            if name not in chosen:
                node["levels_gbps"] = []
            elif node.get("levels_gbps") == []:
                del node["levels_gbps"]
        self.document["nodes"] = list(nodes.values())

    def equip(self) -> None:
        """Set the compute and its price."""
        options, compute = self.options, self.compute
        if options.uses_cycles:
            self.report(f"Converted compute to Gb/s at {options.cycles_per_byte:g} CPU cycles a byte.")
        if "levels_gbps" not in compute:
            compute["levels_gbps"] = self.sizing.levels_gbps(options.value("hosts"), options.sample_traffic or 0)
            levels = ", ".join(f"{level:g}" for level in compute["levels_gbps"])
            self.report(f"Assumed compute levels of {levels} Gb/s. --levels gives yours.")
        if not (self.is_whole or options.budget or self.is_cheapest):
            own = {node["id"]: node["levels_gbps"] for node in self.document["nodes"] if "levels_gbps" in node}
            tops = (max(own.get(name, compute["levels_gbps"]), default=0) for name in node_ids(self.document))
            compute["budget_gbps"] = min(tidy(sum(tops)), MAX_NUMBER)
            self.report(f"Assumed a budget of {compute['budget_gbps']:g} Gb/s, enough for all. --budget gives yours.")
        if "unit_cost" not in compute:
            compute["unit_cost"] = UNIT_COST
            self.report(f"Assumed a unit cost of {UNIT_COST} for each Gb/s of compute. --unit-cost gives yours.")
        if self.is_cheapest:
            self.document.pop("cost_weight", None)
            if not options.cheapest:
                self.report("Assumed that you want the cheapest plan that meets every SLA.")
        elif options.cost_weight is not None:
            self.document["cost_weight"] = options.cost_weight
        elif not self.is_whole:
            weight = self.sizing.cost_weight(options.sample_traffic or len(self.rates) or 3, compute["unit_cost"])
            self.document["cost_weight"] = weight
            self.report(
                f"Assumed a cost weight of {weight:g}, to balance cost and latency. --cost-weight gives yours, "
                "and --cheapest needs none."
            )

    def load(self) -> None:
        """Set the traffic types and ingresses."""
        sizing, options = self.sizing, self.options
        slas, assumed = sizing.aims_ms, [kind for kind in self.types if kind not in sizing.sla_ms]
        if options.sample_traffic or assumed:
            kinds = list(sizing.kinds.values())
            network = parse(Snapshot, self.document | {"traffic_types": kinds, "ingresses": [], "pins": []})
            if options.sample_traffic:
                self.rates, slas = sample(options.sample_traffic, options.seed, network, sizing, self.radio_gbps)
                total = sum(rate for own in self.rates.values() for rate in own.values())
                self.report(f"Made {total:.4g} Gb/s of sample traffic at {some(self.rates)}, with seed {options.seed}.")
            else:
                slas = NearestHostPlacer(network).fit(self.rates, slas, sizing.sla_ms).latency_ms
        slas = {
            kind: self.types[kind].get("max_latency_ms") or round_up(sla + sizing.kinds[kind].fixed_latency_ms)
            for kind, sla in slas.items()
        }
        if assumed:
            listed = ", ".join(f"{slas[kind]:g} ms for {quote(kind)}" for kind in assumed)
            self.report(f"Assumed an SLA of {listed}. --sla gives yours.")
        if unsized := [node for node in self.rates if node not in self.radio_gbps]:
            self.radio_gbps |= {node: sizing.radio_gbps(self.rates[node]) for node in unsized}
            self.report(f"Sized the radio of {some(unsized)} to fit its traffic. --radio-capacity gives yours.")
        if not self.rates:
            self.report(
                "There is no traffic, so the snapshot waits for telemetry. Or use --traffic or --sample-traffic."
            )
        self.document["traffic_types"] = [self.types[kind] | {"max_latency_ms": sla} for kind, sla in slas.items()]
        self.document["ingresses"] = [
            {"node": node, "capacity_gbps": self.radio_gbps[node], "traffic_gbps": flows}
            for node, flows in self.rates.items()
        ]


def _without_none(fields: Document) -> Document:
    return {name: value for name, value in fields.items() if value is not None}
