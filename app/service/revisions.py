"""The snapshot that a post leads to, and whether the current plan holds for it."""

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
"""Whether a plan holds and, if that is known, the nodes at which a breach would come from."""


class Revision(ABC):
    may_add_or_remove = True
    """Whether the network may now have other nodes, links, risks, types or ingresses."""

    def __init__(self, split: SplitSnapshot, clocks: Clocks, skipped: list[str]) -> None:
        self.split, self._clocks, self.skipped = split, clocks, skipped
        self.may_report_a_failure = False
        self._traffic = split.traffic_json()
        self.size = split.topology.json_size() + len(self._traffic)

    @cached_property
    def documents(self) -> dict[str, bytes]:
        """What the network must store. The pages of the topology that it has already are left out."""
        documents = {"traffic": pack(self._traffic), "clocks": pack(to_json(self._clocks.tree))}
        return documents | self.split.topology.new_documents()

    @cached_property
    def document(self) -> bytes:
        """The whole snapshot, as a job or a plan stores it."""
        return pack(self.split.to_json())

    @abstractmethod
    def figures(self, network: NetworkRecord) -> SnapshotFigures:
        """`network` is as it stood before the post."""

    @abstractmethod
    def lost_rates(self) -> dict[tuple[str, str], float]: ...

    @abstractmethod
    def judge(self, store: Store, network: NetworkRecord) -> None:
        """Note in `network` whether its plan holds."""

    def judge_applied(self, store: Store, network: NetworkRecord) -> None:
        """The same for the plan that is applied, if that is an older one."""
        if network.applied and network.applied_is_behind:
            network.note_applied_verdict(*self._check(applied_outline(store, network), network.applied.suspects))

    @abstractmethod
    def _check(self, outline: Outline | None, suspects: list[str] | None) -> Verdict:
        """For a plan that held before the post, but for what had changed at the `suspects`."""


def replaced(snapshot: Snapshot) -> Revision:
    return _Whole(snapshot, Clocks.starting_at(snapshot.observed_at), [])


def changed(split: SplitSnapshot, clocks: Clocks, change: Change) -> Revision:
    """It alters `split` and `clocks`. Raises `InputError`."""
    revision: Revision
    if excerpt := excerpt_for(change, split):
        revision = _Patched(split, excerpt, change, clocks)
    else:
        snapshot, skipped = merge_change(split.whole(), change, clocks)
        revision = _Whole(snapshot, clocks, skipped)
    if revision.size > MAX_BYTES:
        raise TooLargeError(f"The change would take the snapshot past {MAX_BYTES // 2**20} MiB. Split the network.")
    return revision


def excerpt_for(change: Change, split: SplitSnapshot) -> Snapshot | None:
    """The part of the snapshot that a change touches, if it can be merged into that part alone."""
    if not _is_local(change, split):
        return None
    return split.excerpt(*_touched(change, split), [ingress.node for ingress in change.ingresses or ()])


def _touched(change: Change, split: SplitSnapshot) -> tuple[list[str], list[Ends]]:
    """The nodes and links that a local change names, be it by their risks."""
    nodes = [node.id for node in change.nodes or ()]
    links = [(link.source, link.target) for link in change.links or ()]
    for members in filter(None, map(split.topology.members, {risk.id: None for risk in change.risks or ()})):
        nodes += members.nodes
        links += members.links
    return list(dict.fromkeys(nodes)), list(dict.fromkeys(links))


def _is_local(change: Change, split: SplitSnapshot) -> bool:
    """Whether it only gives values to nodes, links, risks and ingresses that exist, so that nothing else can break."""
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


class _Whole(Revision):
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


class _Patched(Revision):
    """Merges and judges excerpts, by the same code as the whole, so that a report costs little on a large network."""

    may_add_or_remove = False

    def __init__(self, split: SplitSnapshot, before: Snapshot, change: Change, clocks: Clocks) -> None:
        nodes, links = _touched(change, split)
        after, skipped = merge_change(before, change, clocks)
        split.take(after, nodes)
        super().__init__(split, clocks, skipped)
        self.may_report_a_failure = not Outages(before).include(Outages(after))
        pairs = list(zip(before.ingresses, after.ingresses, strict=True))
        self._strained = {new.node: new for old, new in pairs if not _eases(old, new)}
        self._places = {*nodes, *self._strained, *(source for source, _ in links)}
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
        """That takes no verifying, however many flows share a link."""
        return self._only_rates and all(_within(new, outline.reserves(name)) for name, new in self._strained.items())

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


def _eases(before: Ingress, after: Ingress) -> bool:
    """Whether rates have fallen or stayed, and nothing else has changed. That breaks no plan."""
    return _same_but_for_rates(before, after) and _within(after, before.traffic_gbps)


def _same_but_for_rates(before: Ingress, after: Ingress) -> bool:
    return after.model_copy(update={"traffic_gbps": before.traffic_gbps}) == before


def _within(ingress: Ingress, rates: Mapping[str, float]) -> bool:
    return all(rate <= rates.get(kind, 0.0) for kind, rate in ingress.traffic_gbps.items())
