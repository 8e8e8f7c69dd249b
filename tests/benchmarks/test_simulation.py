import math

import pytest
from scipy.optimize import brentq

from app.studies.simulation.settings import SimulationSettings
from benchmarks.simulation import links_alone, plan_rows
from solver import Snapshot
from tests.samples import busy_link, mast_and_hub


def test_small_messages_among_large_ones_have_a_longer_tail_than_the_model_says():
    """A small message finds n large ones, with n geometric, and so takes n + 1 times as long as it would alone."""

    def late(time):
        return sum(0.25 * 0.75**n * math.exp(-time / (n + 1)) for n in range(200))

    ratio = brentq(lambda time: late(time) - 0.01, 1, 1000) / (math.log(100) / 0.25)
    small, large = links_alone(1, 0.75, 99, SimulationSettings(messages=200_000))
    assert small == pytest.approx(ratio, rel=0.06)
    assert 1.3 < large < small


def test_a_plan_gets_a_row_for_each_run():
    runs = [SimulationSettings(messages=50_000, sizes=sizes) for sizes in ("exponential", "fixed")]
    exponential, fixed = plan_rows("mast", Snapshot.model_validate(mast_and_hub()), runs)
    assert exponential[:5] == ["mast", "shared", "exponential", "1 of 1", "0"]
    assert float(fixed[6][:-1]) < 95 < float(exponential[6][:-1]) < 105


def test_a_miss_is_untold_only_if_the_plan_neither_asks_for_queues_nor_warns():
    runs = [SimulationSettings(links=links) for links in ("single", "priority")]
    rows = plan_rows("link", Snapshot.model_validate(busy_link(queue=7)), runs)
    assert [(row[4], row[5], row[-1]) for row in rows] == [("1", "0", "queues on 1 of 2"), ("1", "0", "1 late flow")]
