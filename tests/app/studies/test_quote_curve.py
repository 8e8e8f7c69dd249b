import pytest

from app.studies.quote_curve import Price, SolvedCase, UnsolvedCase, build_curve
from app.studies.shortfall import PlanShortfall
from solver import Plan

XR, VIDEO = ("mast", "xr"), ("mast", "video")
NONE_FOUND = UnsolvedCase("unknown", "The time ran out.")


def found(sla_ms, cost, bound, exposed=(), unreserved=None):
    shortfall = PlanShortfall(dict.fromkeys(exposed, frozenset({"hub"})), unreserved or {})
    return SolvedCase(sla_ms, Plan(status="feasible", cost=cost, lower_bound=bound), shortfall)


def curve(without, *plans):
    return build_curve("xr", [without], {each.sla_ms: each for each in plans})


def test_plans_carry_to_looser_slas_and_bounds_to_tighter_ones():
    points = curve(found(None, 10, 9), found(1, 20, 12), found(2, 22, 15), found(4, 11, 8)).points
    assert [point.price for point in points] == [Price(10, 5, 11), Price(10, 5, 11), Price(1, 0, 2)]
    assert [(point.network.found.sla_ms, point.network.lower_bound) for point in points] == [(1, 15), (1, 15), (4, 9)]


def test_a_solve_that_finds_nothing_takes_the_plan_of_a_tighter_sla():
    drawn = build_curve("xr", [found(None, 10, 9)], {1: NONE_FOUND, 2: found(2, 20, 18), 4: NONE_FOUND})
    assert [point.price for point in drawn.points] == [None, Price(10, 8, 11), Price(10, 0, 11)]
    assert drawn.points[0].network == NONE_FOUND


@pytest.mark.parametrize(("without", "high"), [(found(None, 13, 9), 3), (NONE_FOUND, 12)])
def test_a_plan_with_the_type_is_also_one_without_it(without, high):
    drawn = curve(without, found(1, 12, 11))
    assert (drawn.without.cost, drawn.points[0].price) == (12, Price(0, 0, high))


def test_a_plan_that_covers_less_is_marked_and_neither_lends_its_cost_nor_borrows_a_bound():
    tight, loose = curve(found(None, 10, 10), found(1, 14, 13, exposed=[XR]), found(2, 20, 19)).points
    assert (tight.price, loose.price, loose.caveat) == (Price(4, 3, 4), Price(10, 9, 10), None)
    assert "covers less than the plan for a looser SLA. Exposed flows: 1 against 0" in tight.caveat


def test_a_plan_that_covers_more_is_carried_although_it_is_dearer():
    points = curve(found(None, 10, 10), found(1, 20, 19), found(2, 14, 13, exposed=[XR])).points
    assert [(point.price, point.caveat) for point in points] == [(Price(10, 9, 10), None), (Price(10, 3, 10), None)]


def test_a_type_that_crowds_out_the_peaks_of_others_gets_no_negative_price():
    [point] = curve(found(None, 10, 10), found(1, 8, 8, unreserved={VIDEO: 3})).points
    assert point.price is None
    assert "reserves less than the plan without the type" in point.caveat
