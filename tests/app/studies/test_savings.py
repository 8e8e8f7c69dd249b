from datetime import UTC, datetime

import pytest

from app.formats.trace import Slot
from app.studies.baseline.period import CountedSlots
from app.studies.savings import size_once
from solver import Options, Snapshot
from tests.samples import two_masts


def sized(*rates, **fields):
    slots = [
        Slot(datetime(2026, 3, 2, hour, tzinfo=UTC), {"mast": {"video": mast}, "tower": {"video": tower}})
        for hour, (mast, tower) in enumerate(rates)
    ]
    return size_once(CountedSlots(Snapshot.model_validate(two_masts(**fields)), slots), Options(algorithm="greedy"))


def test_it_holds_all_the_highest_rates_at_once_but_keeps_a_cap_only_for_traffic_that_came():
    """The rates add up to 36 at their highest, which a cap of 60% would put past the top level. Only 19 ever came."""
    once = sized((18, 1), (0, 18), max_utilisation={"nodes": 0.6})
    assert [flow.reserved_gbps or flow.rate_gbps for flow in once.plan.flows] == pytest.approx([18, 18])
    assert once.costs == pytest.approx([4, 4])


def test_highest_rates_that_do_not_fit_together_give_no_cost():
    once = sized((30, 1), (1, 30))
    assert (once.plan.status, once.costs) == ("infeasible", [])
