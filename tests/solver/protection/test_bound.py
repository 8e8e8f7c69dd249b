import pytest

from solver.bound.cover import cover_bound
from solver.state.start import Start
from tests.solver.judging import changed, fresh_run, levels, planned, with_rates
from tests.solver.protection.enumeration import Covers
from tests.solver.protection.networks import exposure, ring, tiny, tiny_with_risks


def cover_bound_for(document, plan, goal):
    """With a goal far above the plan, nothing but the relaxation holds the bound down."""
    run = fresh_run(document)
    unit, solution = run.network.objective_unit, Start.read(plan, run.network).unchanged(run.network)
    return cover_bound(run.graph, solution, goal / unit, 1.0, run.clock).bound * unit


def cost_over_the_least(document):
    """Also holds that no plan covers more, and that none which covers as much is below the bound."""
    plan = planned(document)
    if not plan.usable:
        return 1.0
    covers = Covers(document)
    assert not covers.has_one_that_covers_more(exposure(plan))
    least = covers.cheapest(exposure(plan))
    assert max(plan.lower_bound, cover_bound_for(document, plan, 2 * least)) <= least * (1 + 1e-6)
    return plan.cost / least


@pytest.mark.parametrize("network", [tiny, tiny_with_risks])
@pytest.mark.parametrize("seed", range(6))
def test_no_plan_covers_more_or_is_below_the_bound_and_the_plan_is_near_the_best(network, seed):
    assert cost_over_the_least(network(seed)) <= 1.05


@pytest.mark.slow
def test_that_holds_on_more_networks():
    assert [seed for seed in range(6, 30) if cost_over_the_least(tiny(seed)) > 1.05] == []


@pytest.mark.slow
def test_that_holds_on_more_networks_with_risks():
    """For seed 6, the plan is 5.4% above the best."""
    assert {seed for seed in range(6, 40) if cost_over_the_least(tiny_with_risks(seed)) > 1.05} <= {6}


def test_the_enumeration_sees_a_plan_that_covers_more():
    document = tiny_with_risks(73)
    covers, exposed = Covers(document), exposure(planned(document))
    assert exposed == {("a", "a"): {"duct", "power"}}
    assert covers.has_one_that_covers_more({("a", "a"): {"duct", "power", "c"}})
    assert not covers.has_one_that_covers_more(exposed)


def test_the_bound_counts_the_standby():
    plan = planned(ring())
    assert plan.lower_bound == pytest.approx(plan.cost, rel=1e-4)
    assert cover_bound_for(ring(), plan, 2 * plan.cost) == pytest.approx(plan.cost, rel=1e-4)
    assert plan.cost > 2 * planned(ring(protected=False)).cost


def fan(ways, **link):
    """A cell with a site at the end of each way. A way is its nodes, with the site last."""
    prices = {"west": 1, "east": 1, "north": 5}
    ends = {hop for way in ways for hop in zip(["cell", *way], way, strict=False)}
    return {
        "nodes": [{"id": name, "levels_gbps": [2], "unit_cost": price} for name, price in prices.items()],
        "links": [
            {"source": one, "target": other, "bandwidth_gbps": 20} | (link if other in ("west", "east") else {})
            for one, other in sorted(ends)
        ],
        "traffic_types": [{"id": "control", "max_latency_ms": 2, "protected": True}],
        "ingresses": [{"node": "cell", "capacity_gbps": 5, "traffic_gbps": {"control": 1}}],
        "compute": {"levels_gbps": [], "unit_cost": 1},
        "message_size_mbit": 0.1,
    }


@pytest.mark.parametrize(
    "document",
    [
        fan([["gate", "west"], ["gate", "east"], ["north"]]),
        fan([["west"], ["east"], ["north"]], risks=["duct"]),
        changed(
            fan([["gate", "west"], ["gate", "east"], ["north"]]),
            {"links": [{"source": "cell", "target": "west", "bandwidth_gbps": 20, "delay_ms": 5}]},
        ),
    ],
    ids=["one way to both", "one duct", "a slow way round"],
)
def test_the_bound_knows_that_two_cheap_sites_can_be_cut_off_together_also_in_a_warm_slot(document):
    """The failures of sites alone would leave it at 4, for the two cheap ones."""
    cold = planned(document)
    warm = planned(with_rates(document, 1.01), cold)
    assert (warm.replan, "north" in levels(cold)) == ("keep", True)
    for plan in cold, warm:
        assert (plan.cost, plan.lower_bound) == (pytest.approx(12), pytest.approx(12, rel=1e-4))


def test_the_bound_counts_the_way_round_a_link():
    """The slow way round to the only site leaves so little time that the flow needs a higher level."""
    document = fan([["west"], ["east"]]) | {"nodes": [{"id": "west", "levels_gbps": [1.1, 2], "unit_cost": 1}]}
    document["links"][0] |= {"target": "hop", "delay_ms": 1.5}
    document["links"].append({"source": "hop", "target": "west", "bandwidth_gbps": 20})
    plan, bare = (
        planned(document),
        planned(changed(document, {"traffic_types": [{"id": "control", "protected": False}]})),
    )
    assert exposure(plan) == {("cell", "control"): {"west"}}
    assert (bare.cost, plan.cost, plan.lower_bound) == pytest.approx((1.1, 2, 2), rel=1e-4)
