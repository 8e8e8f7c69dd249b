"""The time of day, the highest sum and the lead time."""

import numpy as np
import pytest

from tests.app.forecast.cells import Cells, traffic

DAY = np.array([1] * 7 + [1.3, 1.7] + [2] * 10 + [1.7, 1.4, 1.2, 1, 1])
HOURS = np.tile(DAY, 3)[:, None] * np.random.default_rng(0).lognormal(0, 0.05, (72, 10))


def reserves(**settings):
    """After each hour."""
    cells, reserved = Cells(10, 0.01, pooled=True, **settings), []
    for rates in HOURS:
        cells.post(rates, minutes=60)
        reserved.append(cells.reserved)
    return np.array(reserved), HOURS.sum(axis=1)


def test_the_mornings_rise_is_reserved_ahead_and_little_above_the_highest_sum():
    reserved, came = reserves()
    assert np.all(reserved[48:-1] > came[49:])
    assert reserved[48 + 6] > 1.2 * reserved[48 + 4]
    assert reserved[48 + 14] / came[48 + 14] < 0.95 * reserved[48 + 3] / came[48 + 3]


def test_hourly_slots_correct_a_margin_as_much_in_a_day_as_short_ones():
    rates, narrowed = traffic(144, 10, noise=0.05), []
    for minutes in 10, 60:
        roomy = Cells(10, slack=10)
        roomy.play(rates[:: minutes // 10], minutes)
        narrowed.append(roomy.forecaster._memory.margins["video"].correction)
    assert narrowed[1] == pytest.approx(narrowed[0], rel=0.1)
    assert narrowed[1] < 0.7


def test_a_lead_time_looks_that_much_further_ahead():
    (at_once, came), (ahead, _) = reserves(), reserves(lead_seconds=7200)
    assert np.any(at_once[48:-3] < came[51:])
    assert np.all(ahead[48:-3] > came[51:])


@pytest.mark.parametrize("pooled", [False, True])
def test_a_lead_time_widens_the_margin_where_the_time_of_day_tells_nothing(pooled):
    rates = np.random.default_rng(0).lognormal(0, 0.1, (30, 10))
    margins = []
    for lead_seconds in 0, 1800:
        cells = Cells(10, pooled=pooled, lead_seconds=lead_seconds)
        cells.play([*rates, [1] * 10])
        margins.append(cells.reserved - 10)
    assert 1.4 < margins[1] / margins[0] < 3
