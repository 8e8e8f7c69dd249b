from datetime import timedelta

from app.formats.trace import Slot
from benchmarks.reserves import reserve
from tests.app.forecast.cells import MIDNIGHT, traffic


def test_larger_pools_reserve_less_and_a_last_spike_breaches_every_flow():
    rates = traffic(20, 8)
    rates[-1] *= 10
    slots = [
        Slot(
            MIDNIGHT + timedelta(minutes=10 * number), {f"cell{cell}": {"video": gbps} for cell, gbps in enumerate(row)}
        )
        for number, row in enumerate(rates.tolist())
    ]
    alone, in_four, in_one = (reserve(slots[:-1], 10, 0.01, pools)[0] for pools in (0, 4, 1))
    assert alone > in_four > in_one > 1
    assert reserve(slots, 19, 0.01, 1)[1] == 1
