"""The numbers that steer the negotiation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NegotiationTuning:
    # The ways that pieces choose from.
    survey_share: float = 0.25
    """Of the work: the most for finding the ways round failures."""
    detour_load: float = 0.5
    """Detours are sought with this share of the start's load on each link, since that load may move."""
    most_cells: int = 3_000_000
    """Failures × pieces, or failures × arcs. The failures that cut least are left to the cover that follows."""
    usual_ways: int = 8
    """A flow has a way to so many of the cheapest sites that are on, and of all sites."""
    detour_hops: int = 2
    """A new way may have so many hops more than the longest at the start."""

    # The prices.
    least_price: float = 0.3
    """Of the usual price of compute: what a unit of overflow costs at first."""
    growth: float = 1.5
    decay: float = 0.97
    """In each turn, a price is multiplied by the first where there is overflow, and by the second elsewhere."""
    full: float = 0.99
    """A site with this share of its level taken counts as full, so that to slow its pieces has a price."""
    crowded_link: float = 0.1
    """New ways are sought once load on some link costs this share of the least price."""
    backup_price: float = 0.02
    hop_price: float = 2e-3
    need_price: float = 1e-3
    """Shares of what a piece's need costs at the least price. They decide between choices that overfill nothing."""
    exposure_price: float = 4.0
    exposed_flow: float = 8.0
    """An exposure costs the first times the most that one flow can save, and a piece's first so many times more."""
    raising: float = 2.0
    """A level rises once the overflow that it would end costs so many times the step."""

    # The turns.
    pieces_per_turn: int = 20
    blame_power: float = 0.7
    """A piece's chance to choose again is its part in the overflow, to this power."""
    sites_per_choice: int = 8
    """Those of its bundle, and others by chance. An exposed piece is offered twice as many."""
    first_turns: int = 200
    turns: int = 25
    saving_turns: int = 6
    """The most to settle a start, a change of levels, and a round in which pieces move to lower tolls."""
    last_saving_rounds: int = 5
    """The best outcome gets so many of those rounds, and any other gets one."""
    least_saving: float = 1e-4
    """Of the outcome's price: what such a move must save."""

    # The search for cheaper levels.
    first_share: float = 0.3
    proposal_share: float = 0.2
    """Of the work: the most for going down from the start, and from proposed levels."""
    second_start: float = 0.2
    """Of the work: what must be left for a start with divided flows, after that with whole ones."""
    proposal_patience: float = 8.0
    """If the best is within the next share of the bound, overflow must get so many times dearer to raise its levels."""
    promising: float = 0.08
    """Proposed levels are given up if they settle at this share more than the best."""
    uphill: float = 0.015
    """At last the search goes on from levels that are dearer than the best by up to this share."""
    stretch: float = 1.5
    """While it settles, a change may use so many times that allowance, since some levels fall again afterwards."""
    astray: int = 10
    """After so many changes with no new best, it goes back to the best."""
    partners: int = 5
    """A site is lowered alone, or while one of so many others is raised."""
    least_room: float = 0.2
    room_power: float = 3.0
    """A change's chance is the share of its overflow that has room elsewhere, at least the first, to this power."""
    tiring: float = 0.2
    tries: float = 2.0
    """Each try at a lower level multiplies its chance by the first, and after the second it is not tried again."""
    other_try: float = 0.25
    """A try counts as this much for a change that gives the site more help than it did."""
    luck: float = 0.3
    """The spread of the random factor on each change's promise."""
