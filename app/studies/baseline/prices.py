"""What a snapshot charges for nodes and links."""

from collections.abc import Sequence

from solver import Snapshot
from solver.model.snapshot import Node
from solver.verifier.audit import Hop


class SlotPrices:
    """The prices of nodes and links in `snapshot`. A link's *toll* is its price for each Gb/s of load.

    A link that an event has removed keeps its toll from `usual`.
    """

    def __init__(self, snapshot: Snapshot, usual: Snapshot) -> None:
        self._compute, self._nodes = snapshot.compute, {node.id: node for node in snapshot.nodes}
        self.tolls: dict[Hop, float] = {
            hop: link.unit_cost for link in (*usual.links, *snapshot.links) for hop in link.directions
        }

    def of_node(self, name: str) -> tuple[float, float]:
        """A node's fixed cost and its unit cost."""
        usual, own = self._compute, self._nodes.get(name, self._compute)
        fixed = usual.fixed_cost if own.fixed_cost is None else own.fixed_cost
        return fixed, usual.unit_cost if own.unit_cost is None else own.unit_cost


def at_mean_prices(snapshot: Snapshot, tariffs: Sequence[tuple[SlotPrices, float]], transit_share: float) -> Snapshot:
    """A copy of the snapshot at the tariffs' mean prices, each tariff weighed by its share of the time.

    Each toll is also multiplied by `transit_share`.
    """
    listed, nodes = {node.id: node for node in snapshot.nodes}, []
    for name in sorted(snapshot.node_ids()):
        fixed, unit = (sum(prices.of_node(name)[part] * share for prices, share in tariffs) for part in (0, 1))
        nodes.append((listed.get(name) or Node(id=name)).model_copy(update={"fixed_cost": fixed, "unit_cost": unit}))
    links = []
    for link in snapshot.links:
        toll = sum(prices.tolls[link.source, link.target] * share for prices, share in tariffs)
        links.append(link.model_copy(update={"unit_cost": toll * transit_share}))
    return snapshot.model_copy(update={"nodes": nodes, "links": links})
