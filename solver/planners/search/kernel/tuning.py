"""The numbers that steer compiled code. Each is a constant there, so a change takes a new compilation."""

from typing import NamedTuple


class MoveOdds(NamedTuple):
    """How often each move is tried. `open_node` has the rest."""

    relocate: float = 0.24
    exchange: float = 0.42
    split: float = 0.16
    reroute: float = 0.05
    resize: float = 0.05
    move_node: float = 0.04
    close_node: float = 0.015


class MoveTuning(NamedTuple):
    """The choices within moves. Each fraction is a probability."""

    host_is_on: float = 0.85
    """A piece, or part of one, goes to a node that is on."""
    node_joins_another: float = 0.2
    """`move_node` goes to a node that is on."""
    exchange_two: float = 0.3
    """`exchange` displaces two pieces, not one."""
    exchange_swaps: float = 0.75
    """A displaced piece comes here, and does not go on to a third node."""
    split_to_sibling: float = 0.5
    """A split flow shifts traffic between nodes that it already uses."""
    split_at_random: float = 0.25
    """The amount is random, and not the one that balances the two nodes."""
    split_keeps_level: float = 0.6
    """A node is balanced at its present level, and not at a random one."""
    resize_two: float = 0.5
    """`resize` changes a node nearby too."""
    keep_levels: float = 0.3
    """The nodes that a move touched keep their levels, and do not take the best ones."""
    rebalance_anyway: float = 0.2
    """Split flows are rebalanced although the move would be accepted as it is."""
    most_rebalanced: int = 3
    """How many of the nodes that a move touched are rebalanced."""
    opening_tries: int = 8
    """How many pieces from nearby `open_node` looks at."""
    most_pieces: int = 24
    """A node with more is not moved or closed at one go, so that a move's time stays bounded."""
    least_share: float = 1e-4
    """No piece has less of its flow."""


class InsertionTuning(NamedTuple):
    """The numbers that steer greedy insertion."""

    link_fill: float = 0.7
    """A piece takes at most this share of a route's spare bandwidth, if the rest can go elsewhere."""
    least_portion: float = 0.05
    """A flow is not split for less than this share of it, or of the node."""
    most_portion: float = 0.99
    """A flow is not split if more than this share of it fits."""
    later_use: float = 0.8
    """The share of a level's unused capacity that later pieces are expected to pay for."""


class WeightTuning(NamedTuple):
    """The numbers that steer the weights μ, and the penalty curves that are fitted to them."""

    first_sweeps: int = 12
    """The sweeps, or updates of all weights, after the insertion."""
    sweeps: int = 2
    """The sweeps after each epoch."""
    polishing_sweeps: int = 40
    """The most further sweeps, for a placement that may be the best yet or a move that must be confirmed."""
    precision: float = 1e-4
    """The weights are final once the objective is known to this share."""
    confirming_precision: float = 0.3
    """To confirm a move, it is enough to know the objective to this share of the temperature."""
    least_gain: float = 1e-5
    """The share by which a placement must beat the best."""
    acceleration: float = 1.3
    """A weight's step grows by this factor while it keeps its direction."""
    most_momentum: float = 10.0
    """The most that a step is multiplied by in that way."""
    memory: float = 0.03
    """The share of the latest step in a type's usual latency."""
    near_least: float = 1.01
    """A weight within this factor of its least belongs to a piece with latency to spare."""
    spare_weight: float = 1e-6
    """What such a piece's weight counts for in its type's mean latency."""
    most_share: float = 0.9
    """A flow counts as at most this share of its type's weight, or else a lone flow's curve would be flat."""
    least_allowed: float = 0.3
    """A flow's deadline allows at least this share of the time that its links and processing take now."""
    slack: float = 0.1
    """The share of its allowed time by which a flow's deadline lies further out, besides what others could give up."""
    least_time_left: float = 0.03
    """Within this share of the deadline, and beyond it, a curve goes on in a straight line."""


class EpochTuning(NamedTuple):
    """The length of an epoch, and how prices change after each."""

    moves_per_flow: int = 3
    """The moves for each flow in one epoch, after which the weights are revised."""
    budget_price_rise: float = 1.03
    """The factor on the budget's penalty after an epoch that ends over the budget, or away from its target total."""
    budget_price_fall: float = 0.98
    """The factor on that penalty after any other epoch."""
    most_overload_factor: float = 1e9
    """No overload's price rises further than this factor, so that sums keep some precision."""


class PathTuning(NamedTuple):
    """The numbers that steer the search for each flow's first paths."""

    per_host: int = 4
    """The most paths to one host."""
    detour: float = 2.5
    """No path is longer than this factor times the shortest path to the furthest host that is needed."""
    free_steps: int = 60
    """This many steps are taken whatever has been found, so that a flow with few hosts gets its long detours too."""


ODDS, MOVES, INSERTION = MoveOdds(), MoveTuning(), InsertionTuning()
WEIGHTS, EPOCHS, PATHS = WeightTuning(), EpochTuning(), PathTuning()
