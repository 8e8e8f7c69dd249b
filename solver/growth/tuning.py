"""The numbers that steer the search for a schedule."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GrowthTuning:
    columns_per_site: int = 50
    columns: tuple[int, int] = 600, 4000
    """Flows are clustered so that a period's block has about so many columns, within these limits."""
    least_direction: float = 0.05
    """Uplink or downlink traffic with a smaller share of all traffic is left off the links in the program."""
    program_gap: float = 5e-4
    """Of a period's running cost."""
    learning_rounds: int = 6
    """So often may a program be solved again, with rows for what its last solution lacked."""
    program_share: float = 0.2
    plan_share: float = 0.3
    """Of the time limit: for one program, or one plan, of every period."""
    search_share: float = 0.72
    """Of the time limit. The rest is for trying each purchase."""
    price_rounds: int = 6
    """So often are the prices of offers shared anew between the periods."""
    least_rent: float = 0.01
    """Of an offer's cost: the periods before the last bear at least this together, so that none buys for nothing."""
    most_price_step: float = 0.3
    """Of an offer's cost."""
    quickening_gap: float = 2e-3
    far_off: float = 0.05
    sites_per_flow: int = 3
    more_load: float = 0.2
    """While quicker links are sought, an arc's load may take this share more of its spare bandwidth."""
    least_gain: float = 0.003
    """An offer counts for a route if the compute that it saves there is worth this share of its price."""
    cautions: tuple[float, ...] = 0.0, 0.03
    """Headrooms count so much more there, since a flow that is divided needs all of its headroom twice."""
    few_offers: int = 24
    """With no more, all periods are also chosen in one program, until that proves the best schedule."""
    closed_gap: float = 1e-4
    """A schedule this near its bound is optimal."""


TUNING = GrowthTuning()
