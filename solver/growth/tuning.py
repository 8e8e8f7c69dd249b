"""The numbers that steer the search for a schedule of purchases."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GrowthTuning:
    """The time shares, sizes and tolerances of the search for a schedule of purchases."""

    all_bought_share: float = 0.15
    """The share of the time limit for the plans with everything bought."""
    trimming_share: float = 0.04
    """The share of the time limit for dropping the purchases that a schedule's plans do not use."""
    program_share: float = 0.15
    """The most of the time limit that one pass of programs over all periods may take."""
    search_share: float = 0.78
    """The search's share of the time left after the first schedule. The rest is for trying each purchase."""
    least_replanning: float = 0.3
    """No further schedule is begun with less time left than this share of what the last one took to plan."""

    columns_per_site: int = 50
    columns: tuple[int, int] = 600, 4000
    """Flows are clustered so that a period's block has about `columns_per_site` for each site, within these limits."""
    least_direction: float = 0.05
    """Uplink or downlink traffic with a smaller share of all traffic is left off the links in a block."""
    program_gap: float = 5e-4
    """The gap to which a program is solved, as a share of a period's running cost."""
    learning_rounds: int = 6
    """The most times that a program is solved, each time with rows for what its last solution lacked."""

    rent_rounds: int = 6
    """The most times that the prices of offers are shared anew between the periods."""
    least_rent: float = 0.01
    """The least share of an offer's price that the periods bear together, so that none takes what it does not use."""
    most_rent_step: float = 0.3
    """The largest share of an offer's price that one round may shift between periods."""

    speedup_gap: float = 2e-3
    """Quicker links are sought only for a gain above this share of a period's running cost."""
    far_off: float = 0.05
    """A period that stays this share dearer than the program's estimate is planned again from its best offers."""
    sites_per_flow: int = 3
    """While quicker links are sought, each flow gets routes to this many sites by each ranking."""
    many_columns: int = 5000
    """Above this many columns, quicker links are sought only for sites that are on, or mostly on in the relaxation."""
    more_load: float = 0.2
    """While quicker links are sought, an arc's load may take this share of its spare bandwidth too."""
    least_gain: float = 0.003
    """An offer counts for a route if the compute that it saves there is worth this share of its price."""
    allowances: tuple[float, ...] = 0.025, 0.0
    """The share of extra room that each try at quicker links leaves for making divided flows whole."""

    few_offers: int = 24
    few_flows: int = 200
    """A growth study with at most `few_offers`, and this many flows over all periods, is also solved as one program."""
    closed_gap: float = 1e-4
    """A schedule with at most this gap counts as optimal."""

    solve_s: float = 0.3
    solve_s_per_flow: float = 1.5e-3
    """These two are the terms of `least_seconds`."""

    def least_seconds(self, flows: int) -> float:
        """The least time that a solve of this many flows needs. Finding no plan in less time shows nothing."""
        return self.solve_s + self.solve_s_per_flow * flows


TUNING = GrowthTuning()
