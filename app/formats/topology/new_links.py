"""Replaces a snapshot's links by those of a table, and keeps its sites, traffic and prices."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches

from app.formats.text import Report
from app.formats.topology.assumptions import hosts_in_use
from app.formats.topology.completion import Document, node_ids
from app.formats.topology.draft import DraftNode, counted, some
from app.formats.topology.link_table import read_link_table
from app.formats.topology.netbox import is_cable_table, read_netbox
from app.formats.topology.network import nodes_and_links
from app.formats.topology.options import ImportOptions
from app.formats.units import spelling
from solver.model.errors import InputError, quote
from solver.model.snapshot import Snapshot

_MOST_SUSPECTS = 10
"""Only this many new nodes are searched for a similar name, since each search reads every name in the network."""
_SIMILARITY = 0.7
"""Names at least this alike, by difflib's ratio, may be one name. One wrong letter in four gives 0.75."""
_EXTRAS = {"risks": "shared risks", "unit_cost": "prices", "adjacency_sids": "adjacency SIDs"}


class NewLinks:
    """A table of links that takes the place of the links in `document`.

    The work has three steps. `clear` comes before a table of nodes is applied, so that it can describe the new nodes.
    `lay` comes after it, since delays may follow from its coordinates. `check` judges the finished snapshot.
    """

    def __init__(self, document: Document, text: str, options: ImportOptions, report: Report) -> None:
        self._document, self._options, self._report = document, options, report
        self._table = (read_netbox if is_cable_table(text) else read_link_table)(text, options, report)
        self.costs = self._table.costs
        self._old_links, self._old_nodes = document["links"], node_ids(document)
        self._listed = {node["id"]: node for node in document.get("nodes", ()) if not node.get("waypoint")}
        self._use_ids()
        self._added = [name for name in self._table.nodes if name not in self._old_nodes]

    def clear(self) -> None:
        """Remove the document's links and waypoints, and add the table's new nodes, which have no compute."""
        kept = [self._listed.get(name, {"id": name}) for name in self._old_nodes]
        self._document |= {"links": [], "nodes": kept + [{"id": name, "levels_gbps": []} for name in self._added]}

    def lay(self) -> None:
        """Give the document the table's links. A node takes the table's coordinates only if it has none."""
        nodes, draft = self._document["nodes"], replace(self._table, nodes={})
        for node in nodes:
            own = self._table.nodes.get(node["id"])
            if own and own.position and "latitude" not in node:
                node["latitude"], node["longitude"] = own.position
            position = (node["latitude"], node["longitude"]) if node.keys() >= {"latitude", "longitude"} else None
            draft.add_node(DraftNode(own.where if own else "the snapshot", node["id"], position=position))
        made = nodes_and_links(draft, {name: name for name in draft.nodes}, self._options, self._report)
        linked = {link[end] for link in made["links"] for end in ("source", "target")}
        listed = [node for node in nodes if len(node) > 1 or node["id"] in self._listed or node["id"] not in linked]
        waypoints = [node for node in made["nodes"] if node.get("waypoint")]
        self._document |= {"links": made["links"], "nodes": listed + waypoints}
        self._report(f"Replaced the snapshot's {counted(len(self._old_links), 'link')} by the table's.")

    def check(self, snapshot: Snapshot) -> None:
        """Refuse a snapshot in which traffic has no link and no compute, and report what else may be a slip."""
        degrees = Counter(end for link in snapshot.links for end in (link.source, link.target))
        hosts, unlinked = hosts_in_use(snapshot), [name for name in self._old_nodes if not degrees[name]]
        loaded = {ingress for ingress, _ in snapshot.flow_rates()}
        if stranded := [name for name in unlinked if name in loaded and name not in hosts]:
            cure = "Add the missing links, since the table replaces all of the snapshot's."
            if typed := _nearest(stranded[0], self._added):
                cure = f"If {quote(typed)} at {self._where(typed)} means {quote(stranded[0])}, correct it. {cure}"
            count = counted(len(stranded), "node")
            raise InputError(f"no link reaches {count} with traffic: {some(stranded)}. {cure}")
        if unlinked:
            self._report(f"warning: no link reaches {counted(len(unlinked), 'node')}: {some(unlinked)}.")
        self._report_misspellings(degrees, unlinked)
        if routers := [name for name in self._added if name not in hosts]:
            self._report(
                f"Added {counted(len(routers), 'node')} with no compute: {some(routers)}. "
                "To give a node compute, list its levels in --nodes."
            )
        cap = snapshot.max_utilisation.links if snapshot.max_utilisation else None
        if cap and not self._options.max_link_utilisation:
            self._report(
                f"Kept the snapshot's rule that a link may be {100 * cap:g}% full. "
                "Set your own with --max-link-utilisation."
            )
        for field, words in _EXTRAS.items():
            had = any(link.get(field) for link in self._old_links)
            if had and not any(getattr(link, field) for link in snapshot.links):
                self._report(f"warning: the old links had {words}, and the new ones have none. Add a column for them.")

    def _use_ids(self) -> None:
        """Let the table call a node by its name in place of its id, if no other node has that name."""
        uses = Counter(node.get("name") for node in self._listed.values())
        ids = {
            name: key
            for key, node in self._listed.items()
            if (name := node.get("name")) in self._table.nodes and uses[name] == 1 and name not in self._old_nodes
        }
        if ids:
            self._report(f"Found {counted(len(ids), 'node')} by name, and not by id: {some(ids)}.")
            self._table.nodes = {ids.get(key, key): node for key, node in self._table.nodes.items()}
            for link in self._table.links:
                link.source, link.target = ids.get(link.source, link.source), ids.get(link.target, link.target)

    def _report_misspellings(self, degrees: Counter[str], unlinked: Collection[str]) -> None:
        """Warn of each new node that may be an old one, misspelt.

        Real ids are often alike, as LDS014 and LDS015 are. So a similar name counts only if the new node is a dead
        end, which a router seldom is, or if the old node has lost all its links.
        """
        by_spelling = {spelling(name): name for name in self._old_nodes}
        suspects = sorted(self._added, key=lambda name: (spelling(name) not in by_spelling, degrees[name]))
        for name in suspects[:_MOST_SUSPECTS]:
            candidates = self._old_nodes if degrees[name] <= 1 else unlinked
            if meant := by_spelling.get(spelling(name)) or _nearest(name, candidates):
                self._report(
                    f"warning: {quote(name)}, at {self._where(name)} of the links, is a new node. "
                    f"Did you mean {quote(meant)}?"
                )

    def _where(self, name: str) -> str:
        return self._table.nodes[name].where


def _nearest(name: str, others: Collection[str]) -> str | None:
    by_spelling = {spelling(other): other for other in others}
    matches = get_close_matches(spelling(name), by_spelling, n=1, cutoff=_SIMILARITY)
    return by_spelling[matches[0]] if matches else None
