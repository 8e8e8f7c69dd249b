"""The limits on a network's size, checked as its links are met."""

from collections.abc import Hashable

from solver.model.snapshot import MAX_LINKS, MAX_NODES

TOO_MANY_NODES = f"more nodes than the limit of {MAX_NODES:,}. Split the network."
TOO_MANY_LINKS = f"more links than the limit of {MAX_LINKS:,}. Split the network."


class SizeTally:
    """Counts the fewest nodes and links that a snapshot can have, as a file's links are met.

    All links between two nodes count as one, since they may be a bundle. A link from a node to itself does not count.
    """

    def __init__(self) -> None:
        self._nodes: dict[Hashable, int] = {}
        self._pairs: set[int] = set()
        self._rows = 0

    def add_link(self, source: Hashable, target: Hashable) -> str | None:
        """Count a link. Return the refusal if it passes a limit, and otherwise None."""
        nodes = self._nodes
        first, second = nodes.setdefault(source, len(nodes)), nodes.setdefault(target, len(nodes))
        if len(nodes) > MAX_NODES:
            return TOO_MANY_NODES
        if first != second:
            # One number for the pair takes far less memory than a tuple.
            self._pairs.add(first * MAX_NODES + second if first < second else second * MAX_NODES + first)
        self._rows += 1
        # A file may list each direction of a link.
        return TOO_MANY_LINKS if len(self._pairs) > MAX_LINKS or self._rows > 2 * MAX_LINKS else None
