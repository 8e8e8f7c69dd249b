"""The numbers that steer the assignment planner."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AssignmentTuning:
    """The numbers that steer the assignment planner, grouped by the step that reads them."""

    work_share: float = 0.37
    """The share of the stage's work that goes to choosing levels."""
    round_shares: tuple[float, ...] = 0.2, 0.6, 0.2
    """Each round's share of that work. A round starts from the loads and radio slices that the last one left."""

    many_sites: int = 50
    first_caution: float = 1e-3
    """With more than `many_sites` sites, needs are overstated by this share from the start.

    Otherwise rounding would be likely to overfill at least one site.
    """
    caution: float = 3e-3
    """After a round with no valid solution, needs are overstated by this share. It triples after each further one."""

    large_headroom: float = 7e-3
    """Sites hold few flows if a flow's mean headroom exceeds this share of a site. Only one round is then made."""
    full_link: float = 0.95
    """A link counts as full, and may be scarce, once its load is above this share of its limit."""

    first_fit_sites: int = 10
    """In first fit, a flow looks at this many of its nearest sites, and as many of its cheapest."""
    first_fit_headroom: float = 1.25
    """First fit books this factor times the headroom that a flow would need over idle links."""
    first_fit_opening: float = 0.1
    """First fit charges this share of a site's lowest level's price for switching it on."""
    relieved_to: float = 0.99
    """An overfull site is emptied to this share of its top level, since the flows that leave slow down the others."""

    cluster_spread: float = 0.01
    """Clusters are split until their flows' relative costs at a site differ by about this much."""
    least_clusters: int = 50
    clusters_per_site: float = 2.0
    """The number of clusters is limited to this many for each site, or to `least_clusters` if that is more."""
    relaxation_work_s: float = 1.0
    """The most work for the Lagrangian relaxation that shows which sites are promising."""

    least_use: float = 0.1
    """A site starts on if it is on in more than this share of that relaxation's steps."""

    sites_at_once: int = 16
    """With up to this many sites, or up to `columns_at_once` columns, one integer program decides all levels."""
    columns_at_once: int = 1250
    pooled_column: float = 3.0
    """A pooled column counts as this many more columns, since its pool makes the program slower."""
    open_sites: tuple[int, int] = 2, 5
    """The least and the most sites that are on in a neighbourhood of fix-and-optimise."""
    closed_sites: tuple[int, int] = 4, 9
    """The least and the most sites that are off in a neighbourhood."""
    overflow_sites: int = 2
    """A neighbourhood also frees this many other sites that are on, mostly ones that its clients use."""
    program_work_s: float = 0.4
    """The most work for one neighbourhood's integer program."""
    program_gap: float = 1e-4
    """The gap at which integer programs stop, as a share of the objective. A neighbourhood has its part of that."""
    patience: int = 5
    """A site is left alone once it has been the centre of about this many neighbourhoods with no gain."""

    level_repairs: int = 2
    """How often levels are chosen again for single flows, while some go unserved."""
    first_routes: int = 2
    """Each flow starts with routes to this many of its best sites, besides those that its cluster uses."""
    routing_rounds: int = 14
    """The most linear programs in one call of `FractionalRouting.settle`."""
    routing_share: float = 0.15
    """Once routing has used this share of the stage's work, it adds routes only while some flow is unserved."""
    seconds_per_route: float = 2e-5
    """The estimated time that one route adds to a linear program."""
    routing_gain: float = 2e-4
    """Column generation goes on while new routes promise to save this share of the objective."""
    progress: float = 0.9
    """It also goes on while each round cuts the unserved traffic to less than this share of what it was."""
    settling_rounds: int = 4
    """The most rounds after column generation, in which the loads settle."""
    inertia: float = 3e-4
    """A flow changes its route only to save this share of the usual price of its compute."""
    inertia_growth: float = 5.0
    """The inertia grows by this factor with each settling round."""
    drift: float = 2e-4
    """The loads have settled once no site's need exceeds its level by more than this share."""
    new_routes: int = 3
    """The most routes that column generation adds for each flow in one round."""
    least_shadow_price: float = 0.03
    """The shadow price of compute is at least this share of its usual price, even on a site with room to spare."""
    most_shadow_price: float = 10.0
    """Shadow prices are capped at this factor times the usual price of compute."""
    link_share_of_sla: float = 0.25
    """No link is planned so full that its queue takes more of the most patient type's SLA."""
    fullest_links: tuple[float, ...] = 0.96, 0.92, 0.88
    """Whenever a flow has no route in time, all links are held to the next of these shares of their bandwidth."""
    watched_load: float = 0.6
    """A link that has had this share of its limit gets a row in the program."""
    crowding_steps: int = 5
    """The number of linear segments that approximate such a link's rising delay."""
    scarce: float = 0.02
    """A full link is *scarce* if its shadow price exceeds this share of the usual price of compute.

    It may then decide which sites to open, so it gets a limit of its own when levels are next chosen.
    """
    steering: tuple[float, ...] = 0.0, 1.1, 4.0
    """Clusters are offered their cheapest paths with scarce links priced at these multiples of their shadow price."""
    sampled_routes: int = 300_000
    """The number of routes, in all, from which the clusters' loads on scarce links are estimated."""

    least_share: float = 0.0101
    """No piece has less than this share of its flow, unless the flow is so large that no site could hold that."""
    whole_loss: float = 1e-4
    """Flows are made whole as long as that adds at most this share to the objective."""
    split_price: float = 2e-5
    """A flow stays split only if each piece saves this share of the objective."""
    packing_gap: float = 0.5
    """The gap at which the packing of a site or a link stops, as a share of the loss that it is allowed."""
    pooled_packing_gap: float = 0.05
    """The same gap where all types are pooled.

    It can be tighter there: on a site that is packed to the brim, one flow's rise changes many private slices, but only
    a few pools.
    """
    divided_loss: float = 10.0
    """A packing with pieces may lose this factor times what one with whole flows may. Else more columns are tried."""
    tolerated_loss: float = 1.2
    """Rounding is tried again if its solution loses more than this factor times what was allowed."""
    tighter: float = 8.0
    """The second try divides the allowed loss by this factor."""
    price_uncertainty: float = 0.25
    """A shadow price holds only for small changes. So added load costs this share more, and removed load saves less."""
    usual_overflow: float = 0.05
    """A site that is still to be packed may overflow cheaply by this share of its level, or by one flow if more."""
    full: float = 2e-3
    """A site or a link with less than this share of room is packed by itself."""
    divided_at_once: int = 8
    """Divided flows that are on no full site or link are packed in batches of this many."""
    loose_flows: int = 12
    """In one packing, this many whole flows may move onto the site or link, and as many may move off it."""
    loose_options: int = 2
    """Each of those flows is offered this many columns, besides its present one."""
    widening: int = 3
    """A packing that fails is tried again with this factor more flows."""
    useful_room: float = 0.1
    """A site has room for a flow if it can take this share of it."""
    relief: float = 0.95
    """A full link that makes a flow too slow is held to this share of its load."""
    rounding_work_s: float = 0.15
    """The work for one packing of up to 100 columns. A larger one gets more in proportion."""
    rounding_tries: int = 6
    """The most sweeps over the rows. Each keeps more room free where the exact loads did not fit."""

    whole_sites: int = 8
    """In the stage `repack`, a flow is offered this many of its best sites, and as many of those that are on."""

    excess_move_price: float = 1.2
    """A move beyond the budget costs this many times the most that one flow can save."""
    priority_factor: float = 6.0
    """When traffic must be left out, each priority weighs this factor more than the next lower one."""
    most_precedence: float = 200.0
    """The highest priority weighs at most this factor more than the lowest, so that the program stays well scaled."""
    refit_caution: float = 1.003
    """After a dive has overfilled a site, its needs are counted at this factor times what they turned out to be."""
    refits: int = 3
    """The most dives at the same levels."""
    refitted_excess: float = 0.01
    """No further dive is made after one whose `DiveResult.excess` is above this."""
    load_drift: float = 0.05
    """A dive may add this share to the load of a busy link."""
    repackings: int = 1
    """The most integer programs that try to mend a dive that has overfilled a site."""
    repacked_flows: int = 36
    """The flows that such a program chooses for. A network with no more is solved by one program, with no dive."""
    repacking_work_s: float = 0.3
    """The work for each such program."""
    bulk: float = 0.8
    """A flow may stay divided in a dive if its load is this share of its need."""

    most_targets: int = 10
    """The most sets of latency targets that are tried under a cost weight."""
    target_seconds: float = 0.15
    target_seconds_per_flow: float = 1.5e-3
    """These two estimate the time for one set."""
    target_steps: int = 60
    """The number of latencies at which a type's estimate is taken, from the least possible to its SLA."""
    target_allowance: float = 1.05
    """The estimate multiplies idle latencies by this factor, to allow for load on the links."""
