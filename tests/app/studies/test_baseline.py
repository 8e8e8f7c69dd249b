"""The fair baseline is as cheap as it can be by hand, and its breaches are those that the verifier counts."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from app.formats.trace import Slot
from app.service.cost_table import cost_table
from app.studies.baseline.period import CountedSlots
from app.studies.baseline.routing import PlanArrays
from app.studies.comparison import replay_report, total_unit
from app.studies.generate import generate
from app.studies.recipe import Recipe
from app.studies.replay import local_planner, replay
from app.studies.savings import make_yardsticks
from solver import Options, Snapshot, solve
from solver.model.calendar import Calendar
from solver.model.change import apply_change
from solver.model.snapshot import Units
from solver.verifier.audit import Audit
from solver.verifier.breaches import breached_flows
from tests.samples import two_masts
from tests.solver.failover.networks import down, two_sites

START = datetime(2026, 3, 2, tzinfo=UTC)


def masts(**video):
    """The hub has a level for every 5 Gb/s, at 1 EUR/h for each Gb/s. A queue needs about 0.35 Gb/s to spare."""
    document = two_masts(
        traffic_types=[{"id": "video", "max_latency_ms": 3} | video],
        compute={"levels_gbps": list(range(5, 85, 5)), "unit_cost": 1},
        units={"cost": "EUR/h"},
        cost_weight=None,
    )
    return Snapshot.model_validate(document)


def hourly(*rates):
    return [
        Slot(START + timedelta(hours=hour), {"mast": {"video": mast}, "tower": {"video": tower}})
        for hour, (mast, tower) in enumerate(rates)
    ]


def verified_breaches(snapshot, slots, plan):
    return [set(breached_flows(snapshot := apply_change(snapshot, slot.change), plan)) for slot in slots]


def held_plan(baseline):
    """The baseline as a plan for the verifier: each queue's capacity is with its first piece."""
    routing, left = baseline.routing, baseline.capacities.copy()
    for (_, _, piece), queue in zip(routing.pieces, routing.queue, strict=True):
        piece.compute_gbps, left[queue] = left[queue], 0.0
    return routing.plan


@pytest.mark.parametrize("pooled", [False, True])
def test_breaches_and_costs_over_a_trace_are_those_of_the_verifier(pooled):
    snapshot = generate(Recipe(topology="operator", cells=8, pooled=pooled, ring_bandwidth=1))
    plan, random = solve(snapshot, Options(time_limit_s=1)), np.random.default_rng(0)
    kinds = [kind.id for kind in snapshot.traffic_types]
    slots = []
    for hour, spread in enumerate([0.02, 0.1, 0.3, 1.0] * 10):
        rates = {
            each.node: {
                kind: each.traffic_gbps.get(kind, 0.001) * random.lognormal(0, spread) * (random.random() > 0.1)
                for kind in kinds
            }
            for each in snapshot.ingresses
        }
        slots.append(Slot(START + timedelta(hours=hour), rates))
    period = CountedSlots(snapshot, slots)
    routing = PlanArrays(snapshot, plan, period.keys)
    capacities = np.bincount(routing.queue, [piece.compute_gbps for _, _, piece in routing.pieces])
    breached = routing.breached(period.rates, routing.needs(period.rates), capacities)
    found = [{period.keys[flow] for flow in np.flatnonzero(row)} for row in breached]
    assert found == verified_breaches(snapshot, slots, plan)
    assert 0.1 < sum(map(len, found)) / period.flows.sum() < 0.9
    costs = [Audit(snapshot, plan, apply_change(snapshot, slot.change).flow_rates()).cost() for slot in slots]
    assert routing.costs_over(period, routing.levels).sum(axis=1) == pytest.approx(costs)


@pytest.mark.parametrize(
    ("video", "cost", "breaches"),
    [
        ({}, 60, 0),  # 39 and 19, each in a slice of its own.
        ({"breach_risk": 0.05}, 40, 1),  # Its one breach is spent on the 39, which leaves 19 and 19.
        ({"pooled": True}, 45, 0),  # They add up to 43 at most.
        ({"pooled": True, "breach_risk": 0.05}, 45, 0),  # A full pool breaches for both flows.
        ({"pooled": True, "breach_risk": 0.1}, 25, 2),  # But for that slot, they add up to 23.
    ],
)
def test_it_is_the_cheapest_plan_within_the_risk(video, cost, breaches):
    snapshot, slots = masts(**video), hourly(*[(19, 4), (4, 19)] * 5, (39, 4))
    baseline = make_yardsticks(CountedSlots(snapshot, slots), Options()).baseline
    assert baseline.costs.sum(axis=1) == pytest.approx([cost] * 11)
    assert baseline.capacities.sum() == pytest.approx(baseline.levels.sum()) == cost
    assert baseline.breaches.tolist() == [breaches]
    assert sum(map(len, verified_breaches(snapshot, slots, held_plan(baseline)))) == breaches


def test_traffic_that_no_plan_can_carry_leaves_a_baseline_only_if_the_risk_allows():
    slots = hourly(*[(9, 9)] * 9, (70, 9))
    assert make_yardsticks(CountedSlots(masts(), slots), Options()).baseline is None
    assert make_yardsticks(CountedSlots(masts(breach_risk=0.05), slots), Options()).baseline.costs[0] == pytest.approx(
        [20]
    )


def compared(snapshot, slots, calendar=None, **options):
    calendar, options = Calendar.model_validate({"events": calendar or []}), Options(replan="cold", **options)
    results = [result for result, _ in replay(snapshot, slots, local_planner(options, calendar=calendar), calendar)]
    return replay_report(results, make_yardsticks(CountedSlots(snapshot, slots, 0, calendar), options)).comparison


@pytest.mark.parametrize(
    ("rates", "options", "verdict", "saved"),
    [
        ([19, 9, 4], {}, "saving", 25),
        ([4, 9, 19], {}, "breaches", 25),
        ([9, 9, 9], {"traffic_margin": 1}, "loss", -30),
    ],
)
def test_only_a_replay_that_is_cheaper_and_within_the_risk_is_a_saving(rates, options, verdict, saved):
    comparison = compared(masts(), hourly(*[(rate, 0) for rate in rates]), **options)
    assert (comparison.verdict, comparison.total.saved) == (verdict, pytest.approx(saved))


def test_both_sides_pay_a_tariff_for_as_long_as_each_slot_lasts():
    """The slots last 1, 3 and 2 hours, the last being the median. The hub is at 10, and half price in the second."""
    slots = [Slot(START + timedelta(hours=hour), {"mast": {"video": 9}, "tower": {"video": 0}}) for hour in (0, 1, 4)]
    night = {"id": "night", "start": "2026-03-02T01:00", "end": "2026-03-02T04:00"}
    comparison = compared(masts(), slots, [night | {"change": {"compute": {"unit_cost": 0.5}}}])
    assert (comparison.hours, comparison.unit, comparison.end) == (6, "EUR", START + timedelta(hours=6))
    assert (comparison.total.cost, comparison.total.baseline_cost) == pytest.approx((45, 45))


def test_a_type_pays_for_a_node_by_the_load_that_it_makes():
    """Each has 3 Gb/s, but control takes twice the compute. The hub is at 15."""
    types = [{"id": "video", "max_latency_ms": 3}, {"id": "control", "max_latency_ms": 1, "compute_factor": 2}]
    snapshot = apply_change(masts(), {"traffic_types": types})
    comparison = compared(snapshot, [Slot(START, {"mast": {"video": 3, "control": 3}, "tower": {"video": 0}})])
    paid = {kind.id: (kind.cost, kind.baseline_cost) for kind in comparison.types}
    assert paid == {"video": pytest.approx((5, 5)), "control": pytest.approx((10, 10))}
    assert comparison.total.cost == pytest.approx(15)


def test_an_id_stays_text_in_a_spreadsheet():
    names = ["007", "1-2", "@sum", "5g"]
    snapshot = apply_change(masts(), {"traffic_types": [{"id": name, "max_latency_ms": 3} for name in names]})
    rows = cost_table(compared(snapshot, hourly((9, 0)))).splitlines()
    assert [row.split(",")[1] for row in rows[1:]] == ["video", "'007", "'1-2", "'@sum", "5g", ""]


@pytest.mark.parametrize(
    ("label", "total"),
    [("EUR/h", ("EUR", 1)), ("k$ per Month", ("k$", 730)), ("€ / day", ("€", 24)), ("kW", ("kW × h", 1))],
)
def test_a_total_is_in_the_unit_of_cost_less_its_time(label, total):
    assert total_unit(Units(cost=label)) == total


def test_a_replay_that_is_cheaper_while_its_standby_is_down_is_no_saving():
    slots = [Slot(START + timedelta(hours=hour), {"mast": {"control": 5}}) for hour in range(3)]
    works = {"id": "works", "start": "2026-03-02T01:00", "end": "2026-03-02T02:00", "change": down("far")}
    comparison = compared(Snapshot.model_validate(two_sites()), slots, [works])
    assert (comparison.verdict, comparison.total.saved) == ("exposed", pytest.approx(20))
    assert comparison.message.endswith("but left up to 1 more protected flow exposed in 1 of 3 slots.")
