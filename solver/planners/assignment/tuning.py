"""The numbers that steer the assignment planner."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssignmentTuning:
    work_share: float = 0.37
    """Of the time granted, for choosing levels."""
    round_shares: tuple[float, ...] = 0.2, 0.6, 0.2
    """Of that work, for each round. Each round starts from the loads and radio slices that the last one left."""

    many_sites: int = 50
    first_caution: float = 1e-3
    """With more sites, needs count this share more from the start, or else whole flows would overfill one of them."""
    caution: float = 3e-3
    """After a round with no valid solution, needs count this share more when levels are chosen; then thrice that."""

    lumpy: float = 7e-3
    """With a flow's least headroom above this share of a site in use, on average, one round is all."""
    full_link: float = 0.95
    """Of its limit: only such a link counts as scarce."""

    first_fit_sites: int = 10
    """So many of the nearest, and of the cheapest."""
    first_fit_headroom: float = 1.25
    """It books this many times the headroom that idle links would need."""
    first_fit_opening: float = 0.1
    """A site that is off counts this share of its lowest level's price more."""
    relieved_to: float = 0.99
    """Of its top level: what a site keeps when a rounding has failed. The flows that leave slow the others."""

    cluster_spread: float = 0.01
    least_clusters: int = 50
    clusters_per_site: float = 2.0
    """These two limit the number of clusters."""
    relaxation_work_s: float = 1.0
    """The most for the Lagrangian relaxation that shows which sites are promising."""

    least_use: float = 0.1
    """A site that is on this often in it starts on."""

    sites_at_once: int = 16
    """With no more sites than this, or no more columns than the next number, one program decides them all."""
    columns_at_once: int = 1250
    pooled_column: float = 3.0
    """A pooled column counts as so many more, since its pool makes the program that much slower."""
    open_sites: tuple[int, int] = 2, 5
    """A neighbourhood has from so many to so many sites that are on."""
    closed_sites: tuple[int, int] = 4, 9
    outlets: int = 2
    """And so many of the further sites that their clients use."""
    program_work_s: float = 0.4
    program_gap: float = 1e-4
    """Of the objective, shared out between the neighbourhoods that cover the network."""
    patience: int = 5
    """Each site that is on is the centre of so many neighbourhoods with no gain, and then left alone."""

    level_repairs: int = 2
    """How often levels are chosen again for single flows, while some go unserved."""
    first_routes: int = 2
    """For each flow, besides its cluster's."""
    routing_rounds: int = 14
    routing_share: float = 0.15
    seconds_per_route: float = 2e-5
    """Once rounds have done this share of the work that the time allows, they go on only to serve more."""
    routing_gain: float = 2e-4
    """New routes must promise this share of the objective."""
    progress: float = 0.9
    """Rounds also go on while each cuts what is unserved to this share."""
    calm_rounds: int = 4
    """After that, the most rounds for the loads to settle."""
    inertia: float = 3e-4
    inertia_growth: float = 5.0
    """A flow changes its route only to save this share of its usual price, which grows with each such round."""
    drift: float = 2e-4
    """They have settled once they add at most this share to any site's need."""
    new_routes: int = 3
    """For each flow and round."""
    least_worth: float = 0.03
    """Compute is worth at least this share of its usual price, even on a site with room to spare."""
    most_worth: float = 10.0
    """And at most this many times."""
    link_share_of_sla: float = 0.25
    """No link is planned so full that its queue takes more of the most patient type's SLA."""
    fullest_links: tuple[float, ...] = 0.96, 0.92, 0.88
    """Whenever a flow has no route in time, all links are held to the next of these shares of their bandwidth."""
    watched_load: float = 0.6
    """A link that has had this share of its limit gets a row in the program."""
    crowding_steps: int = 5
    """The straight pieces that stand for such a link's rising delay."""
    scarce: float = 0.02
    """A link whose room is worth this share of compute's usual price may decide which sites to open."""
    steering: tuple[float, ...] = 0.0, 1.1, 4.0
    """Clusters are offered the cheapest paths with such links priced at these multiples of their worth."""
    sampled_routes: int = 300_000
    """For the loads of all clusters on them."""

    least_share: float = 0.0101
    """No piece has less of its flow, unless the flow is too large for that."""
    whole_loss: float = 1e-4
    """Flows are made whole as long as that adds at most this share to the objective."""
    split_price: float = 2e-5
    """Beyond that, each piece must save this share."""
    packing_gap: float = 0.5
    pooled_packing_gap: float = 0.05
    """Of what whole flows may lose on a site or a link: the program that packs it stops so near its bound.

    On a site that is packed to the brim, one flow's rise changes many private slices, but only a few pools.
    """
    divided_loss: float = 10.0
    """If even pieces lose more, in units of what whole flows may, more columns are tried."""
    tolerated_loss: float = 1.2
    """A solution that loses more, in units of what was allowed, is tried again."""
    tighter: float = 8.0
    """The second try allows so many times less."""
    doubt: float = 0.25
    """A site's price holds only for small changes. Load that is added counts this share more, and load taken less."""
    usual_overflow: float = 0.05
    """Of its level, or else one flow: a site whose turn is to come may overflow so much at its own price."""
    full: float = 2e-3
    """A site or a link with less than this share of room is packed by itself."""
    divided_at_once: int = 8
    """Of the flows that are on no such site or link."""
    loose_flows: int = 12
    """So many whole flows may enter the site or link to fill it, and as many leave."""
    loose_options: int = 2
    """For each, besides its present one."""
    widening: int = 3
    """Where that finds nothing, so many times more flows."""
    useful_room: float = 0.1
    """A site has room for a flow if it can take this share of it."""
    relief: float = 0.95
    """A full link that makes a flow too slow is held to this share of its load."""
    rounding_work_s: float = 0.15
    rounding_tries: int = 6

    whole_sites: int = 8
    """When whole flows are packed anew, each is offered so many of all sites, and as many of those that are on."""

    excess_move_price: float = 1.2
    """A move beyond the budget costs this many times the most that one flow can save."""
    priority_factor: float = 6.0
    most_precedence: float = 200.0
    """A higher priority's wishes weigh so many times those of the next, and at most so many times the lowest's."""
    refit_caution: float = 1.003
    """A site that whole flows have overfilled counts its needs so many times higher than they turned out."""
    refits: int = 3
    refitted_excess: float = 0.01
    """Whole flows are fitted into the same levels up to so many times, unless they overfill them by more than this."""
    load_drift: float = 0.05
    """A dive may add this share to the load of a busy link."""
    repackings: int = 1
    repacked_flows: int = 36
    repacking_work_s: float = 0.3
    """While a dive leaves a site overfilled: so many integer programs, for so many flows, with this work."""
    bulk: float = 0.8
    """A flow may stay divided in a dive if its load is this share of its need."""

    most_targets: int = 10
    """The sets of latencies that are tried under the weighted objective."""
    target_seconds: float = 0.15
    target_seconds_per_flow: float = 1.5e-3
    """These two estimate the time for one set."""
    target_steps: int = 60
    """The latencies at which a type's estimate is taken, from the least possible to its SLA."""
    target_allowance: float = 1.05
    """For links that are not idle."""
