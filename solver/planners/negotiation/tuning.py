"""The numbers that steer the negotiation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NegotiationTuning:
    """The numbers that steer the negotiation. *Work* is its estimated time, which is the same on every machine."""

    # The routes that pieces choose from.
    detour_share: float = 0.25
    """The most of the work that may go to finding the detours round failures."""
    detour_load: float = 0.5
    """Detours are sought with this share of the start's load on each link, since that load may move."""
    most_cells: int = 3_000_000
    """The most failures × pieces, or failures × arcs. Beyond it, the failures that cut least are covered afterwards."""
    usual_routes: int = 8
    """A flow gets routes to this many of the cheapest sites that are on, and to as many of all sites."""
    detour_hops: int = 2
    """A new route may have this many hops more than the longest one at the start."""

    # The prices.
    least_price: float = 0.3
    """The first and least price of a unit of overflow, as a share of the usual price of compute."""
    growth: float = 1.5
    """The factor on a price in each turn with overflow."""
    decay: float = 0.97
    """The factor on a price in each turn without overflow."""
    full: float = 0.99
    """A site with this share of its level taken counts as full, so that to slow its pieces has a price."""
    crowded_link: float = 0.1
    """New routes are sought once load on some link costs this share of the least price."""
    backup_price: float = 0.02
    hop_price: float = 2e-3
    need_price: float = 1e-3
    """The prices of a backup, a hop and a unit of need, as shares of what the piece's need costs at the least price.

    They are small, and only decide between choices that overfill nothing.
    """
    exposure_price: float = 4.0
    """The price of each uncovered failure, as a multiple of the most that one flow can save."""
    exposed_flow: float = 8.0
    """The further price of a piece being exposed at all, as a multiple of the price of one uncovered failure."""
    raising: float = 2.0
    """A level rises once the overflow that it would end costs this many times the step."""

    # The turns.
    pieces_per_turn: int = 20
    """The most pieces that choose again in one turn."""
    blame_power: float = 0.7
    """A piece's chance to choose again is its part in the overflow, to this power."""
    sites_per_choice: int = 8
    """A piece is offered this many sites: its own, and others at random. An exposed piece gets twice as many."""
    first_turns: int = 200
    """The most turns to settle the start."""
    turns: int = 25
    """The most turns to settle a move of levels."""
    saving_turns: int = 6
    """The most turns to settle a saving round, in which pieces move to lower tolls."""
    last_saving_rounds: int = 5
    """The best outcome gets this many saving rounds, and any other gets one."""
    least_saving: float = 1e-4
    """The share of the outcome's price that a piece must save to move in a saving round."""

    # The search for cheaper levels.
    first_share: float = 0.3
    """The share of the work by which the descent from the start must end."""
    proposal_share: float = 0.2
    """The share of the work for the descent from the levels that the cover bound proposes."""
    second_start: float = 0.2
    """The share of the work that must be left for a second negotiation, with divided flows."""
    proposal_patience: float = 8.0
    """The factor on `raising` for proposed levels, if the best outcome is within `promising` of the bound."""
    promising: float = 0.08
    """Proposed levels are given up if they settle at this share more than the best."""
    uphill: float = 0.015
    """The last descent also goes on from levels that are dearer than the best by up to this share."""
    allowance_factor: float = 1.5
    """While a move settles, it may use this many times the `uphill` allowance, as some levels fall again later."""
    moves_without_gain: int = 10
    """After this many moves with no new best, the search goes back to the best."""
    partners: int = 5
    """A site is lowered alone, or while one of this many others is raised."""
    least_room: float = 0.2
    room_power: float = 3.0
    """A move's chance is the share of its overflow that has room elsewhere, at least `least_room`, to this power."""
    retry_discount: float = 0.2
    """The factor on a move's chance for each earlier try at the same lower level."""
    tries: float = 2.0
    """After this many tries, a site's lower level is not tried again."""
    other_try: float = 0.25
    """An earlier try counts as only this much of one if the new move gives the site more help."""
    noise: float = 0.3
    """The spread of the lognormal factor on each move's promise."""
