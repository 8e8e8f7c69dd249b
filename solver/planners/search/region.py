"""Cuts some hosts and their flows out of the search's state, to be annealed by themselves, and puts them back.

A region sees the others as they were when it was cut out: as load on its links, as claims on its radios, and as weight
in its traffic types.
"""

import math
from collections.abc import Iterator

import numpy as np

from solver.planners.search import entries
from solver.planners.search.kernel.state import (
    NONE,
    Arc,
    FlowState,
    IngressState,
    PieceState,
    SearchState,
    SearchTotals,
    TypeState,
)
from solver.planners.search.kernel.tables import RecordArray
from solver.planners.search.rows import blank_like, copy_of, put_rows, rows_of
from solver.problem.arrays import Flags, Floats, Ints, spans, total_by

_COOLING_FIELDS = "temperature", "opening_bonus", "softness", "overload_root", "overload_price", "budget_price"
"""The totals that change as a run cools. After a round, the whole takes their mean over the regions."""
_BATCH_SHARES = 0.6, 0.6, 0.6, 1.0
"""A region anneals in batches, each of which makes this share of the epochs that are left."""


class Region:
    """A set of hosts with the flows on them, which one thread anneals while the rest of the network stands still."""

    def __init__(self, whole: SearchState, hosts: Flags, flows: Flags, random: np.random.Generator) -> None:
        """These hosts have all pieces of these flows, and no others."""
        self.whole, self.hosts, self._seed = whole, hosts, random.integers(2**63)
        self.flows, self.slots = np.flatnonzero(flows), np.flatnonzero(flows[whole.pieces["flow"]])
        self.kinds: Ints = np.unique(whole.flows["kind"][self.flows])
        self.own: SearchState | None = None
        """The region's own state, once it has begun to anneal."""

    def anneal(self, epochs: int, step: Floats) -> Iterator[None]:
        """Anneals a copy of the region, and changes nothing in the whole.

        It yields after ever shorter batches, so that the cores can share out the regions and all end at about the same
        time.
        """
        self.own = self._cut_out()
        for share in _BATCH_SHARES:
            entries.anneal(self.own, done := int(share * epochs), *step.tolist())
            epochs -= done
            yield

    def _cut_out(self) -> SearchState:
        """The region as a state of its own. Nodes, arcs and routes keep their numbers, and the rest is renumbered."""
        whole = self.whole
        flows, pieces = rows_of(whole.flows, self.flows), rows_of(whole.pieces, self.slots)
        flows["first_piece"], flows["last_piece"] = spans(flows["last_piece"] - flows["first_piece"])
        flows["kind"] = np.searchsorted(self.kinds, flows["kind"])
        ingresses, flows["ingress"] = np.unique(flows["ingress"], return_inverse=True)
        pieces["flow"] = np.searchsorted(self.flows, pieces["flow"])
        candidates = np.flatnonzero(self.hosts[whole.candidates["node"]])
        for end in "first_candidate", "last_candidate":
            flows[end] = np.searchsorted(candidates, flows[end])
        placed, members = np.flatnonzero(pieces["route"] != NONE), blank_like(whole.members)
        members[pieces["member"][placed]] = placed
        return whole._replace(
            pieces=pieces,
            flows=flows,
            nodes=copy_of(whole.nodes),
            pools=copy_of(whole.pools),
            arcs=self._arcs(flows, rows_of(pieces, placed)),
            candidates=rows_of(whole.candidates, candidates),
            ingresses=self._ingresses(flows, ingresses),
            kinds=self._kinds(flows),
            members=members,
            touched=blank_like(whole.touched),
            piece_edits=blank_like(whole.piece_edits),
            level_edits=blank_like(whole.level_edits),
            totals=self._totals(),
        )

    def _arcs(self, flows: RecordArray[FlowState], pieces: RecordArray[PieceState]) -> RecordArray[Arc]:
        arcs, routes = copy_of(self.whole.arcs), rows_of(self.whole.routes, pieces["route"])
        lengths = routes["last_hop"] - routes["first_hop"]
        hops = np.repeat(routes["first_hop"] - spans(lengths)[0], lengths) + np.arange(lengths.sum())
        arc, weight = np.asarray(self.whole.hops)[hops], (flows["weight"] * flows["size"])[pieces["flow"]]
        for name, own in ("load", pieces["rate"]), ("weight", weight * pieces["part"]):
            arcs[f"others_{name}"] = np.maximum(arcs[name] - total_by(arc, np.repeat(own, lengths), len(arcs)), 0.0)
        return arcs

    def _ingresses(self, flows: RecordArray[FlowState], used: Ints) -> RecordArray[IngressState]:
        ingresses = rows_of(self.whole.ingresses, used)
        own = total_by(flows["ingress"], flows["radio_claim"], 0)
        ingresses["others"] = np.maximum(ingresses["root_weights"] - own, 0.0)
        return ingresses

    def _kinds(self, flows: RecordArray[FlowState]) -> RecordArray[TypeState]:
        kinds, everyone = rows_of(self.whole.kinds, self.kinds), self.whole.flows
        own, whole = (total_by(some["kind"], some["weight"], 0) for some in (flows, everyone))
        kinds["others_weight"] = kinds["weight"] * np.maximum(1 - own / whole[self.kinds], 0.0)
        kinds["others_latency"] = kinds["usual_latency"]
        return kinds

    def _totals(self) -> RecordArray[SearchTotals]:
        """The region's totals. It has its share of the budget, and keeps no best placement."""
        totals, capacity = copy_of(self.whole.totals), self.whole.nodes["capacity"][self.hosts].sum()
        for name in "least_capacity", "most_capacity":
            totals[name] *= capacity / totals["capacity"]
        totals["capacity"], totals["random"], totals["regional"] = capacity, self._seed, True
        totals["best_value"] = -math.inf
        return totals

    def put_back(self, own: SearchState) -> None:
        """Copies the region's pieces, nodes and weights from its own state into the whole."""
        whole, pieces, hosts = self.whole, own.pieces, np.flatnonzero(self.hosts)
        pieces["flow"] = self.flows[pieces["flow"]]
        put_rows(whole.pieces, self.slots, pieces)
        put_rows(whole.nodes, hosts, rows_of(own.nodes, hosts))
        for name in "count", "weight", "mean_root_weight", "deadline", "root_penalty":
            whole.flows[name][self.flows] = own.flows[name]
        placed = pieces["route"] != NONE
        whole.members[pieces["member"][placed]] = self.slots[placed]


def merge(whole: SearchState, regions: list[Region]) -> None:
    """Puts the annealed regions back, always in the same order, and makes one epoch on the whole network.

    That epoch's moves come before the weights are revised, and so clear any link that two regions have filled at once.
    """
    done = [(region, region.own) for region in regions if region.own]
    if not done:
        return
    latency, weight = np.zeros((2, len(whole.kinds)))
    for region, own in done:
        region.put_back(own)
        usual_weight = total_by(own.flows["kind"], own.flows["mean_root_weight"] ** 2, 0)
        latency[region.kinds] += usual_weight * own.kinds["usual_latency"]
        weight[region.kinds] += usual_weight
    for name in _COOLING_FIELDS:
        whole.totals[name] = np.mean([own.totals[name] for _, own in done])
    whole.arcs["load"] = whole.arcs["weight"] = 0.0
    entries.reprice(whole)
    entries.anneal(whole, 1, 1.0, 1.0, 1.0)
    np.divide(latency, weight, out=whole.kinds["usual_latency"], where=weight > 0)
