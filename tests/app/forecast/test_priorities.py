"""Real plans for a wild type of high priority and a calm one of low priority, where not all peaks fit."""

from datetime import timedelta

import numpy as np
import pytest

from app.forecast.forecaster import Forecaster
from solver import Options, Snapshot, solve
from solver.model.change import apply_change
from solver.verifier.breaches import breached_flows
from tests.app.forecast.cells import MIDNIGHT

RATES = np.random.default_rng(0).lognormal(np.log([2, 4]), [0.4, 0.04], (55, 2)).clip(max=[3.5, 5])
ROOM = 9.5
"""Enough for any of those rates, but not for the rarest peak of the one beside the usual peak of the other."""


def network(radio=100, link=100, level=100, budget=None, spare_site=False):
    kinds = [("urgent", 1, 0.001), ("bulk", 0, 0.01)]
    return Snapshot.model_validate(
        {
            "nodes": [
                {"id": "mast", "levels_gbps": []},
                {"id": "hub", "levels_gbps": sorted({ROOM, level})},
                {"id": "out of reach", "levels_gbps": [100] if spare_site else []},
            ],
            "links": [{"source": "mast", "target": "hub", "bandwidth_gbps": link}],
            "traffic_types": [
                {"id": name, "max_latency_ms": 20, "priority": priority, "breach_risk": risk}
                for name, priority, risk in kinds
            ],
            "ingresses": [{"node": "mast", "capacity_gbps": radio, "traffic_gbps": {}}],
            "compute": {"levels_gbps": [], "unit_cost": 1, "budget_gbps": budget},
            "message_size_mbit": 0.01,
        }
    )


def played(snapshot):
    """The breaches of the low priority in 14 calm slots under the second plan after a spike, and that plan's peaks."""
    forecaster, plan, breaches = Forecaster(), None, 0
    for slot, rates in enumerate(RATES):
        traffic = dict(zip(("urgent", "bulk"), [10, 20] if slot == 38 else rates.tolist(), strict=True))
        snapshot = apply_change(snapshot, {"ingresses": [{"node": "mast", "traffic_gbps": traffic}]})
        breaches += slot > 40 and ("mast", "bulk") in breached_flows(snapshot, plan)
        forecaster.learn(snapshot, plan, MIDNIGHT + timedelta(minutes=10 * slot))
        if slot in (39, 40):
            asked = forecaster.with_peaks(snapshot, plan)
            plan = solve(asked, Options(algorithm="greedy"), plan)
    return breaches, asked.ingresses[0].peak_gbps


@pytest.mark.parametrize(
    "limit", [{"radio": ROOM}, {"link": ROOM}, {"level": ROOM, "spare_site": True}, {"budget": ROOM}], ids=str
)
def test_a_low_prioritys_usual_reserve_comes_before_a_high_ones_rarest(limit):
    breaches, peaks = played(network(**limit))
    assert breaches == 0
    assert 3.5 < peaks["urgent"] < ROOM - 4.2


def test_a_high_priority_asks_for_all_where_there_is_room():
    assert played(network())[1]["urgent"] > ROOM - 4
