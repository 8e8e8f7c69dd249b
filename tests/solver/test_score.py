"""The one order of solutions."""

import pytest

from solver.state.score import Score, best_of

PLAIN = Score((0, 0, 0), (0, 0), (0, 0), 0, 0, objective=100, moved=0.5, rung=3, hops=10)
WORSE_IN_ORDER = [
    {"unserved": (0, 1, 1)},
    {"exposed": (1, 1)},
    {"unreserved": (1, 0)},
    {"unreserved": (0, 0.1)},
    {"lowered": 1},
    {"excess_moves": 1},
    {"objective": 110},
    {"moved": 0.6},
    {"rung": 4},
    {"hops": 11},
]


def best(*scores, tolerance=0.02, accepted=()):
    return scores[best_of(scores, tolerance, lambda place: scores[place] in accepted)]


@pytest.mark.parametrize("place", range(len(WORSE_IN_ORDER) - 1))
def test_no_later_figure_outweighs_an_earlier_one(place):
    worse_early = PLAIN._replace(**WORSE_IN_ORDER[place])
    worse_late = PLAIN._replace(
        **{name: value for later in WORSE_IN_ORDER[place + 1 :] for name, value in later.items()}
    )
    assert best(worse_early, worse_late) == best(worse_late, worse_early) == worse_late


def test_the_calmest_plan_within_the_tolerance_of_the_cheapest_wins():
    calm, calmer = PLAIN._replace(objective=101.9, moved=0.1), PLAIN._replace(objective=103, moved=0)
    assert best(PLAIN, calm, calmer) == calm
    assert best(PLAIN, calm, calmer, tolerance=0) == PLAIN
    assert best(PLAIN, calm, calmer, accepted=[PLAIN]) == PLAIN


def test_calm_is_worth_a_little_more_of_a_shortfall_but_no_shortfall_where_there_need_be_none():
    short, calm = PLAIN._replace(unreserved=(10, 0)), PLAIN._replace(unreserved=(10.1, 0), moved=0)
    assert best(short, calm) == calm
    assert best(PLAIN, calm._replace(unreserved=(1e-6, 0))) == PLAIN
