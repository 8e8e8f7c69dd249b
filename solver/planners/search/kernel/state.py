"""What the compiled search works on: tables of records, which it changes in place and never reallocates.

Each class below is the layout of one record. A field `first_x` with its `last_x` is a half-open range in another table.
The package's docstring explains weights, penalty curves and the energy.
"""

from typing import NamedTuple

from solver.planners.search.kernel.tables import RecordArray

NONE = -1
"""The index that stands for no piece, route, node or pool."""
OFF = 0
"""The first of `SearchState.levels`, which has no capacity and no price."""
JOURNAL_SIZE = 4096
"""The most edits that one move may make, all of which can be undone."""


class PieceState:
    """A slot for one piece of a flow. It is free while `route` is NONE."""

    flow: int
    route: int
    node: int
    member: int
    """Its place in `SearchState.members`."""
    rate: float
    link_latency: float
    """Its path's latency, when the piece was placed or last measured."""
    latency: float
    """Its latency over radio, links and processing, under the present weights."""
    part: float
    """1 / its flow's number of pieces."""
    weight: float
    """μ: what a unit of its latency adds to the objective."""
    bias: float
    """Its weight, divided by an equal part of its flow's weight."""
    momentum: float
    """How fast its weight is changing, and in which direction."""
    need: float
    """In a pool: the headroom with which it would just reach its deadline."""
    previous_route: int
    """With `previous_rate`: what this slot holds in the plan in force, from which it costs to move."""
    previous_rate: float
    best_route: int
    """With `best_rate`: what this slot holds in the best placement seen."""
    best_rate: float


class FlowState:
    """A flow, with its weight and its penalty curve.

    If its links and processing take a time z, its penalty is root_penalty² / (deadline − z).
    """

    ingress: int
    kind: int
    """Its traffic type."""
    pool: int
    """Its type's place among each node's pools, or NONE."""
    rate: float
    size: float
    work: float
    processing_size: float
    move_weight: float
    """What moving a unit of its rate counts for. More in a small flow, which has state to move like any other."""
    count: int
    """The number of its pieces."""
    first_piece: int
    last_piece: int
    first_candidate: int
    last_candidate: int
    weight: float
    """Σμ of its pieces."""
    least_weight: float
    root_weight: float
    """The square root of `weight`."""
    radio_claim: float
    """√(μ·size): a radio's slack is best shared in proportion to these."""
    mean_root_weight: float
    """A moving mean of `root_weight`."""
    deadline: float
    root_penalty: float


class NodeState:
    """A node, with its level and the running sums from which its cost follows.

    Its pieces' penalties add up to base + claim² / (capacity − load − need).
    """

    count: int
    """The number of its pieces."""
    first_member: int
    first_pool: int
    first_level: int
    last_level: int
    top: float
    unit_price: float
    """The least price of a unit of capacity, at any of its levels."""
    overload_factor: float
    """A factor on `SearchTotals.overload_root` for this node. It rises while an overload here persists."""
    level: int
    """Its present level, as an index in `SearchState.levels`."""
    best_level: int
    capacity: float
    """The capacity of that level."""
    load: float
    need: float
    """The headroom with which its pieces would just reach their deadlines."""
    claim: float
    """Headroom beyond the need is best shared in proportion to the pieces' claims. This is their sum."""
    base: float
    """Its pieces' penalties if processing took no time."""
    cost: float
    """Its level's price and its pieces' penalties, when it was last repriced."""
    root_weights: float
    """Σ √(μ·size) of its slices and pools."""
    touched: int
    """1 while `cost` is out of date."""


class PoolState:
    """The pieces of one pooled type on one node.

    In the node's sums they count as one piece, which has the highest of their needs, and all of their claims and
    weights.
    """

    count: int
    need: float
    squared_claim: float
    weight: float


class Level:
    """A level that some node offers."""

    capacity: float
    price: float


class Arc:
    """One direction of a link, with its load."""

    bandwidth: float
    least_headroom: float
    """With less headroom than this, its delay goes on in a straight line, so that an overload is dear but finite."""
    limit: float
    """The most load that a valid plan may put on it."""
    overload_factor: float
    """A factor on `SearchTotals.overload_price` for this arc. It rises while an overload here persists."""
    load: float
    weight: float
    """Σ μ·size of the pieces on it."""
    others_load: float
    others_weight: float
    """With `others_load`: what the other regions add to `load` and `weight`."""


class RouteState:
    """A path to a host."""

    node: int
    first_hop: int
    last_hop: int
    delay: float
    toll: float
    """The price of a unit of rate on it."""


class CandidateHost:
    """A host that a flow may use, and its routes there."""

    node: int
    first_route: int
    last_route: int


class IngressState:
    """An ingress's radio, whose headroom its flows share."""

    slack: float
    """The radio's capacity, less its flows' rates."""
    root_weights: float
    """Σ √(μ·size) of its flows."""
    others: float
    """What flows in other regions add to `root_weights`."""


class TypeState:
    """A traffic type, with its latency and its total weight."""

    sla: float
    allowance: float
    """Its flows' curves allow at least this latency, however quick they are now."""
    weight: float
    """Σμ of its pieces: 1, and more while its SLA binds."""
    most_weight: float
    """At this weight, its SLA counts as broken."""
    momentum: float
    latency: float
    """The root mean square of its pieces' latencies, by weight."""
    usual_latency: float
    """A moving mean of `latency`."""
    others_weight: float
    others_latency: float
    """With `others_weight`: the latency and the weight of its pieces in other regions."""
    mean: float
    worst: float
    """With `mean`: the highest latency of its pieces, and their weighted mean, in the last sweep."""
    counted: float
    partial_sum: float
    """With `counted`: scratch space for the sums of `weights.sweep`."""


class PieceEdit:
    """What a slot held before an edit."""

    piece: int
    route: int
    rate: float
    link_latency: float
    part: float


class LevelEdit:
    """What a node had before an edit."""

    node: int
    level: int
    cost: float


class SearchTotals:
    """All that a run has just one of: counters, sums over the network, prices and the temperature."""

    random: int
    """The state of the random number generator."""
    piece_edits: int
    level_edits: int
    touched: int
    """These three count what is in use of the tables of the same names."""
    energy: float
    """What single moves are judged by: prices, penalty curves and overloads."""
    value: float
    """The objective under the weights, with the price of moved traffic."""
    violations: int
    """Overloads, and SLAs that cannot be met."""
    adopted_value: float
    adopted_violations: int
    """These two are of the placement to which the curves were last fitted."""
    best_value: float
    capacity: float
    """The total of the levels."""
    tolls: float
    over_limits: int
    """The hops on arcs whose load is above their limit."""
    moved: float
    """The weighted rate that has left its previous routes."""
    node_limit: float
    budget: float
    least_capacity: float
    most_capacity: float
    budget_price: float
    """The penalty for each unit by which the total of the levels is outside `least_capacity` to `most_capacity`."""
    least_budget_price: float
    move_price: float
    overload_price: float
    overload_root: float
    """The square root of `overload_price`."""
    escalation: float
    """After each epoch, overloading whatever is overloaded gets dearer by this factor."""
    opening_bonus: float
    temperature: float
    softness: float
    """Scales how far each flow's deadline lies beyond the time that it is allowed."""
    forgetting: float
    """The weight of the newest value in `FlowState.mean_root_weight`."""
    confirming: int
    """Whether a move must also pass on `value`."""
    steady: int
    """Whether curves are fitted to each type's usual latency, and not to its latest."""
    regional: int
    """Whether this state is one region of a network. A region leaves the types' total weights as they are."""


class SearchState(NamedTuple):
    """All tables of one annealing run. Every compiled function takes this as its first argument."""

    pieces: RecordArray[PieceState]
    flows: RecordArray[FlowState]
    nodes: RecordArray[NodeState]
    pools: RecordArray[PoolState]
    levels: RecordArray[Level]
    arcs: RecordArray[Arc]
    routes: RecordArray[RouteState]
    candidates: RecordArray[CandidateHost]
    ingresses: RecordArray[IngressState]
    kinds: RecordArray[TypeState]
    hops: RecordArray[int]
    """The arcs of all routes."""
    members: RecordArray[int]
    """The pieces on each node."""
    touched: RecordArray[int]
    """The nodes whose cost is out of date."""
    piece_edits: RecordArray[PieceEdit]
    level_edits: RecordArray[LevelEdit]
    order: RecordArray[int]
    """The flows to insert next."""
    totals: RecordArray[SearchTotals]
    """One record."""


class PathNode:
    """A node, in the search for paths."""

    first_step: int
    last_step: int
    transit: int
    top: float
    """Its top level, or zero if the flow may not be processed here."""
    arrivals: int
    """Scratch, zero between searches: how many paths have reached it."""


class ArcStep:
    """An arc, in the search for paths."""

    arc: int
    far: int
    length: float
    """What to minimise: its latency under a typical load."""
    idle: float
    """Its latency with no load."""


class Label:
    """A path from the source: that of its parent, and one more arc."""

    node: int
    parent: int
    arc: int
    first_arc: int
    length: float
    idle: float


class PathQuery:
    """What one search for paths is asked, and its counters. `paths.trace` explains the fields."""

    source: int
    width: int
    wanted: float
    horizon: float
    """No path takes longer when idle."""
    effort: int
    labels: int
    queued: int
    found: int
    """These three count what is in use of `labels`, `queue` and `found`."""


class PathGraph(NamedTuple):
    """All tables of the search for paths."""

    path_nodes: RecordArray[PathNode]
    steps: RecordArray[ArcStep]
    labels: RecordArray[Label]
    queue: RecordArray[int]
    """A binary heap of labels, the shortest on top."""
    arrived: RecordArray[int]
    """The labels that have reached each node."""
    found: RecordArray[int]
    """The labels that have reached a host."""
    query: RecordArray[PathQuery]
    """One record."""
