"""The snapshot that a post leads to, and whether the current plan holds for it.

A report that only gives values to existing nodes, links and ingresses is cheap. It is merged into an excerpt of the
snapshot, and only as much of the plan is verified as settles the verdict. Rates that fall break nothing. Nor do rates
within what the plan reserves, while nothing else has changed since the plan was made. Otherwise the flows at the change
are verified, and then those that share their links.

Three things cost up to as much as a whole snapshot: a change that adds or removes an entry or alters another field, a
change that reaches most flows, and each report while it is not known where the plan is broken.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

from pydantic_core import to_json

from app.errors import TooLargeError
from app.records.networks import NetworkRecord, SnapshotFigures
from app.records.outline import Outline
from app.store.connection import Store, pack
from app.store.plans import applied_outline, current_document, current_outline, unpack_plan
from app.store.split_snapshot import SplitSnapshot
from app.store.topology import Ends
from solver.model.change import merge_change
from solver.model.clocks import Clocks
from solver.model.fields import NO_TRAFFIC_GBPS
from solver.model.outages import Outages
from solver.model.partial import Change
from solver.model.plan import Plan
from solver.model.snapshot import MAX_BYTES, Ingress, Snapshot
from solver.verifier import meets_sla

_LISTS = {"nodes", "links", "risks", "ingresses"}
_STRUCTURAL = {"directed", "risks", "waypoint"}
"""These fields of an entry decide what other changes may name."""

Verdict = tuple[bool, set[str] | None]
"""Whether a plan holds, and the only nodes at which it may be broken. Those are None if they are not known."""


class Revision(ABC):
    """A network's snapshot as one post leaves it, ready to be stored and to have plans judged against it."""

    may_add_or_remove = True
    """Whether the network may now have other nodes, links, risks, types or ingresses."""

    def __init__(self, split: SplitSnapshot, clocks: Clocks, skipped: list[str]) -> None:
        self.split, self._clocks, self.skipped = split, clocks, skipped
        self.may_report_a_failure = False
        self._traffic = split.traffic_json()
        self.size = split.topology.json_size() + len(self._traffic)

    @cached_property
    def documents(self) -> dict[str, bytes]:
        """The documents that the network must store. Pages of the topology that are unchanged are left out."""
        documents = {"traffic": pack(self._traffic), "clocks": pack(to_json(self._clocks.tree))}
        return documents | self.split.topology.new_documents()

    @cached_property
    def document(self) -> bytes:
        """The whole snapshot, as a job or a plan stores it."""
        return pack(self.split.to_json())

    @abstractmethod
    def figures(self, network: NetworkRecord) -> SnapshotFigures:
        """Return the new snapshot's counts and totals. `network` is as it stood before the post."""

    @abstractmethod
    def lost_rates(self) -> dict[tuple[str, str], float]:
        """Return the rate of each flow whose ingress is down, by ingress and traffic type."""

    @abstractmethod
    def judge(self, store: Store, network: NetworkRecord) -> None:
        """Note in `network` whether its plan holds."""

    def judge_applied(self, store: Store, network: NetworkRecord) -> None:
        """Note in `network` whether the applied plan holds, if that is older than the current one."""
        if network.applied and network.applied_is_behind:
            network.note_applied_verdict(*self._check(applied_outline(store, network), network.applied.suspects))

    @abstractmethod
    def _check(self, outline: Outline | None, suspects: list[str] | None) -> Verdict:
        """Judge a plan that, before the post, was known to hold everywhere but at the nodes in `suspects`."""


def revision_from_snapshot(snapshot: Snapshot) -> Revision:
    """Return the revision that a whole posted snapshot leads to."""
    return _WholeRevision(snapshot, Clocks.starting_at(snapshot.observed_at), [])


def revision_from_change(split: SplitSnapshot, clocks: Clocks, change: Change) -> Revision:
    """Return the revision that a change leads to, or raise `InputError`. This alters `split` and `clocks`."""
    revision: Revision
    if excerpt := excerpt_for(change, split):
        revision = _PatchedRevision(split, excerpt, change, clocks)
    else:
        snapshot, skipped = merge_change(split.whole(), change, clocks)
        revision = _WholeRevision(snapshot, clocks, skipped)
    if revision.size > MAX_BYTES:
        raise TooLargeError(f"The change would take the snapshot past {MAX_BYTES // 2**20} MiB. Split the network.")
    return revision


def excerpt_for(change: Change, split: SplitSnapshot) -> Snapshot | None:
    """The part of the snapshot that a change touches, if it can be merged into that part alone."""
    if not _is_local(change, split):
        return None
    return split.excerpt(*_touched(change, split), [ingress.node for ingress in change.ingresses or ()])


def _touched(change: Change, split: SplitSnapshot) -> tuple[list[str], list[Ends]]:
    """Return the nodes and links that a local change names, directly or through a shared risk."""
    nodes = [node.id for node in change.nodes or ()]
    links = [(link.source, link.target) for link in change.links or ()]
    for members in filter(None, map(split.topology.members, {risk.id: None for risk in change.risks or ()})):
        nodes += members.nodes
        links += members.links
    return list(dict.fromkeys(nodes)), list(dict.fromkeys(links))


def _is_local(change: Change, split: SplitSnapshot) -> bool:
    """Whether a change only gives values to nodes, links, shared risks and ingresses that exist.

    Such a change cannot make the rest of the snapshot invalid.
    """
    given = change.model_fields_set - {"observed_at"}
    if not given <= _LISTS or any(getattr(change, field) is None for field in given):
        return False
    if "observed_at" in change.model_fields_set and change.observed_at is None:
        return False
    nodes, links, ingresses = change.nodes or [], change.links or [], change.ingresses or []
    return (
        not any(entry.remove or _STRUCTURAL & entry.model_fields_set for entry in (*nodes, *links, *ingresses))
        and all(ingress.node in split.ingresses for ingress in ingresses)
        and all(split.topology.has_link(link.source, link.target) for link in links)
        and all(split.topology.members(risk.id) for risk in change.risks or ())
        and all(split.has_node(node.id) for node in nodes)
    )


class _WholeRevision(Revision):
    """A revision that was parsed whole, and against which plans are verified whole."""

    def __init__(self, snapshot: Snapshot, clocks: Clocks, skipped: list[str]) -> None:
        super().__init__(SplitSnapshot.of(snapshot.to_dict()), clocks, skipped)
        self._snapshot, self.may_report_a_failure = snapshot, bool(Outages(snapshot).elements)

    def figures(self, network: NetworkRecord) -> SnapshotFigures:
        return SnapshotFigures.of(self._snapshot)

    def lost_rates(self) -> dict[tuple[str, str], float]:
        return self._snapshot.lost_rates()

    def judge(self, store: Store, network: NetworkRecord) -> None:
        plan = current_document(store, network)
        network.note_verdict(plan is not None and meets_sla(self._snapshot, unpack_plan(plan)))

    def _check(self, outline: Outline | None, suspects: list[str] | None) -> Verdict:
        return outline is not None and all(meets_sla(self._snapshot, whole) for whole in outline.around(None)), None


class _PatchedRevision(Revision):
    """A revision for which only excerpts are merged and verified, so that a report is cheap on a large network."""

    may_add_or_remove = False

    def __init__(self, split: SplitSnapshot, before: Snapshot, change: Change, clocks: Clocks) -> None:
        nodes, links = _touched(change, split)
        after, skipped = merge_change(before, change, clocks)
        split.take(after, nodes)
        super().__init__(split, clocks, skipped)
        self.may_report_a_failure = not Outages(before).include(Outages(after))
        pairs = list(zip(before.ingresses, after.ingresses, strict=True))
        self._worsened = {new.node: new for old, new in pairs if not _only_lowers_rates(old, new)}
        self._places = {*nodes, *self._worsened, *(source for source, _ in links)}
        same_topology = (before.nodes, before.links) == (after.nodes, after.links)  # A pull repeats each link's state.
        self._only_rates = same_topology and all(_same_but_for_rates(old, new) for old, new in pairs)

    def figures(self, network: NetworkRecord) -> SnapshotFigures:
        if (before := network.snapshot) is None:  # The store has evicted the record.
            return SnapshotFigures.of(self.split.whole())
        ingresses, down = self.split.ingresses, self.split.topology.down_nodes
        figures = SnapshotFigures.of(self.split.excerpt((), (), ()))
        figures.nodes, figures.links, figures.ingresses = before.nodes, before.links, len(ingresses)
        rates = (
            rate for name, entry in ingresses.items() if name not in down for rate in entry["traffic_gbps"].values()
        )
        figures.traffic_gbps = sum(rate for rate in rates if rate > NO_TRAFFIC_GBPS)
        return figures

    def lost_rates(self) -> dict[tuple[str, str], float]:
        down = self.split.topology.down_nodes
        return self.split.excerpt((), (), [name for name in self.split.ingresses if name in down]).lost_rates()

    def judge(self, store: Store, network: NetworkRecord) -> None:
        outline = current_outline(store, network)
        if outline and network.within_reserves and self._is_reserved(outline):
            network.note_verdict(True, within_reserves=True)
        else:
            network.note_verdict(*self._check(outline, network.suspects))

    def _is_reserved(self, outline: Outline) -> bool:
        """Whether only rates have changed, each within what the plan reserves. Then nothing needs verifying."""
        return self._only_rates and all(_within(new, outline.reserves(name)) for name, new in self._worsened.items())

    def _check(self, outline: Outline | None, suspects: list[str] | None) -> Verdict:
        if outline is None:
            return False, None
        places = None if suspects is None else self._places.union(suspects)
        return all(self._holds(part, places) for part in outline.around(places)), places

    def _holds(self, plan: Plan, places: set[str] | None) -> bool:
        paths = [piece.path for flow in plan.flows for piece in flow.pieces]
        excerpt = self.split.excerpt(
            {*(node.id for node in plan.nodes), *(name for path in paths for name in path)},
            {hop for path in paths for hop in pairwise(path)},
            self.split.ingresses if places is None else {*places, *(flow.ingress for flow in plan.flows)},
        )
        return meets_sla(excerpt, plan)


def _only_lowers_rates(before: Ingress, after: Ingress) -> bool:
    """Whether rates have fallen or stayed, and nothing else has changed. That breaks no plan."""
    return _same_but_for_rates(before, after) and _within(after, before.traffic_gbps)


def _same_but_for_rates(before: Ingress, after: Ingress) -> bool:
    return after.model_copy(update={"traffic_gbps": before.traffic_gbps}) == before


def _within(ingress: Ingress, rates: Mapping[str, float]) -> bool:
    return all(rate <= rates.get(kind, 0.0) for kind, rate in ingress.traffic_gbps.items())
