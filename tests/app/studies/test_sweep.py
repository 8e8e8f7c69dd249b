from statistics import fmean, stdev

import pytest

from app.studies.parameters import find_parameter
from app.studies.runs import SolveFigures
from app.studies.sweep import Sweep, SweepPoint
from solver import Options, Snapshot
from tests.samples import ring

SNAPSHOT = Snapshot.model_validate(ring())


def study(**fields):
    return Sweep(SNAPSHOT, find_parameter("B", SNAPSHOT), [1.0], ["auto"], Options(), **fields)


def test_the_interval_is_students_over_the_instances_with_a_plan():
    point = SweepPoint(
        1.0, "auto", [*(SolveFigures("feasible", objective=value) for value in (1, 2, 3)), SolveFigures("unknown")]
    )
    assert point.planned == 3
    assert point.estimate("objective") == pytest.approx((2, 4.302653 / 3**0.5))


def test_noise_is_gaussian_around_each_rate_and_repeats():
    sweep = study(instances=400, noise_gbps=0.1)
    rates = [sweep.noisy(SNAPSHOT, instance).flow_rates()["a", "video"] for instance in range(400)]
    assert (fmean(rates), stdev(rates)) == pytest.approx((28, 0.1), abs=0.015)
    assert sweep.noisy(SNAPSHOT, 7).flow_rates()["a", "video"] == rates[7]


def test_a_single_instance_has_the_snapshots_own_rates():
    assert study().noisy(SNAPSHOT, 0).flow_rates() == SNAPSHOT.flow_rates()


def test_the_usual_noise_never_drowns_a_small_flow():
    document = ring()
    document["ingresses"][0]["traffic_gbps"]["control"] = 0.002
    snapshot, sweep = Snapshot.model_validate(document), study(instances=50)
    rates = [sweep.noisy(snapshot, instance).flow_rates()["a", "control"] for instance in range(50)]
    assert 0.001 < min(rates) < max(rates) < 0.003
