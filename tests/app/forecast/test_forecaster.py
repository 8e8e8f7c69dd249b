import json
from copy import deepcopy
from functools import cache
from io import BytesIO

import numpy as np
import pytest
from numpy.lib.recfunctions import repack_fields

from app.forecast.forecaster import Forecaster
from tests.app.forecast.cells import Cells, traffic

DAYS = traffic(200, 20)


@cache
def taught(slots):
    cells = Cells(20)
    cells.play(DAYS[:slots])
    return cells


@pytest.fixture
def cells():
    return deepcopy(taught(100))


def margins(cells):
    """Each peak over what the same flow has when nothing is amiss."""
    return np.array([cells.peaks[name] / peak for name, peak in taught(110).peaks.items()])


@pytest.mark.parametrize(("risk", "noise"), [(0.01, 0.5), (0.2, 0.1)])
def test_about_the_risks_share_of_flows_breach_or_fewer(risk, noise):
    assert 0.3 * risk < Cells(30, risk).play(traffic(200, 30, noise)) < risk


def test_real_breaches_correct_the_forecast_either_way():
    """Plans that hold less than the peaks, or more, end up with the same share of breaches."""
    tight, roomy = Cells(20, 0.1, slack=0.9), Cells(20, 0.1, slack=1.1)
    for cells in tight, roomy:
        cells.play(DAYS[:100])
        assert 0.04 < cells.play(DAYS[100:]) < 0.1
    assert sum(tight.peaks.values()) > 1.1 * sum(roomy.peaks.values())


def test_a_steady_flow_has_less_reserved_than_a_wild_one_of_its_type():
    cells = Cells(20)
    cells.play(np.random.default_rng(0).lognormal(0, [0.01] * 10 + [0.4] * 10, (100, 20)))
    peaks = list(cells.peaks.values())
    assert max(peaks[:10]) < 1.2 < min(peaks[10:])
    assert np.median(peaks[10:]) > 1.8


def test_the_first_peak_is_cautious_and_a_constant_rate_is_learnt_in_time():
    cells = Cells(3)
    cells.post([1, 1, 1])
    assert min(cells.peaks.values()) > 2
    cells.play([[1, 1, 1]] * 100)
    assert 1 < max(cells.peaks.values()) < 1.1


def test_a_post_that_is_repeated_until_the_next_slot_teaches_nothing(cells):
    for rates in DAYS[100:110]:
        cells.post(rates, minutes=1)
        assert [cells.post(rates, minutes=1) for _ in range(9)] == [None] * 9
    assert margins(cells) == pytest.approx(1)


def test_a_slot_may_come_in_many_posts_in_any_order(cells):
    random = np.random.default_rng(0)
    for rates in DAYS[100:110]:
        for first in random.permutation(range(0, 20, 4)):
            assert cells.post(rates[first : first + 4], minutes=2, first=first).news.sum() == 4
    assert margins(cells) == pytest.approx(1, abs=0.02)


def test_uneven_slots_are_slots_all_the_same(cells):
    for rates, minutes in zip(DAYS[100:110], [1, 25, 3, 10, 0, 28, 7, 2, 20, 5], strict=True):
        cells.post(rates, minutes)
    assert margins(cells) == pytest.approx(1)


def test_what_comes_after_a_gap_is_no_error_of_the_forecast(cells):
    after_gap, at_once = deepcopy(cells), deepcopy(cells)
    jump = np.where(np.arange(20) % 4, 1, 2) * DAYS[100]
    after_gap.post(jump, minutes=600)
    at_once.post(jump)
    calm_gap, calm = deepcopy(cells), deepcopy(cells)
    calm_gap.post(DAYS[100], minutes=600)
    calm.post(DAYS[100])
    assert after_gap.peaks["cell01"] == calm_gap.peaks["cell01"]
    assert at_once.peaks["cell01"] > calm.peaks["cell01"]

    assert cells.post(3 * DAYS[100], minutes=600).breached.mean() > 0.5
    assert cells.play(3 * DAYS[101:110]) < 0.1
    assert np.median(margins(cells)) == pytest.approx(3, rel=0.15)


def test_a_flow_that_goes_quiet_keeps_its_reserve_for_a_while_and_is_forgotten_in_the_end(cells):
    usual = cells.peaks["cell00"]
    quiet = DAYS.copy()
    quiet[:, 0] = 0
    cells.play(quiet[100:106])
    assert 0.7 * usual < cells.peaks["cell00"] < usual
    assert not deepcopy(cells).post(DAYS[99]).breached[0]
    cells.play([*quiet[106:], *quiet[:130]])
    assert "cell00" not in cells.peaks
    cells.post(DAYS[130])
    assert cells.peaks["cell00"] > 2 * DAYS[130, 0]


def test_an_ingress_that_is_down_has_no_peak_and_takes_up_its_history_again(cells):
    cells.change({"nodes": [{"id": "cell00", "up": False}]})
    for rates in DAYS[100:109]:
        cells.post(rates[1:], first=1)
        assert "cell00" not in cells.peaks
    cells.change({"nodes": [{"id": "cell00", "up": True}]})
    cells.post(DAYS[109])
    assert margins(cells)[0] == pytest.approx(1, abs=0.35)
    assert margins(cells)[1:] == pytest.approx(1, abs=0.03)


def test_ingresses_and_types_come_and_go_without_harm_to_the_others(cells):
    before = dict(cells.peaks)
    new = {"node": "a new one", "capacity_gbps": 9, "traffic_gbps": {"video": 1}}
    cells.change(
        {
            "nodes": [{"id": "a new one"}],
            "ingresses": [new, {"node": "cell07", "remove": True}],
            "traffic_types": [{"id": "audio", "max_latency_ms": 5, "breach_risk": 0.01}],
        }
    )
    assert cells.peaks.pop("a new one") > 1.5
    del before["cell07"]
    assert cells.peaks == before


def test_a_flow_with_its_own_peak_is_not_forecast(cells):
    before = dict(cells.peaks)
    own = {"cell00": 77, "cell01": 0}
    cells.change({"ingresses": [{"node": name, "peak_gbps": {"video": peak}} for name, peak in own.items()]})
    del before["cell01"]
    assert cells.peaks == before | {"cell00": 77}
    assert [ingress.node for ingress in cells.snapshot.ingresses if ingress.peak_gbps] == list(own)


def test_a_wrong_figure_fades_and_spares_the_other_flows(cells):
    cells.change({"ingresses": [{"node": "cell00", "capacity_gbps": 10}]})
    cells.post([1e9, *DAYS[100, 1:]])
    cells.play(DAYS[101:110])
    assert margins(cells)[0] < 2.5
    assert margins(cells)[1:] == pytest.approx(1, abs=0.03)


def test_the_history_does_not_grow_and_reads_back_the_same(cells):
    size, copy = len(cells.forecaster.to_bytes()), deepcopy(cells)
    for rates in DAYS[100:130]:
        cells.post(rates)
        copy.forecaster = Forecaster.from_bytes(copy.forecaster.to_bytes())
        copy.post(rates)
    assert copy.peaks == cells.peaks
    assert len(cells.forecaster.to_bytes()) < 1.1 * size < 5000


def test_a_history_without_leaps_and_sums_as_earlier_releases_stored_it_goes_on(cells):
    file = BytesIO(cells.forecaster.to_bytes())
    header, flows = json.loads(file.readline()), np.load(file)
    kept = "grid", "margins", "observed_at", "received_at", "pause_seconds", "still_seconds"
    old = BytesIO()
    old.write(json.dumps({key: header[key] for key in kept}).encode() + b"\n")
    np.save(old, repack_fields(flows[list(flows.dtype.names[:8])]))
    cells.forecaster = Forecaster.from_bytes(old.getvalue())
    cells.play(DAYS[100:110])
    assert margins(cells) == pytest.approx(1, abs=0.02)
