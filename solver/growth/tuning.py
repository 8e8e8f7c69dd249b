"""The numbers that steer the search for a schedule."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GrowthTuning:
    reference_share: float = 0.15
    """Of the time limit: the most for the plans with everything bought."""
    thinning_share: float = 0.04
    """Of the time limit: for dropping what the plans of a schedule do not use."""
    program_share: float = 0.15
    """Of the time limit: the most for one program of every period."""
    search_share: float = 0.78
    """Of the time left after the first schedule. The rest is for trying each purchase."""
    least_replanning: float = 0.3
    """Of the time that the last schedule took to plan: with less left, no other is begun."""

    columns_per_site: int = 50
    columns: tuple[int, int] = 600, 4000
    """Flows are clustered so that a period's block has about so many columns, within these limits."""
    least_direction: float = 0.05
    """Uplink or downlink traffic with a smaller share of all traffic is left off the links in a block."""
    program_gap: float = 5e-4
    """Of a period's running cost."""
    learning_rounds: int = 6
    """So often may a program be solved again, with rows for what its last solution lacked."""

    rent_rounds: int = 6
    """So often are the prices of offers shared anew between the periods."""
    least_rent: float = 0.01
    """Of an offer's price: the periods bear at least this together, so that none takes what it does not use."""
    most_rent_step: float = 0.3
    """Of an offer's price."""

    quickening_gap: float = 2e-3
    """Of a period's running cost. Quicker links are not sought for a smaller gain."""
    far_off: float = 0.05
    """A period that stays this much dearer than the program hoped is planned again from its best offers."""
    sites_per_flow: int = 3
    many_columns: int = 5000
    """With more, quicker links are sought only for the sites that are on, or mostly on in the linear program."""
    more_load: float = 0.2
    """While quicker links are sought, an arc's load may take this share of its spare bandwidth too."""
    least_gain: float = 0.003
    """An offer counts for a route if the compute that it saves there is worth this share of its price."""
    cautions: tuple[float, ...] = 0.025, 0.0
    """The room that each try leaves for making divided flows whole."""

    few_offers: int = 24
    few_flows: int = 200
    """With no more offers, and no more flows in all periods, these are also chosen together in one program."""
    closed_gap: float = 1e-4
    """A schedule this near its bound is optimal."""

    solve_s: float = 0.3
    solve_s_per_flow: float = 1.5e-3

    def least_seconds(self, flows: int) -> float:
        """A solve that finds no plan in less time shows nothing."""
        return self.solve_s + self.solve_s_per_flow * flows


TUNING = GrowthTuning()
