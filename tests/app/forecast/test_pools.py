from copy import deepcopy
from functools import cache

import numpy as np
import pytest

from app.forecast.forecaster import Forecaster
from app.formats.trace import read_trace
from solver import Snapshot
from solver.model.change import apply_change
from tests.app.forecast.cells import Cells, traffic
from tests.reference import reference_path

DAY = traffic(200, 20)


@cache
def taught():
    cells = Cells(20, pooled=True)
    cells.play(DAY[:60])
    return cells


@pytest.fixture
def cells():
    return deepcopy(taught())


def test_a_pool_reserves_for_its_sum_and_each_radio_for_its_flow():
    cells = Cells(20, pooled=True)
    assert 0.015 < cells.play(DAY) < 0.05
    now = DAY[-1].sum()
    assert now < cells.reserved < now + 0.5 * (sum(cells.radio_peaks.values()) - now)
    assert cells.record.by_type()[0].pooled
    assert cells.record.at("cell03")[0].slots[-1].slice_gbps > cells.record.at("cell03")[0].slots[-1].peak_gbps


def test_a_small_pool_reserves_relatively_more_than_a_large_one():
    cells = Cells(20, pooled=True)
    cells.hosts |= dict.fromkeys(cells.names[16:19], "cell16") | {"cell19": "cell19"}
    cells.play(np.random.default_rng(0).lognormal(0, 0.2, (40, 20)))
    cells.post([1] * 20)
    peaks = np.array(list(cells.peaks.values()))
    assert 1 < peaks[:16].mean() < peaks[16:19].mean() < peaks[19]


def test_a_flow_asks_for_more_only_on_a_link_that_its_own_peak_would_fill(cells):
    rate, own = DAY[59, 5], cells.radio_peaks["cell05"]
    plan = cells.plan.model_copy(deep=True)
    plan.flows[5].pieces[0].path = ["cell05", "cell00"]

    def peak_over(gbps):
        link = {"source": "cell05", "target": "cell00", "bandwidth_gbps": float(gbps)}
        snapshot = apply_change(cells.snapshot, {"links": [link]})
        return cells.forecaster.with_peaks(snapshot, plan).peak_rates()["cell05", "video"]

    assert peak_over(100) == cells.peaks["cell05"] < (rate + own) / 2
    assert peak_over((rate + own) / 2) == pytest.approx(own, rel=0.15)


def test_given_peaks_win_in_a_pool(cells):
    given = [{"node": "cell01", "peak_gbps": {"video": 77}}, {"node": "cell02", "radio_peak_gbps": {"video": 55}}]
    others = cells.reserved - cells.peaks["cell01"]
    cells.change({"ingresses": given})
    assert (cells.peaks["cell01"], cells.radio_peaks["cell02"]) == (77, 55)
    assert "cell01" not in cells.radio_peaks
    assert cells.reserved - 77 == pytest.approx(others, rel=0.05)


def test_hourly_slots_of_a_real_day_reserve_little_more_than_the_busiest_hour():
    snapshot = Snapshot.model_validate_json(reference_path("shapes/shanghai.json").read_text())
    pooled = [{"id": kind.id, "pooled": True, "breach_risk": 0.01} for kind in snapshot.traffic_types]
    snapshot, forecaster, came, asked = apply_change(snapshot, {"traffic_types": pooled}), Forecaster(), [], []
    for slot in read_trace(reference_path("shapes/shanghai-days.csv").read_bytes(), snapshot):
        snapshot = apply_change(snapshot, slot.change)
        forecaster.learn(snapshot, None, slot.time)
        came.append(sum(snapshot.flow_rates().values()))
        asked.append(sum(forecaster.with_peaks(snapshot).peak_rates().values()))
    assert np.all(np.array(asked[:-1]) > came[1:])
    assert max(asked[24:]) < 1.25 * max(came)
    assert np.mean(asked[24:]) < 1.05 * max(came)
