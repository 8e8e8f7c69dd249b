"""The entry point of an import: recognises the format of a network's files, and makes a snapshot of them."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from app.formats.documents import parse_json
from app.formats.header import has_header
from app.formats.rates import SINGLE_TYPE
from app.formats.text import Report, decode, ignore
from app.formats.topology import edge_planning
from app.formats.topology.assumptions import Assumptions, has_prices
from app.formats.topology.attributes import LATITUDE, LONGITUDE
from app.formats.topology.completion import Document, complete, keep_cost_unit, node_ids
from app.formats.topology.costs import CostReader
from app.formats.topology.draft import DraftNode, TopologyDraft, counted, report_lookalikes, some
from app.formats.topology.fnss import read_fnss
from app.formats.topology.gexf import read_gexf
from app.formats.topology.gml import read_gml
from app.formats.topology.graphml import read_graphml
from app.formats.topology.ietf import read_ietf
from app.formats.topology.link_ends import find_ends
from app.formats.topology.link_table import END_HEADINGS, read_link_table
from app.formats.topology.markup import declared_encoding
from app.formats.topology.netbox import is_cable_table, read_netbox
from app.formats.topology.network import choose_ids, node_of, nodes_and_links
from app.formats.topology.new_links import NewLinks
from app.formats.topology.node_link import read_node_link
from app.formats.topology.node_table import amend, read_node_table
from app.formats.topology.options import ImportOptions, SourceFormat
from app.formats.topology.pyntm import read_pyntm
from app.formats.topology.quick_count import count_json
from app.formats.topology.sndlib import read_sndlib_native, read_sndlib_xml
from app.formats.topology.traffic import ImportedTraffic, read_traffic_table
from app.formats.trace import MAX_TRACE_BYTES
from app.formats.units import MAX_BARE_GBPS, spelling, tidy
from solver.model.errors import InputError, InputFault, parse, quote
from solver.model.snapshot import Snapshot

_READERS: dict[SourceFormat, tuple[str, Callable[[str, ImportOptions, Report], TopologyDraft]]] = {
    "graphml": ("GraphML", read_graphml),
    "gml": ("GML", read_gml),
    "sndlib-xml": ("SNDlib XML", read_sndlib_xml),
    "sndlib": ("SNDlib's native format", read_sndlib_native),
    "csv": ("a table of links", read_link_table),
    "gexf": ("GEXF", read_gexf),
    "fnss": ("FNSS's XML", read_fnss),
    "pyntm": ("a pyNTM model", read_pyntm),
    "netbox": ("NetBox's cables", read_netbox),
    "ietf": ("an RFC 8345 topology", read_ietf),
}
_SIGNS: dict[SourceFormat, re.Pattern[str]] = {
    "node-link": re.compile(r"\A\s*(?://|/\*|[{\[]\s*[\"'“{}\]/])"),
    "graphml": re.compile(r"<(?:\w{1,20}:)?graphml[\s>]"),
    "gexf": re.compile(r"<(?:\w{1,20}:)?gexf[\s>]"),
    "fnss": re.compile(r"<topology\s+linkdefault"),
    "ietf": re.compile(r"<(?:[\w-]{1,40}:)?(?:network|topology|node|link)-id[\s>]"),
    "pyntm": re.compile(r"^[ \t\"]*INTERFACES[_ ]TABLE[ \t\",;]*$", re.MULTILINE | re.IGNORECASE),
    "sndlib-xml": re.compile(r"<(?:\w{1,20}:)?network[\s>]"),
    "sndlib": re.compile(r"^[ \t]*(?:\?SNDlib|NODES[ \t]*\()", re.MULTILINE),
    "gml": re.compile(r"(?:^|[ \t])graph\s{0,80}\[", re.MULTILINE | re.IGNORECASE),
}
"""What gives each format away near the start of a file. The first that matches wins."""
_JSON_SIGNS: dict[SourceFormat, re.Pattern[str]] = {
    "ietf": re.compile(r'"(?:[\w-]{1,40}:)?(?:source-node|dest-node)"\s*:|"ietf-network(?:-state)?:networks?"\s*:'),
    "netbox": re.compile(r'"(?:a_terminations|termination_a)"\s*:'),
}
"""What shows that a JSON file is not node-link JSON."""
_SIGNS_WITHIN = 20_000
_SNAPSHOT_FIELDS = {"traffic_types", "ingresses", "compute", "cost_weight"}
_PLACES = tuple(replace(axis, required=True) for axis in (LATITUDE, LONGITUDE))
_ONLY_SITES = (
    "this is a table of sites, with no links. Give it as --nodes beside a file of links. Or have links made up, "
    "by `sliceplan generate --sites` or the API's backhaul=true."
)


class File(NamedTuple):
    """The content of a file, and the name by which messages call it."""

    name: str
    data: bytes


def import_network(
    source: Sequence[File],
    options: ImportOptions,
    traffic_file: File | None = None,
    report: Report = ignore,
    nodes_file: File | None = None,
    links_file: File | None = None,
) -> Snapshot:
    """Make a snapshot of a topology and its tables of traffic and nodes, or raise `InputError`.

    `source` is one file, or the three of a Topo4EdgePlanning folder. `report` is told each conversion and default.
    `links_file` is a table that replaces the links of a source that is a snapshot.
    """
    if traffic_file and options.sample_traffic:
        raise InputError("traffic comes from --traffic or from --sample-traffic. Leave one of them out.")
    network: TopologyDraft | Document
    is_folder = len(source) != 1 or (not options.format and _base_name(source[0]) in edge_planning.FILE_NAMES)
    if not is_folder:
        with naming_file(source[0]):
            text = decode(source[0].data, options.encoding or declared_encoding(source[0].data), report)
            network = _read(text, options, report)
    else:
        network = _read_folder(source, options, report)
    new_links = _read_new_links(network, links_file, options, report) if links_file else None
    costs = _cost_reader(network, new_links, options)
    if nodes_file:
        with naming_file(nodes_file):
            _amend(network, decode(nodes_file.data, options.encoding, report), costs, report)
    if links_file and new_links:
        with naming_file(links_file):
            new_links.lay()
    with naming_file(source[0]):
        document, traffic = (
            _from_draft(network, options, report) if isinstance(network, TopologyDraft) else (network, None)
        )
    if traffic and (traffic_file or options.sample_traffic):
        report("Left out the source's demands.")
        traffic = None
    elif traffic and isinstance(network, TopologyDraft):
        _report_demands(network, report)
        report(f"Made each node's outgoing demands one flow of the type {quote(SINGLE_TYPE)}, which enters there.")
    if traffic_file:
        kinds = [kind["id"] for kind in document.get("traffic_types", ())]
        traffic = read_traffic_file(traffic_file, node_ids(document), options, report, kinds)
    keep_cost_unit(document, costs, options, report)
    assumptions = Assumptions()
    if is_folder:
        _note_papers_prices(document, options, assumptions)
    snapshot = complete(document, traffic, options, report, assumptions)
    if links_file and new_links:
        with naming_file(links_file):
            new_links.check(snapshot)
    report_size(snapshot, report)
    return snapshot


def _read_new_links(network: TopologyDraft | Document, file: File, options: ImportOptions, report: Report) -> NewLinks:
    """Read the table that replaces a snapshot's links, and remove the old ones."""
    if isinstance(network, TopologyDraft):
        raise InputError("--links replaces the links of a snapshot, and the source is none. Import the source first.")
    with naming_file(file):
        new_links = NewLinks(network, decode(file.data, options.encoding, report), options, report)
    new_links.clear()
    return new_links


def _cost_reader(network: TopologyDraft | Document, new_links: NewLinks | None, options: ImportOptions) -> CostReader:
    """The reader of the links' prices. They must agree with the unit of cost, as must all that it reads later."""
    if isinstance(network, TopologyDraft):
        costs, own_unit = network.costs, ""
    else:
        costs, own_unit = new_links.costs if new_links else CostReader(), network.get("units", {}).get("cost", "")
    unit = options.cost_unit or own_unit
    try:
        costs.agree(unit, unit)
    except InputError as error:
        where = "--cost-unit:" if options.cost_unit else "--links: the snapshot's unit of cost"
        raise InputError(f"{where} {error}") from None
    return costs


def read_traffic_file(
    file: File, nodes: Collection[str], options: ImportOptions, report: Report, kinds: Collection[str] = ()
) -> ImportedTraffic:
    """Read a table of flows, demands or a trace, whose ingresses must be among `nodes`. It may add to the `kinds`."""
    with naming_file(file):
        text = decode(file.data, options.encoding, report, MAX_TRACE_BYTES)
        return read_traffic_table(text, nodes, options.traffic_unit, report, kinds)


def report_size(snapshot: Snapshot, report: Report) -> None:
    """Report the snapshot's size. This is the last note of every import, which the page relies on."""
    counts = {"node": snapshot.node_ids(), "link": snapshot.links, "ingress": snapshot.ingresses}
    listed = ", ".join(counted(len(entries), noun) for noun, entries in counts.items())
    report(f"The snapshot has {listed} and {counted(len(snapshot.flow_rates()), 'flow')}.")


def _read(text: str, options: ImportOptions, report: Report) -> TopologyDraft | Document:
    kind = options.format or _detect(text)
    if text.lstrip().startswith(("{", "[")):
        count_json(text)
    if kind in _READERS:
        title, reader = _READERS[kind]
        report(f"Read the source as {title}.")
        return reader(text, options, report)
    data = parse_json(text, allow_nan=True)
    if kind == "snapshot" or (not options.format and isinstance(data, dict) and data.keys() & _SNAPSHOT_FIELDS):
        report("Read the source as a snapshot.")
        snapshot = parse(Snapshot, parse_json(text))
        report_lookalikes(sorted(snapshot.node_ids()), "nodes", report)
        return snapshot.to_dict()
    if isinstance(data, dict) and "features" in data and not data.keys() & {"links", "edges"}:
        raise InputError(_ONLY_SITES)
    report("Read the source as node-link JSON.")
    return read_node_link(data, options, report)


def _amend(network: TopologyDraft | Document, text: str, costs: CostReader, report: Report) -> None:
    """Apply a table of nodes to a draft, or to a document that is a snapshot already."""
    draft_nodes = (
        network.nodes
        if isinstance(network, TopologyDraft)
        else {name: DraftNode("", name) for name in node_ids(network)}
    )
    amend(draft_nodes, rows := read_node_table(text, draft_nodes, costs, report))
    if isinstance(network, TopologyDraft):
        return
    listed = {node["id"]: node for node in network.get("nodes", ())}
    listed |= {row.key: listed.get(row.key, {}) | node_of(draft_nodes[row.key], row.key) for row in rows}
    network["nodes"] = list(listed.values())


def _detect(text: str) -> SourceFormat:
    """Recognise a format by the content alone, since file names mislead and standard input has none."""
    start = text[:_SIGNS_WITHIN]
    for kind, sign in _SIGNS.items():
        if sign.search(start):
            dialects = (other for other, sign in _JSON_SIGNS.items() if kind == "node-link" and sign.search(text))
            return next(dialects, kind)
    if is_cable_table(text):
        return "netbox"
    if has_header(text, END_HEADINGS) or find_ends(text):
        return "csv"
    if has_header(text, _PLACES, whole=True):
        raise InputError(_ONLY_SITES)
    first_line = text.lstrip()[:200].partition("\n")[0]
    if "terminationa" in spelling(first_line):
        raise InputError("this export of NetBox's cables names no devices. Export it with the columns Device A and B.")
    raise InputError(
        f"this is not GraphML, GML, JSON, SNDlib or another known format: it starts with {quote(first_line)}. "
        "If it is a table of links, start it with the header source,target,bandwidth_gbps"
    )


def _from_draft(
    draft: TopologyDraft, options: ImportOptions, report: Report
) -> tuple[Document, ImportedTraffic | None]:
    ids = choose_ids(draft, report)
    rates = {ids[key]: {SINGLE_TYPE: tidy(rate)} for key, rate in draft.demands_gbps.items() if rate}
    return nodes_and_links(draft, ids, options, report), ImportedTraffic(rates) if rates else None


def _report_demands(draft: TopologyDraft, report: Report) -> None:
    for note in draft.demand_notes:
        report(note)
    if (peak_gbps := max(draft.demands_gbps.values())) > MAX_BARE_GBPS:
        report(f"warning: {peak_gbps:,.0f} Gb/s start at one node. If that is too much, give the unit: --traffic-unit.")


def _note_papers_prices(document: Document, options: ImportOptions, assumptions: Assumptions) -> None:
    """Note that a Topo4EdgePlanning folder, which has no prices, gets the paper's."""
    if options.unit_cost is None:
        priced = {node["id"] for node in document["nodes"] if "unit_cost" in node}
        assumptions.for_hosts(
            (name for name in node_ids(document) if name not in priced),
            lambda ids: (
                f"Assumed the paper's unit cost of {edge_planning.PAPER_UNIT_COST} at {some(ids)}. "
                "Set your own with --unit-cost."
            ),
        )
    if options.cost_weight is None and not options.cheapest:
        note = f"Assumed the paper's cost weight of {edge_planning.PAPER_COST_WEIGHT}. Set your own with --cost-weight."
        assumptions.add(note, if_=has_prices)


def _read_folder(source: Sequence[File], options: ImportOptions, report: Report) -> Document:
    files = {_base_name(file): file for file in source}
    if missing := [name for name in edge_planning.FILE_NAMES if name not in files]:
        raise InputError(
            f"found no {' or '.join(missing)}. Give one file, or a Topo4EdgePlanning folder with "
            "graph.txt, netw.txt and comp.txt."
        )
    report("Read the source as a Topo4EdgePlanning folder.")
    readers: tuple[Callable[[str], Document], ...] = (
        lambda text: _from_draft(edge_planning.read_graph(text), options, report)[0],
        edge_planning.read_traffic,
        edge_planning.read_compute,
    )
    document: Document = {}
    for name, reader in zip(edge_planning.FILE_NAMES, readers, strict=True):
        with naming_file(files[name]):
            document |= reader(decode(files[name].data, options.encoding, report))
    # What netw.txt says of the graph is checked here, before anything relies on it.
    with naming_file(files["netw.txt"]):
        return parse(Snapshot, document).to_dict()


def _base_name(file: File) -> str:
    return PurePath(file.name).name.lower()


@contextmanager
def naming_file(file: File) -> Iterator[None]:
    """Put the file's name before each fault of an `InputError` that is raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(InputFault((), f"{file.name}: {problem}") for problem in error.problems) from None
