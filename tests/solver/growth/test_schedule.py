"""Schedules of purchases: what is bought, when and why."""

import pytest

from benchmarks.growth import year_by_year
from benchmarks.studies import fresh_study
from solver import Snapshot, Study, grow
from tests.solver.growth.studies import (
    VARIANTS,
    bought,
    least_total,
    network_of,
    scheduled,
    tiny_study,
    two_sites,
    years,
)
from tests.solver.judging import AMPLE_S, planned, serves_all

HALL = {"id": "hall", "nodes": ["far"], "levels_gbps": [2, 4], "cost": 500}
CARRIER = {"id": "carrier", "ingresses": "all", "capacity_gbps": 10, "cost": 50}
RACK = {"id": "rack", "nodes": ["near"], "levels_gbps": [8], "cost": 70}


def thin_link(gbps):
    network = two_sites()
    network["links"][0]["bandwidth_gbps"] = gbps
    return network


def port(gbps, cost):
    return {"id": f"{gbps}G", "links": "all", "bandwidth_gbps": gbps, "cost": cost}


def test_a_site_that_pays_only_over_several_years_is_built_at_once():
    """It saves 200 a year and costs 500, so no single year would buy it."""
    study = years(*[1] * 5, upgrades=[HALL])
    assert year_by_year(Snapshot.model_validate(two_sites()), Study.model_validate(study), AMPLE_S, 0) == 2000
    answer = scheduled(two_sites(), study)
    assert bought(answer) == [[("hall", "saves")], [], [], [], []]
    assert (answer.status, answer.total_cost) == ("optimal", pytest.approx(1500))
    assert answer.periods[0].purchases[0].saving == pytest.approx(5 * 400 - 1500)


def test_the_larger_port_is_bought_at_once_where_two_steps_would_cost_more():
    study = years(1.6, 3, upgrades=[port(2, 100), port(5, 150)], discount_rate=0.1)
    assert bought(scheduled(thin_link(1.5), study)) == [[("5G", "needed")], []]


@pytest.mark.parametrize("discount_rate", [0, 0.1])
def test_nothing_is_bought_before_it_is_needed(discount_rate):
    answer = scheduled(two_sites(), years(1, 4.5, 6, upgrades=[CARRIER, RACK], discount_rate=discount_rate))
    assert bought(answer) == [[], [("rack", "needed")], [("carrier", "needed")]]
    assert {(each.needed_for, each.basis) for period in answer.periods for each in period.purchases} == {
        ("traffic", "proven")
    }


@pytest.mark.parametrize("field", ["peak_gbps", "radio_peak_gbps"])
def test_radio_is_bought_for_peaks(field):
    network = two_sites()
    network["ingresses"][0] |= {"capacity_gbps": 2, field: {"video": 1.5}}
    answer = scheduled(network, years(1, 1.5, upgrades=[CARRIER]))
    assert [[each.needed_for for each in period.purchases] for period in answer.periods] == [[], ["peaks"]]
    assert not answer.periods[1].plan.peak_shortfall


def test_the_fibre_that_closes_a_spur_is_the_one_outside_its_duct():
    network = two_sites()
    network["nodes"][1]["levels_gbps"] = [2]
    network["traffic_types"][0]["protected"] = True
    network["links"][0]["risks"] = ["duct"]
    network["links"] += [
        {"source": "cell", "target": "far", "bandwidth_gbps": 0, "risks": ["duct"]},
        {"source": "cell", "target": "mast", "bandwidth_gbps": 0},
        {"source": "mast", "target": "far", "bandwidth_gbps": 10},
    ]
    upgrades = [
        {"id": "same-duct", "links": [["cell", "far"]], "bandwidth_gbps": 10, "cost": 100},
        {"id": "own-way", "links": [["mast", "cell"]], "bandwidth_gbps": 10, "cost": 900},
        port(25, 1),
    ]
    (period,) = scheduled(network, years(1, upgrades=upgrades)).periods
    assert [(each.upgrade, each.link, each.needed_for) for each in period.purchases] == [
        ("own-way", ["cell", "mast"], "cover")
    ]
    assert not period.plan.flows[0].exposed_to


@pytest.mark.parametrize(("thin", "wide"), ["ab", "ba"])
def test_where_not_all_peaks_fit_nothing_is_bought_to_favour_one_cell(thin, wide):
    cell = {"traffic_gbps": {"video": 0.5}, "peak_gbps": {"video": 3.5}}
    network = two_sites(
        links=[{"source": name, "target": "near", "bandwidth_gbps": 10} for name in "ab"],
        ingresses=[cell | {"node": thin, "capacity_gbps": 1}, cell | {"node": wide, "capacity_gbps": 10}],
    )
    answer = scheduled(network, years(1, upgrades=[CARRIER]))
    assert (bought(answer), answer.total_cost) == ([[]], pytest.approx(800))


@pytest.mark.parametrize(("spur", "ring"), ["ab", "ba"])
def test_where_the_budget_covers_one_cell_no_fibre_is_bought_to_cover_the_other(spur, ring):
    ends = {(spur, "hub"): 10, (ring, "hub"): 10, (spur, "cheap"): 0, (ring, "dear"): 10}
    network = two_sites(
        nodes=[
            *({"id": name, "transit": False} for name in "ab"),
            {"id": "hub", "levels_gbps": [2.5]},
            {"id": "dear", "levels_gbps": [1.5], "unit_cost": 2},
            {"id": "cheap", "levels_gbps": [1.5]},
        ],
        links=[{"source": one, "target": other, "bandwidth_gbps": gbps} for (one, other), gbps in ends.items()],
        ingresses=[{"node": name, "capacity_gbps": 10, "traffic_gbps": {"video": 1}} for name in "ab"],
        compute={"levels_gbps": [], "unit_cost": 1, "budget_gbps": 4},
    )
    network["traffic_types"][0]["protected"] = True
    fibre = {"id": "fibre", "links": [[spur, "cheap"]], "bandwidth_gbps": 10, "cost": 1000}
    answer = scheduled(network, years(1, upgrades=[fibre]))
    assert (bought(answer), answer.total_cost) == ([[]], pytest.approx(550))


def test_an_upgrade_of_all_links_lays_none_but_can_follow_one_that_does():
    fibre = {"id": "fibre", "links": [["cell", "near"]], "bandwidth_gbps": 1, "cost": 300}
    assert scheduled(thin_link(0), years(1.5, upgrades=[port(25, 10)])).status == "infeasible"
    answer = scheduled(thin_link(0), years(1.5, upgrades=[port(25, 10), fibre]))
    assert bought(answer) == [[("fibre", "needed"), ("25G", "needed")]]


def test_a_change_stays_and_its_new_cell_grows_and_can_be_upgraded():
    study = years(1, 1, 2, upgrades=[CARRIER | {"ingresses": ["new"]}, RACK], discount_rate=0.1)
    study["periods"][1]["change"] = {
        "links": [{"source": "new", "target": "near", "bandwidth_gbps": 10}],
        "ingresses": [{"node": "new", "capacity_gbps": 2, "traffic_gbps": {"video": 1.5}}],
    }
    answer = scheduled(two_sites(), study)
    assert bought(answer) == [[], [], [("carrier", "needed"), ("rack", "needed")]]
    assert [flow.rate_gbps for flow in answer.periods[2].plan.flows] == [2, 3]


def test_a_period_with_no_traffic_buys_nothing():
    assert bought(scheduled(two_sites(), years(0, 4.5, 0, upgrades=[RACK]))) == [[], [("rack", "needed")], []]


def test_the_periods_before_one_with_no_plan_are_given_with_what_is_not_on_offer():
    answer = scheduled(two_sites(), years(4.5, 6, 7, upgrades=[RACK]))
    assert (answer.status, answer.unplanned_period, bought(answer)) == ("infeasible", "y1", [[("rack", "needed")]])
    assert answer.diagnosis.reason == "radio_capacity"
    assert answer.diagnosis.fixes[0].description.startswith('Raise the radio capacity at "cell"')


def test_stopping_gives_a_whole_schedule_and_says_what_was_not_tried():
    snapshot, study = fresh_study("rings", "plain", 0, cells=16)
    heard = []
    answer = scheduled(
        snapshot.to_dict(),
        study.to_dict() | {"hours": 8760},
        on_progress=heard.append,
        should_stop=lambda: any(each.so_far for each in heard),
    )
    assert (answer.status, answer.stopped_by, len(answer.periods)) == ("feasible", "cancel", 3)
    assert {each.basis for period in answer.periods for each in period.purchases} == {"untried"}
    assert answer.total_cost <= next(each.total_cost for each in heard if each.so_far)


def test_a_period_that_time_ran_out_on_is_not_called_impossible():
    answer = grow(Snapshot.model_validate(two_sites()), years(1), should_stop=lambda: True)
    assert (answer.status, answer.stopped_by, answer.periods) == ("unknown", "cancel", [])
    assert answer.diagnosis.message.startswith("No plan was found")


@pytest.mark.parametrize(
    ("seed", "variant", "offers", "periods"),
    [
        pytest.param(0, "whole", slice(0, 4, 3), 2, marks=pytest.mark.slow),
        *(pytest.param(seed, variant, slice(5), 3, marks=pytest.mark.slow) for seed, variant in enumerate(VARIANTS)),
    ],
)
def test_enumeration_agrees_and_is_never_below_the_bound(seed, variant, offers, periods):
    snapshot, study = tiny_study(seed, variant)
    study |= {"upgrades": study["upgrades"][offers], "periods": study["periods"][:periods]}
    answer = scheduled(snapshot, study)
    least = least_total(snapshot, study, len(answer.periods))
    assert len(answer.periods) > 1
    assert answer.lower_bound <= least * (1 + 1e-6)
    assert answer.total_cost == pytest.approx(least, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "variant"), [("rings", "pooled"), ("spokes", "plain")])
def test_no_purchase_of_a_real_shape_can_be_dropped_or_put_off(shape, variant):
    snapshot, study = (each.to_dict() for each in fresh_study(shape, variant, 1, cells=12))
    study["hours"] = 8760
    answer = scheduled(snapshot, study)
    dated = [(at, each) for at, period in enumerate(answer.periods) for each in period.purchases]
    assert dated
    assert answer.gap < 0.1
    for first, purchase in dated:
        more = 0.0
        for at, period in list(enumerate(answer.periods))[first:]:
            others = [each.model_dump() for date, each in dated if date <= at and each is not purchase]
            if not serves_all(plan := planned(network_of(snapshot, study, at, others), shed=False, time_limit_s=3)):
                assert at > first or purchase.why == "needed"
                break
            assert at > first or purchase.why == "saves"
            more += period.discount * (8760 * plan.cost - period.running_cost)
            later = answer.periods[at + 1].discount if at + 1 < len(answer.periods) else 0
            assert more - purchase.cost * (answer.periods[first].discount - later) > -1e-4 * answer.total_cost
