"""Fills in what a topology file leaves out: compute, prices, SLAs, radio capacity, and on request the traffic."""

from functools import partial
from typing import Any

from app.formats.cost_periods import money_and_period
from app.formats.text import Report
from app.formats.topology.added_risks import with_shared_risks
from app.formats.topology.assumptions import Assumptions, has_prices, hosts_in_use
from app.formats.topology.costs import CostReader
from app.formats.topology.draft import counted, some
from app.formats.topology.greedy_placement import NearestHostPlacer
from app.formats.topology.option_texts import EVERY_TYPE
from app.formats.topology.options import ImportOptions
from app.formats.topology.sampling import sample
from app.formats.topology.sizing import UNIT_COST, DefaultSizes, round_up
from app.formats.topology.traffic import ImportedTraffic
from app.formats.topology.traffic_types import traffic_types
from app.formats.units import tidy
from solver.model.errors import InputError, parse, quote, suggest
from solver.model.fields import MAX_NUMBER
from solver.model.snapshot import MAX_INGRESSES, RATE_FIELDS, Snapshot, TrafficType, Units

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

CHEAPEST_NOTE = "Assumed that you want the cheapest plan that meets every SLA."

_PAPERS_INGRESSES = 3
"""The default cost weight of a network with no traffic is that for this many ingresses, as the paper has."""

Document = dict[str, Any]
"""A snapshot as JSON data, which may still lack some fields."""


def complete(
    document: Document,
    traffic: ImportedTraffic | None,
    options: ImportOptions,
    report: Report,
    assumptions: Assumptions,
) -> Snapshot:
    """Make a snapshot of a document that has at least links, and report the defaults that it uses.

    Options overrule the document, and the document overrules the defaults. `traffic` replaces the document's own.
    `assumptions` holds the defaults that the caller has already put into the document.
    """
    completion = _Completion(document, traffic, options, report, assumptions)
    completion.choose_hosts()
    completion.set_compute()
    completion.set_objective()
    completion.set_traffic()
    snapshot = parse(Snapshot, document)
    if members := options.value("shared_risks"):
        snapshot = with_shared_risks(snapshot, members, report)
    assumptions.tell(snapshot, report)
    if not snapshot.ingresses:
        report("There is no traffic, so the snapshot waits for telemetry. Or use --traffic or --sample-traffic.")
    return snapshot


def keep_cost_unit(document: Document, costs: CostReader, options: ImportOptions, report: Report) -> None:
    """Make the currency and period that the files' prices state the document's unit of cost, unless it has one.

    A replay and a growth study need the period, since they take a cost with none to be for an hour.
    """
    if not costs.unit:
        return
    given = options.cost_unit or document.get("units", {}).get("cost")
    if not given:
        document["units"] = document.get("units", {}) | {"cost": costs.unit}
        report(f"Took the unit of cost, {costs.unit}, from the prices. Set another with --cost-unit.")
        return
    (_, stated), (_, kept) = (money_and_period(Units.model_construct(cost=unit)) for unit in (costs.unit, given))
    if stated and stated.hours != (kept.hours if kept else 1):
        report(
            f"warning: the prices are by the {stated.name}, but the unit of cost, {quote(given)}, does not say so. "
            f"Totals over time will be wrong. Set it to {quote(costs.unit)} with --cost-unit."
        )


def node_ids(document: Document) -> dict[str, None]:
    """The id of every node in a document but the waypoints, as an ordered set in the order of the file."""
    ends = (link[end] for link in document["links"] for end in ("source", "target"))
    names, waypoints = [*(node["id"] for node in document.get("nodes", ())), *ends], _waypoints(document)
    return dict.fromkeys(name for name in names if name not in waypoints)


def _waypoints(document: Document) -> set[str]:
    return {node["id"] for node in document.get("nodes", ()) if node.get("waypoint")}


def _real_bandwidths(document: Document) -> list[float]:
    """The links' bandwidths. A link through a waypoint counts once, with its narrower half."""
    waypoints, narrowest = _waypoints(document), dict[object, float]()
    for index, link in enumerate(document["links"]):
        key = next((link[end] for end in ("source", "target") if link[end] in waypoints), index)
        narrowest[key] = min(link["bandwidth_gbps"], narrowest.get(key, MAX_NUMBER))
    return list(filter(None, narrowest.values()))


_TYPE_DEFAULTS = {
    "percentile": "Assumed that the SLA of {} limits the mean latency. For a share of messages, use --percentile.",
    "direction": "Assumed uplink traffic for {}. Set your own with --direction.",
    "pooled": "Assumed a compute slice for each flow of {}. To share one pool at each site, use --pooled.",
}
"""By field of a traffic type: the note for the types that get the model's default."""


class _Completion:
    """The steps of `complete`, each of which fills in one part of the document."""

    def __init__(
        self,
        document: Document,
        traffic: ImportedTraffic | None,
        options: ImportOptions,
        report: Report,
        assumptions: Assumptions,
    ) -> None:
        self.document, self.options, self.report, self.assumptions = document, options, report, assumptions
        self.is_snapshot = "compute" in document
        """Whether the document is a snapshot already. What a snapshot leaves out, such as a cost weight, is meant."""
        self.to_assume = set() if self.is_snapshot else options.value("assume") or set()
        self.is_cheapest = options.cheapest or ("cheapest" in self.to_assume and options.cost_weight is None)
        self.names = node_ids(document)
        own = document.get("ingresses", [])
        self.kept_ingresses = {ingress["node"]: ingress for ingress in own}
        """The document's own ingresses, with their peaks, unless other traffic replaces them."""
        if own and (traffic or options.sample_traffic):
            lost = " and peaks" if any(ingress.get(field) for ingress in own for field in RATE_FIELDS[1:]) else ""
            lost += " and pins" if document.pop("pins", None) else ""
            report(f"Replaced the source's own traffic{lost}.")
            self.kept_ingresses = {}
        traffic = traffic or ImportedTraffic({node: kept["traffic_gbps"] for node, kept in self.kept_ingresses.items()})
        self.rates = traffic.rates
        if (count := len(self.rates)) > MAX_INGRESSES:
            raise InputError(f"the traffic has {count:,} ingresses, above the limit of {MAX_INGRESSES:,}. Merge some.")
        self.radio_gbps = {ingress["node"]: ingress["capacity_gbps"] for ingress in own} | traffic.radio_gbps
        if options.radio_capacity:
            self.radio_gbps = dict.fromkeys(self.names, options.value("radio_capacity"))
        types = traffic_types(document.get("traffic_types", []), traffic, self.names, options, report, assumptions)
        self.types = {kind: _without_none(fields) for kind, fields in types.items()}
        self._assume_for_types(types)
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

    def _assume_for_types(self, given: dict[str, Document]) -> None:
        """In `given`, a field that is None was chosen too, as by `--percentile mean`."""
        if "pools" in self.to_assume:
            silent = [kind for kind, fields in given.items() if "pooled" not in fields]
            self.types |= {kind: self.types[kind] | {"pooled": True} for kind in silent}
            self.assumptions.for_types(silent, pools_note)
        if self.is_snapshot:
            return
        for field, note in _TYPE_DEFAULTS.items():
            silent = [kind for kind, fields in given.items() if field not in fields | self.types[kind]]
            self.assumptions.for_types(silent, partial(_naming, note))

    def _apply_options(self) -> None:
        document, options = self.document, self.options
        for option, (part, field) in SETTINGS.items():
            if getattr(options, option) is not None:
                document[part] = _without_none(document.get(part, {}) | {field: options.value(option)})
        for link in document["links"] if options.link_cost else ():
            link.setdefault("unit_cost", options.link_cost)
        if size_mbit := (options.value("message_size") or {}).get(EVERY_TYPE):
            document["message_size_mbit"] = size_mbit
        if "message_size_mbit" not in document:
            note = "Assumed messages of 1 Mbit (125 kB) for {}. Smaller ones wait less. Set yours with --message-size."
            unsized = [kind for kind, fields in self.types.items() if "message_size_mbit" not in fields]
            self.assumptions.for_types(unsized, partial(_naming, note))
            self.assumptions.add(note.format("the traffic to come"), if_=lambda snapshot: not snapshot.traffic_types)

    def choose_hosts(self) -> None:
        """Take the compute away from each node that `--hosts` leaves out."""
        hosts, names = self.options.value("hosts"), self.names
        if hosts is None:
            if not self.is_snapshot:
                self.assumptions.for_hosts(
                    self._nodes_without("levels_gbps"),
                    lambda ids: (
                        f"Assumed compute at {len(ids):,} of {counted(len(names), 'node')}: {some(ids)}. "
                        "Name the nodes that have it with --hosts."
                    ),
                )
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

    def set_compute(self) -> None:
        """Set the levels and prices of the nodes that have none of their own."""
        options, compute = self.options, self.compute
        if options.uses_cycles:
            self.report(f"Converted compute to Gb/s at {options.cycles_per_byte:g} CPU cycles a byte.")
        if "levels_gbps" not in compute:
            compute["levels_gbps"] = self.sizing.levels_gbps(options.value("hosts"), options.sample_traffic or 0)
            levels = ", ".join(f"{level:g}" for level in compute["levels_gbps"])
            self._assume_for_hosts("levels_gbps", f"compute levels of {levels} Gb/s", "--levels")
        if "unit_cost" not in compute:
            compute["unit_cost"] = UNIT_COST
            self._assume_for_hosts("unit_cost", f"a unit cost of {UNIT_COST} for each Gb/s of compute", "--unit-cost")
        if not self.is_snapshot:
            self._note_gaps_in_prices()
        if not (self.is_snapshot or options.budget or self.is_cheapest):
            self._set_ample_budget()

    def _set_ample_budget(self) -> None:
        """The paper's range of cost weights needs a budget. This one lets every node run at its top level."""
        own = {node["id"]: node["levels_gbps"] for node in self.document["nodes"] if "levels_gbps" in node}
        tops = (max(own.get(name, self.compute["levels_gbps"]), default=0) for name in self.names)
        self.compute["budget_gbps"] = budget_gbps = min(tidy(sum(tops)), MAX_NUMBER)
        self.assumptions.add(
            f"The compute budget is {budget_gbps:g} Gb/s, the sum of the nodes' top levels. It matters only once you "
            "add compute. Set or remove it with --budget.",
            if_=lambda snapshot: bool(hosts_in_use(snapshot)),
        )

    def _note_gaps_in_prices(self) -> None:
        """A price that no node or link has is not part of the network. One that only some have may be a slip."""
        if "fixed_cost" not in self.compute and any(node.get("fixed_cost") for node in self.document["nodes"]):
            self._assume_for_hosts("fixed_cost", "no fixed cost", "--fixed-cost")
        links = self.document["links"]
        free = sum("unit_cost" not in link for link in links)
        if free and self.options.link_cost is None and any(link.get("unit_cost") for link in links):
            self.assumptions.add(f"Assumed no cost on {counted(free, 'link')}. Set your own with --link-cost.")

    def _assume_for_hosts(self, field: str, value: str, flag: str) -> None:
        self.assumptions.for_hosts(
            self._nodes_without(field), lambda ids: f"Assumed {value} at {some(ids)}. Set your own with {flag}."
        )

    def _nodes_without(self, field: str) -> list[str]:
        having = {node["id"] for node in self.document.get("nodes", ()) if node.get(field) is not None}
        return [name for name in self.names if name not in having]

    def set_objective(self) -> None:
        """Set the cost weight, or remove it if the cheapest plan is wanted."""
        options = self.options
        if options.cheapest:
            self.document.pop("cost_weight", None)
        elif options.cost_weight is not None:
            self.document["cost_weight"] = options.cost_weight
        elif self.is_cheapest:
            self.assumptions.add(CHEAPEST_NOTE)
        elif not self.is_snapshot:
            ingresses = options.sample_traffic or len(self.rates) or _PAPERS_INGRESSES
            self.document["cost_weight"] = weight = self.sizing.cost_weight(ingresses, self.compute["unit_cost"])
            self.assumptions.add(
                f"Assumed a cost weight of {weight:g}, so plans pay to be quicker than the SLAs ask. "
                "Set your own with --cost-weight, or use --cheapest.",
                if_=has_prices,
            )

    def set_traffic(self) -> None:
        """Set the traffic types and the ingresses, with the SLAs and radio capacities that were not given."""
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

        def sla_note(kinds: list[str]) -> str:
            listed = ", ".join(f"{slas[kind]:g} ms for {quote(kind)}" for kind in kinds)
            return f"Assumed an SLA of {listed}. Set your own with --sla."

        self.assumptions.for_types(assumed, sla_note)
        if unsized := [node for node in self.rates if node not in self.radio_gbps]:
            self.radio_gbps |= {node: sizing.radio_gbps(self.rates[node]) for node in unsized}
            self.assumptions.add(
                f"Assumed a radio capacity that fits the traffic at {some(unsized)}. "
                "Set your own with --radio-capacity."
            )
        self.document["traffic_types"] = [self.types[kind] | {"max_latency_ms": sla} for kind, sla in slas.items()]
        self.document["ingresses"] = [
            self.kept_ingresses.get(node, {})
            | {"node": node, "capacity_gbps": self.radio_gbps[node], "traffic_gbps": flows}
            for node, flows in self.rates.items()
        ]


def pools_note(kinds: list[str]) -> str:
    """The note for the traffic types that `--assume pools` has pooled."""
    return f"Assumed one pool of compute at each site for {some(kinds)}. Choose for yourself with --pooled."


def own_slices_note(kinds: list[str]) -> str:
    """The note for the traffic types that nothing has pooled."""
    return _naming(_TYPE_DEFAULTS["pooled"], kinds)


def _naming(note: str, ids: list[str]) -> str:
    return note.format(some(ids))


def _without_none(fields: Document) -> Document:
    return {name: value for name, value in fields.items() if value is not None}
