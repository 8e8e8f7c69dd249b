"""Steps between plans that the solver made."""

from random import Random

import pytest

from app.records.diff import compare
from app.records.diff.explain import explain
from app.studies.generate import generate
from app.studies.pooling import with_pools
from app.studies.recipe import Recipe
from solver import Options, Snapshot, solve
from solver.failover.plan import fail_over
from tests.app.records.diff.applying import Equipment, check_steps
from tests.samples import ring, town
from tests.solver.failover.networks import changed, down, operator, two_sites


def checked_steps(earlier, before, snapshot, after):
    diff = compare(before, after, explain(earlier, before, snapshot, after), snapshot)
    steps = diff.model_dump(mode="json")["steps"]
    check_steps(snapshot.to_dict(), before.to_dict(), after.to_dict(), steps)
    return steps


def overloads_when_all_raises_come_first(snapshot, before, after, steps):
    equipment = Equipment(snapshot.to_dict(), before.to_dict(), after.to_dict())
    for step in steps:
        if step["action"] == "raise":
            equipment.take(step)
    return bool(equipment.excess())


def test_the_tutorials_town_is_never_overbooked_when_the_stadium_empties():
    evening = Snapshot.model_validate(town())
    night = changed(evening, {"ingresses": [{"node": "stadium", "traffic_gbps": {"video": 0.3}}]})
    before = solve(evening)
    plans = [solve(night, Options(replan=rung), before) for rung in ("auto", "cold")]
    steps = [checked_steps(evening, before, night, after) for after in plans]
    assert not any("overbooks" in step for each in steps for step in each)
    assert overloads_when_all_raises_come_first(night, before, plans[1], steps[1])


def test_a_failover_to_a_site_whose_slices_fill_it_does_not_overbook():
    sites = {"control": "near", "video": "far"}
    pins = [{"ingress": "mast", "traffic_type": kind, "nodes": [site]} for kind, site in sites.items()]
    before = solve(Snapshot.model_validate(two_sites(pins=pins)))
    snapshot = Snapshot.model_validate(two_sites())
    failed = changed(snapshot, down("near"))
    after = fail_over(failed, before)
    steps = checked_steps(snapshot, before, failed, after)
    assert not any("overbooks" in step for step in steps)
    assert overloads_when_all_raises_come_first(failed, before, after, steps)


@pytest.mark.slow
def test_no_failover_of_an_operators_network_overbooks_a_site():
    snapshot, before = operator()
    for node in before.nodes:
        failed = changed(snapshot, down(node.id))
        steps = checked_steps(snapshot, before, failed, fail_over(failed, before))
        assert steps
        assert not any("overbooks" in step for step in steps)


def _slots(snapshot, random, count):
    """Successive plans with their snapshots, as rates change, nodes fail and return, and plans start afresh."""
    options = {"time_limit_s": 2, "shed": True}
    start, earlier, before = snapshot, snapshot, solve(snapshot, Options(**options))
    for slot in range(count):
        rates = [
            {
                "node": each.node,
                "traffic_gbps": {k: v * random.uniform(0.3, 1.05) for k, v in each.traffic_gbps.items()},
            }
            for each in start.ingresses
        ]
        failures = [down(random.choice(before.nodes).id)] if slot % 3 == 1 else []
        later = changed(start, {"ingresses": rates}, *failures)
        after = solve(later, Options(replan="cold" if slot % 3 == 2 else "auto", seed=slot, **options), before)
        if after.flows:
            yield earlier, before, later, after
            earlier, before = later, after


def _assert_that_few_overbook(snapshots, slots):
    pairs = [pair for seed, snapshot in enumerate(snapshots) for pair in _slots(snapshot, Random(seed), slots)]
    steps = [step for pair in pairs for step in checked_steps(*pair)]
    assert any(len(step.get("routes", [])) > 1 for step in steps), "no flow was split"
    assert {"failure", "cost"} <= {step["why"] for step in steps if step["action"] == "move"}
    assert sum("overbooks" in step for step in steps) <= 0.02 * len(steps)


def test_no_prefix_of_the_steps_overloads_unless_a_step_says_so_and_few_do():
    _assert_that_few_overbook([Snapshot.model_validate(town())] * 2, slots=3)


def test_steps_fit_with_pools_and_as_a_network_takes_them_up_and_drops_them():
    private = Snapshot.model_validate(town())
    shared = with_pools(private)
    pairs = list(_slots(shared, Random(0), 3))
    assert "pool" in {step["kind"] for pair in pairs for step in checked_steps(*pair)}
    before = solve(private)
    after = solve(shared, Options(), before)
    for pair in (private, before, shared, after), (shared, after, private, solve(private, Options(), after)):
        assert "request" in {step["why"] for step in checked_steps(*pair) if step["kind"] == "pool"}


@pytest.mark.slow
def test_the_same_holds_on_larger_networks_with_and_without_protection():
    generated = [generate(Recipe(topology="operator", cells=24, seed=seed)) for seed in range(3)]
    _assert_that_few_overbook([*generated, operator()[0], Snapshot.model_validate(ring())], slots=9)
