"""Makes a network for a user's own sites and loads. Its links, and whatever else the table leaves out, are made up."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import pairwise
from random import Random

from app.formats.rates import SINGLE_TYPE
from app.formats.text import Report, decode, ignore
from app.formats.topology.assumptions import Assumptions
from app.formats.topology.completion import (
    CHEAPEST_NOTE,
    Document,
    complete,
    keep_cost_unit,
    own_slices_note,
    pools_note,
)
from app.formats.topology.costs import CostReader
from app.formats.topology.draft import DraftLink, Role, TopologyDraft, counted, some
from app.formats.topology.entry import File, naming_file, read_traffic_file, report_size
from app.formats.topology.greedy_placement import PROCESSING_SHARE, RADIO_SHARE, size_of
from app.formats.topology.network import great_circle_km, nodes_and_links
from app.formats.topology.option_texts import EVERY_TYPE
from app.formats.topology.options import ImportOptions
from app.formats.topology.presets import PRESETS
from app.formats.topology.site_loads import Radios, SiteList, check_loaded, read_sites
from app.formats.topology.traffic import ImportedTraffic
from app.formats.topology.traffic_types import overruled_fields, preset_figures, traffic_types
from app.formats.units import spelling
from app.studies.generate.backhaul import lay_backhaul, position_of
from app.studies.generate.operator import BACKBONE_GBPS, MAX_LINK_USE, MAX_NODE_USE, TIERS, TRAFFIC_SPREAD
from app.studies.generate.rings import Fibre
from app.studies.generate.topology import ROUTE_FACTOR
from app.studies.generate.witness import Demand, Route, Witness, round_up
from app.studies.recipe import Recipe
from solver.model.errors import InputError, parse, quote
from solver.model.snapshot import Snapshot, TrafficType
from solver.problem.equations import headroom_for

MADE_UP = "warning: the links are made up. They are a plausible backhaul between your sites, and not your network."

_SPEEDS_GBPS = (1, 10, 25, 100, 400)
"""The speeds of Ethernet. A link that needs more than the last is a bundle of that speed."""
_PRESET_OF = {name: name for name in PRESETS} | {
    **dict.fromkeys(("control", "v2x", "critical"), "urllc"),
    **dict.fromkeys(("iot", "miot", "sensors"), "mmtc"),
    **dict.fromkeys(("ar", "vr", "gaming"), "xr"),
    **dict.fromkeys(("video", "web", "voice", "fwa", "dl", "downlink", "ul", "uplink"), "embb"),
}
"""The preset that each usual name of a traffic type suggests. Any other type starts from embb."""
_UPLINK = ("ul", "uplink", "upload")
_CELL_GBPS = 0.5
"""The load of a middling cell, where the table gives none."""
_MADE_UP_RADIO_USE = 0.5
"""A made-up load fills at most this share of a radio whose capacity the table gives, which leaves it headroom."""
_QUEUES_SHARE = 0.1
"""The part of its SLA that a flow may spend in the queues of the links to its first edge cloud."""
_TITLES = {"hub": "hub", "dc": "core site"}
_MADE_UP_FIELDS = {"levels_gbps": "compute levels", "fixed_cost": "a fixed cost", "unit_cost": "a unit cost"}
_RINGS = Recipe(topology="operator")


def network_for_sites(
    sites_file: File,
    options: ImportOptions | None = None,
    traffic_file: File | None = None,
    report: Report = ignore,
    *,
    ring_cells: int = _RINGS.ring_cells,
    ring_bandwidth: float = _RINGS.ring_bandwidth,
) -> Snapshot:
    """Make a snapshot for a CSV table or a map of sites, or raise `InputError`.

    The same file and seed give the same snapshot. A ring has up to `ring_cells` cells, and at least `ring_bandwidth`
    Gb/s. `traffic_file` replaces the table's loads.
    """
    options, costs, notes = options or ImportOptions(), CostReader(), list[str]()
    if options.sample_traffic:
        raise InputError("--sample-traffic does not apply to a table of sites. Loads are made up if it has none.")
    costs.agree(options.cost_unit or "", options.cost_unit or "")
    with naming_file(sites_file):
        named = [*(options.value("preset") or ()), *(options.value("sla") or ())]
        text = decode(sites_file.data, options.encoding, notes.append)
        table = read_sites(text, [*named, *_PRESET_OF], options.traffic_unit, costs, notes.append)
        names = dict.fromkeys(site.key for site in table.sites)
    traffic = read_traffic_file(traffic_file, names, options, notes.append) if traffic_file else table.traffic
    traffic = traffic or _made_up_loads(table, named or [SINGLE_TYPE], options.seed, notes.append)
    check_loaded(traffic)
    _add_radios(traffic, table.radios)
    for note in MADE_UP, *notes:
        report(note)
    assumptions = Assumptions()
    kinds = _starting_types(traffic, options, assumptions)
    network = _Backhaul(table, options, ring_cells)
    network.size_links(_demands(kinds, traffic, names, options), ring_bandwidth, report)
    network.equip(assumptions)
    if options.cost_weight is None and not options.cheapest:
        assumptions.add(CHEAPEST_NOTE)
    document = network.document(report) | {"traffic_types": kinds}
    keep_cost_unit(document, costs, options, report)
    snapshot = complete(document, traffic, options, report, assumptions)
    report_size(snapshot, report)
    return snapshot


def _add_radios(traffic: ImportedTraffic, radios: Radios) -> None:
    """Give the traffic the radio capacities of the table of sites. Those in a file of traffic overrule them."""
    if any(site in traffic.rates and site not in traffic.radio_gbps for site in radios.gbps):
        traffic.radio_gbps = radios.gbps | traffic.radio_gbps
        traffic.radio_notes += radios.notes


def _made_up_loads(table: SiteList, kinds: Collection[str], seed: int, report: Report) -> ImportedTraffic:
    random = Random(f"traffic {seed}")
    cells = [site for site, role in zip(table.sites, table.roles, strict=True) if role == "cell"] or table.sites
    report(
        f"warning: found no column of loads, so made up about {_CELL_GBPS:g} Gb/s for each cell. "
        "To give yours, add a column such as load_mbps, or one for each type such as video_mbps."
    )

    def rate(site: str) -> float:
        drawn_gbps = _CELL_GBPS / len(kinds) * random.lognormvariate(0, TRAFFIC_SPREAD)
        most_gbps = _MADE_UP_RADIO_USE * table.radios.gbps.get(site, math.inf) / len(kinds)
        return float(f"{min(drawn_gbps, most_gbps):.3g}")

    return ImportedTraffic({site.key: {kind: rate(site.key) for kind in kinds} for site in cells})


def _starting_types(traffic: ImportedTraffic, options: ImportOptions, assumptions: Assumptions) -> list[Document]:
    """Each traffic type as far as sliceplan can guess it. The options are applied later, and overrule the guess."""
    kinds = []
    for kind in dict.fromkeys(kind for flows in traffic.rates.values() for kind in flows):
        given = overruled_fields(kind, traffic, options)
        is_chosen = kind in (options.value("preset") or {})
        fields = {} if is_chosen else _guessed_fields(kind, given, options, assumptions)
        kinds.append(fields | {"id": kind})
    silent = [kind for kind in kinds if "pooled" not in overruled_fields(kind["id"], traffic, options)]
    if "pools" in (options.value("assume") or ()):
        for fields in silent:
            fields["pooled"] = True
        assumptions.for_types((fields["id"] for fields in silent), pools_note)
    else:
        assumptions.for_types((fields["id"] for fields in silent), own_slices_note)
    return kinds


def _guessed_fields(kind: str, given: Collection[str], options: ImportOptions, assumptions: Assumptions) -> Document:
    """The fields of the preset that a type's name suggests. `given` are those that the user has set.

    A type whose SLA is given takes only the message size and the direction, since the rest describes 3GPP's SLA.
    """
    name = _PRESET_OF.get(spelling(kind), "embb")
    fields = PRESETS[name].traffic_type.to_dict()
    if "max_latency_ms" in given:
        fields = {field: fields[field] for field in ("message_size_mbit", "direction")}
        if "percentile" not in given:
            assumptions.add(f"Assumed that the SLA of {quote(kind)} limits the mean latency.")
    if spelling(kind) != name:
        fields.pop("snssai", None)
    if EVERY_TYPE in (options.value("message_size") or ()):
        del fields["message_size_mbit"]
    if set(kind.lower().split("_")).intersection(_UPLINK):
        fields["direction"] = "uplink"
    if figures := preset_figures({field: value for field, value in fields.items() if field not in given}):
        flags = "--preset" if "max_latency_ms" in given else "--preset or --sla"
        assumptions.add(f"Assumed the preset {name} for {quote(kind)}: {figures}. Set your own with {flags}.")
    return fields


def _demands(
    own: list[Document], traffic: ImportedTraffic, names: Collection[str], options: ImportOptions
) -> list[Demand]:
    """The flows, with their types as the options leave them."""
    types = traffic_types([dict(fields) for fields in own], traffic, names, options, ignore, Assumptions())
    kinds = {name: parse(TrafficType, {k: v for k, v in types[name].items() if v is not None}) for name in types}
    usual_mbit = (options.value("message_size") or {}).get(EVERY_TYPE, 1.0)
    return [
        Demand(
            node,
            kind.id,
            rate,
            kind.max_latency_ms - kind.fixed_latency_ms,
            size_of(kind, usual_mbit),
            kind.compute_factor,
            radio_share=RADIO_SHARE,
            processing_share=PROCESSING_SHARE,
        )
        for node, name in enumerate(names)
        for kind, rate in ((kinds[kind], rate) for kind, rate in traffic.rates.get(name, {}).items())
    ]


class _Backhaul:
    """The fibre between the sites, sized for two rough plans: all traffic at the edge, and all of it in the core."""

    def __init__(self, table: SiteList, options: ImportOptions, ring_cells: int) -> None:
        self._sites, self._given, self._options = table.sites, table.roles, options
        self._link_use: float = options.value("max_link_utilisation") or MAX_LINK_USE
        hosts = set(options.value("hosts") or ())
        named = hosts.union(*(options.value("type_hosts") or {}).values())
        roles = [
            "dc" if site.key in named and role == "cell" else role
            for site, role in zip(table.sites, table.roles, strict=True)
        ]
        positions = list(map(position_of, table.sites))
        self._fibre = lay_backhaul(table.sites, roles, ring_cells, Random(f"topology {options.seed}"))
        self._graph = self._fibre.graph
        for first, second, link in self._graph.edges(data=True):
            link["length_km"] = ROUTE_FACTOR * great_circle_km(positions[first], positions[second])
            link["delay_ms"] = link["length_km"] * options.delay_per_km
        self._hosts = {
            node
            for node, site in enumerate(table.sites)
            if (site.key in hosts if hosts else site.settings.get("levels_gbps", self._role(node) != "cell"))
        }
        self._at_edge, self._in_core = Witness(), Witness()

    def size_links(self, demands: list[Demand], ring_gbps: float, report: Report) -> None:
        """Give each link a speed. A ring carries all its traffic when it is cut at either end."""
        headroom_gbps = 0.0
        for demand in demands:
            route = _route_up(self._fibre, demand.ingress)
            hops = next((hops for hops, node in enumerate(route) if node in self._hosts), len(route) - 1)
            self._at_edge.book(demand, route[: hops + 1], demand.rate_gbps)
            self._in_core.book(demand, route, demand.rate_gbps)
            headroom_gbps = max(headroom_gbps, hops * headroom_for(demand.size, _QUEUES_SHARE * demand.sla_ms))
        load, arriving = self._in_core.load_gbps, Counter[int]()
        for demand, routes in self._in_core.pieces.items():
            arriving.update({route[-1]: demand.rate_gbps for route in routes})
        on_ring = {
            frozenset(hop): load[ring[1], ring[0]] + load[ring[-2], ring[-1]]
            for ring in self._fibre.rings
            for hop in pairwise(ring)
        }
        for first, second, link in self._graph.edges(data=True):
            usual = max(load[first, second], load[second, first])
            most = on_ring.get(frozenset((first, second)), usual)
            if link["layer"] in ("core", "transit"):
                most = max(arriving[first], arriving[second])
            least = ring_gbps if link["layer"] == "access" else max(ring_gbps, BACKBONE_GBPS)
            link["bandwidth_gbps"] = _speed(max(most / self._link_use, usual + headroom_gbps), least)
        self._fibre.level_rings()
        self._tell(report)

    def equip(self, assumptions: Assumptions) -> None:
        """Give each host the levels and prices that the table and the options leave out."""
        options, random = self._options, Random(f"sites {self._options.seed}")
        use = min(MAX_NODE_USE, options.value("max_node_utilisation") or 1)
        whole_gbps = sum(self._in_core.booked_gbps.values())
        made_up: dict[str, list[str]] = {field: [] for field in _MADE_UP_FIELDS}
        for node, site in enumerate(self._sites):
            role = self._role(node)
            if node not in self._hosts:
                site.settings["levels_gbps"] = []
                continue
            tier = TIERS["hub" if role == "cell" else role]
            booked = max(witness.booked_gbps.get(node, 0.0) for witness in (self._at_edge, self._in_core))
            levels = random.choice(tier.levels_gbps)
            factor = max(1, math.ceil((whole_gbps if role == "cloud" else booked) / use / max(levels)))
            drawn = {
                ("levels_gbps", options.levels): [level * factor for level in levels],
                ("fixed_cost", options.fixed_cost): round(random.uniform(*tier.fixed_cost), 2),
                ("unit_cost", options.unit_cost): round(random.uniform(*tier.unit_cost), 2),
            }
            for (field, option), value in drawn.items():
                # A host whose levels are empty was named by --hosts, which overrules the table.
                if option is None and site.settings.get(field, []) == []:
                    site.settings[field] = value
                    made_up[field].append(site.key)
        for field, hosts in made_up.items():
            assumptions.for_hosts(hosts, partial(_made_up_note, field))

    def document(self, report: Report) -> Document:
        """The nodes, links and compute of a snapshot. A site that was promoted says so in its name."""
        draft = TopologyDraft()
        for node, site in enumerate(self._sites):
            if self._role(node) != self._given[node]:
                title = f"made-up {_TITLES[self._role(node)]}"
                site.label = title if site.label in (None, site.key) else f"{site.label}, {title}"
            draft.add_node(site)
        for first, second, link in self._graph.edges(data=True):
            start, end = self._sites[first], self._sites[second]
            draft_link = DraftLink(start.where, start.key, end.key, link["bandwidth_gbps"], directed=False)
            draft.add_link(replace(draft_link, length_km=link["length_km"]))
        document = nodes_and_links(draft, {key: key for key in draft.nodes}, self._options, report)
        return document | {"compute": {"levels_gbps": [], "unit_cost": 1}, "max_utilisation": {"links": self._link_use}}

    def _tell(self, report: Report) -> None:
        graph, rings = self._graph, len(self._fibre.rings)
        for role, title in _TITLES.items():
            if chosen := [self._fibre.name(node) for node in graph if self._role(node) == role != self._given[node]]:
                report(f'Chose {counted(len(chosen), title)}: {some(chosen)}. Name your own in a column "role".')
        if speeds := sorted({link["bandwidth_gbps"] for _, _, link in graph.edges(data=True)}):
            spurs = sum(graph.degree[cell] == 1 for cell in self._fibre.having("cell"))
            core = sum(link["layer"] in ("core", "transit") for _, _, link in graph.edges(data=True))
            report(
                f"Laid {counted(rings, 'ring')}, {counted(spurs, 'spur')} and {counted(core, 'core link')}, at "
                f"{' to '.join(dict.fromkeys(f'{speed:g}' for speed in (speeds[0], speeds[-1])))} Gb/s. Each link is "
                f"{ROUTE_FACTOR:g} times as long as the straight line, and may be {self._link_use:.0%} full."
            )
        slas = {demand.kind: demand.sla_ms for demand in self._at_edge.pieces}
        reached = self._at_edge.slas(graph)
        if late := [kind for kind, sla in slas.items() if reached[kind] > round_up(sla, 0.25)]:
            report(f"warning: some sites may be too far from an edge cloud for the SLA of {some(late)}. Add hubs.")

    def _role(self, node: int) -> Role:
        role: Role = self._graph.nodes[node]["role"]
        return role


def _made_up_note(field: str, hosts: list[str]) -> str:
    return f"Made up {_MADE_UP_FIELDS[field]} at {some(hosts)}. Give your own in a column {quote(field)}."


def _route_up(fibre: Fibre, node: int) -> Route:
    """The route from a site to the top tier."""
    route: Route = (node,)
    while route[-1] in fibre.backhaul:
        route += fibre.backhaul[route[-1]][1:]
    return route


def _speed(needed_gbps: float, least_gbps: float) -> float:
    if needed_gbps <= least_gbps:
        return least_gbps
    return next((speed for speed in _SPEEDS_GBPS if speed >= needed_gbps), round_up(needed_gbps, _SPEEDS_GBPS[-1]))
