"""The single failures that cut a piece, and where it then goes."""

from collections import defaultdict
from itertools import pairwise

from solver.model.errors import quote
from solver.model.plan import Failure, Flow, Piece
from solver.model.snapshot import Snapshot

Loss = tuple[str, ...]
"""A failure as a key: the word `node`, `link` or `risk`, and then its id, or the link's two ends in order."""


class Losses:
    """Tells which single failures cut a path in a snapshot.

    It shares no code with the planners' `Failures`, on purpose.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._risks: dict[Loss, list[Loss]] = defaultdict(list)
        """The shared risks that each node and each link names."""
        self._on_paths: dict[tuple[str, ...], set[Loss]] = {}
        for node in snapshot.nodes:
            if node.risks:
                self._risks["node", node.id] += (("risk", risk) for risk in node.risks)
        for link in snapshot.links:
            if link.risks and link.up:
                self._risks[_of_link(link.source, link.target)] += (("risk", risk) for risk in link.risks)

    def of_node(self, name: str) -> set[Loss]:
        """Returns the failures that take a node down: its own, and those of its shared risks."""
        return {("node", name), *self._risks.get(("node", name), ())}

    def detours(self, piece: Piece) -> dict[Loss, list[str] | None]:
        """For each failure that cuts a piece, returns the path of its first backup that avoids the failure, or None."""
        backups = [(backup.path, self._on(backup.path)) for backup in piece.backups or ()]
        return {loss: next((path for path, cuts in backups if loss not in cuts), None) for loss in self._on(piece.path)}

    def exposing(self, flow: Flow) -> set[Loss]:
        """The failures that cut one of a flow's pieces and all its backups."""
        return {loss for piece in flow.pieces for loss, path in self.detours(piece).items() if path is None}

    def _on(self, path: list[str]) -> set[Loss]:
        """A cached `_cutting`. The flows of an ingress share their paths, and several rules ask for each."""
        if (key := tuple(path)) not in self._on_paths:
            self._on_paths[key] = self._cutting(path)
        return self._on_paths[key]

    def _cutting(self, path: list[str]) -> set[Loss]:
        """Returns the failures that cut a path. One that takes its ingress takes the flow too, and so is left out."""
        single: set[Loss] = {("node", name) for name in path[1:]} | {_of_link(*ends) for ends in pairwise(path)}
        if not (self._risks and path):
            return single
        return single.union(*(self._risks.get(loss, ()) for loss in single)) - self.of_node(path[0])


def _of_link(one: str, other: str) -> Loss:
    return ("link", one, other) if one < other else ("link", other, one)


def loss_of(failure: Failure) -> Loss:
    """Turns a failure, as a plan names it, into a key."""
    if failure.link:
        return _of_link(*failure.link)
    return ("risk", failure.risk) if failure.risk else ("node", failure.node or "")


def loss_name(loss: Loss) -> str:
    """Names a failure for a message, as in `node "a"`."""
    kind, *names = loss
    return f"the link between {' and '.join(map(quote, names))}" if kind == "link" else f"{kind} {quote(names[0])}"
