"""What the compiled search works on: tables of records, which it changes in place and never reallocates.

Each class below is the layout of one record. A field `first_x` with its `last_x` is a half-open range in another table.
"""

from typing import NamedTuple

from solver.planners.search.kernel.tables import RecordArray

NONE = -1
OFF = 0
"""The first of `SearchState.levels`, which has no capacity and no price."""
JOURNAL_SIZE = 4096


class PieceState:
    """A slot for one piece of a flow. It is free while `route` is NONE."""

    flow: int
    route: int
    node: int
    member: int
    """Its place in `SearchState.members`."""
    rate: float
    link_latency: float
    """Of its path, when it was placed or last measured."""
    latency: float
    """Radio, links and processing, under the present weights."""
    part: float
    """1 / its flow's number of pieces."""
    weight: float
    """μ: what a unit of its latency adds to the objective."""
    bias: float
    """Its weight, over an equal part of its flow's."""
    momentum: float
    """How fast its weight is changing, and in which direction."""
    need: float
    """In a pool: the headroom with which it would just reach its deadline."""
    previous_route: int
    """The slot in the plan in force, from which it costs to move."""
    previous_rate: float
    best_route: int
    """The slot in the best placement seen."""
    best_rate: float


class FlowState:
    """If its links and processing take a time z, its penalty is root_penalty² / (deadline − z)."""

    ingress: int
    kind: int
    pool: int
    """Its type's place among each node's pools, or NONE."""
    rate: float
    size: float
    work: float
    processing_size: float
    move_weight: float
    """What moving a unit of its rate counts for. More in a small flow, which has state to move like any other."""
    count: int
    """Of its pieces."""
    first_piece: int
    last_piece: int
    first_candidate: int
    last_candidate: int
    weight: float
    """Σμ of its pieces."""
    least_weight: float
    root_weight: float
    radio_claim: float
    """√(μ·size): a radio's slack is best shared in proportion to these."""
    mean_root_weight: float
    """A moving mean of `root_weight`."""
    deadline: float
    root_penalty: float


class NodeState:
    """Its pieces' penalties add up to base + claim² / (capacity − load − need)."""

    count: int
    """Of its pieces."""
    first_member: int
    first_pool: int
    first_level: int
    last_level: int
    top: float
    unit_price: float
    """The least price of a unit of capacity, at any of its levels."""
    stiffness: float
    """Scales `SearchTotals.overload_root` here."""
    level: int
    best_level: int
    capacity: float
    """Of `level`."""
    load: float
    need: float
    """The headroom with which its pieces would just reach their deadlines."""
    claim: float
    """Headroom beyond the need is best shared in proportion to the pieces' claims. This is their sum."""
    base: float
    """Its pieces' penalties if processing took no time."""
    cost: float
    """Its level's price and its pieces' penalties, when it was last settled."""
    root_weights: float
    """Σ √(μ·size) of its slices and pools."""
    touched: int


class PoolState:
    """In its node's sums it counts as one piece: with the highest need of its own, and all their claims and weights."""

    count: int
    need: float
    squared_claim: float
    weight: float


class Level:
    capacity: float
    price: float


class Arc:
    bandwidth: float
    least_headroom: float
    """With less, its delay goes on in a straight line, so that an overload is dear but finite."""
    limit: float
    """More load is invalid."""
    stiffness: float
    """Scales `SearchTotals.overload_price` here."""
    load: float
    weight: float
    """Σ μ·size of the pieces on it."""
    others_load: float
    others_weight: float
    """What other regions add to those two."""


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
    slack: float
    root_weights: float
    """Σ √(μ·size) of its flows."""
    others: float
    """What other regions add to that."""


class TypeState:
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
    """A moving mean of that."""
    others_weight: float
    others_latency: float
    """Of its pieces in other regions."""
    mean: float
    worst: float
    counted: float
    partial_sum: float
    """These two are scratch."""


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
    random: int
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
    """For each unit of capacity outside those two."""
    least_budget_price: float
    move_price: float
    overload_price: float
    overload_root: float
    """Its square root."""
    insistence: float
    """After each epoch, whatever is overloaded gets this much dearer. At 1, nothing does."""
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
    """Whether this is one region of a network. The types' total weights are then not its to change."""


class SearchState(NamedTuple):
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


class Stop:
    """A node, in the search for paths."""

    first_step: int
    last_step: int
    transit: int
    top: float
    """Zero unless the flow may be processed here."""
    arrivals: int
    """Scratch, zero between searches: how many paths have reached it."""


class ArcStep:
    """An arc, in the search for paths."""

    arc: int
    far: int
    length: float
    """What to minimise: its latency under a typical load."""
    idle: float
    """Its latency under none."""


class Label:
    """A path from the source: that of its parent, and one more arc."""

    node: int
    parent: int
    arc: int
    first_arc: int
    length: float
    idle: float


class PathQuery:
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
    stops: RecordArray[Stop]
    steps: RecordArray[ArcStep]
    labels: RecordArray[Label]
    queue: RecordArray[int]
    """A binary heap of labels, the shortest on top."""
    arrived: RecordArray[int]
    """The labels that have reached each node."""
    found: RecordArray[int]
    """Those that have reached a host."""
    query: RecordArray[PathQuery]
    """One record."""
