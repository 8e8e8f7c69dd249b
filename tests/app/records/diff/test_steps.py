import time
from functools import cache
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.records.diff import compare, same_decisions
from app.records.diff.whys import Whys
from solver import Plan, Snapshot
from tests.app.records.diff.applying import Equipment, check_steps, key_of
from tests.app.records.diff.plans import plan, pooled
from tests.solver.drawn import seeded

_SIZES = st.sampled_from([1, 2, 3])


@st.composite
def plans(draw, kinds=("chat", "video", "voice")):
    """With few choices, so that two of them have much in common."""
    flows, levels = {}, {}
    for kind in draw(st.sets(st.sampled_from(kinds))):
        cell = "m" if kind.endswith("2") else "n" if kind.endswith("3") else "a"
        hosts = draw(st.lists(st.sampled_from("bcd"), min_size=1, max_size=2, unique=True))
        shares = [1] if len(hosts) == 1 else draw(st.sampled_from([[0.5, 0.5], [0.25, 0.75]]))
        pieces = {}
        for host, share in zip(hosts, shares, strict=True):
            backups = draw(st.lists(st.sampled_from([cell + "yb", cell + "ye"]), max_size=2, unique=True))
            size = draw(_SIZES)
            pieces[" ".join([draw(st.sampled_from([cell, cell + "x"])) + host, *backups])] = share, size
            levels[host] = levels.get(host, 0) + size
            for backup in backups:
                levels[backup[-1]] = levels.get(backup[-1], 0) + 1
        flows[kind] = 0.5, draw(_SIZES), pieces
    return plan({name: level + draw(st.sampled_from([0, 5])) for name, level in levels.items()}, **flows)


def star(kinds, hosts="bcde", radio=9, **fields):
    """Every flow enters at `a`."""
    return {
        "links": [{"source": "a", "target": host, "bandwidth_gbps": 10_000} for host in hosts],
        "traffic_types": [{"id": kind, "max_latency_ms": 100} for kind in kinds],
        "ingresses": [{"node": "a", "capacity_gbps": radio, "traffic_gbps": {}}],
        "compute": {"levels_gbps": [1], "unit_cost": 1},
    } | fields


def checked_steps(document, before, after, whys=None):
    steps = compare(before, after, whys or Whys(), Snapshot.model_validate(document)).model_dump(mode="json")["steps"]
    check_steps(document, (before or plan({})).to_dict(), after.to_dict(), steps)
    return steps


def in_words(steps):
    return [
        " ".join(filter(None, [step["action"], step.get("traffic_type"), step.get("node")]))
        + "!" * step.get("overbooks", False)
        for step in steps
    ]


def on(host, size, rate=0.5, radio=1):
    return rate, radio, {f"a{host}": (1, size)}


@seeded(150)
@given(st.none() | plans(), plans())
def test_the_steps_lead_to_the_new_plan_and_never_leave_a_flow_without_its_compute(before, after):
    checked_steps(star(["chat", "video", "voice"]), before, after)


def cells(kinds, pools):
    """Flows enter at `a`, `m` and `n`."""
    document = star(kinds, ingresses=[{"node": cell, "capacity_gbps": 9, "traffic_gbps": {}} for cell in "amn"])
    document["links"] += [{"source": cell, "target": "b", "bandwidth_gbps": 10_000} for cell in "mn"]
    for kind in document["traffic_types"]:
        kind["pooled"] = kind["id"] in pools
    return document


_SHARING = plans(("chat", "chat2", "chat3", "video", "video2"))
_POOLED = st.sets(st.sampled_from(["chat", "video"]))


@seeded(150)
@given(_SHARING, _POOLED, _SHARING, _POOLED)
def test_the_same_holds_with_pools_and_where_a_type_becomes_pooled_or_stops_being_so(before, were, after, are):
    checked_steps(cells(["chat", "video"], are), pooled(before, *were), pooled(after, *are))


def sharing(levels, *places, rate=0.5):
    """A flow of `chat` for each (path, part of its pool)."""
    flows = {f"chat{number}": (rate, 1, {path: (1, part)}) for number, (path, part) in enumerate(places)}
    return pooled(plan(levels, **flows), "chat")


def test_a_change_in_the_parts_of_a_pool_is_no_version_and_no_step():
    before, after = sharing({"b": 9}, ("ab", 1), ("mb", 3)), sharing({"b": 9}, ("ab", 2.5), ("mb", 1.5))
    assert same_decisions(before, after)
    assert checked_steps(cells(["chat"], ["chat"]), before, after) == []
    assert not same_decisions(before, sharing({"b": 9}, ("ab", 2.5), ("mb", 2)))


def test_a_pool_grows_once_before_its_flows_arrive_and_shrinks_once_after_they_have_left():
    levels = {"b": 9, "c": 9}
    before, after = (sharing(levels, ("a" + host, 1), ("m" + host, 2), ("nb", 1)) for host in "bc")
    steps = checked_steps(cells(["chat"], ["chat"]), before, after)
    assert in_words(steps) == ["raise chat c", "move chat", "move chat", "lower chat b"]
    sizes = {"before_gbps": 4, "after_gbps": 1}
    assert steps[-1] == {"action": "lower", "kind": "pool", "node": "b", "traffic_type": "chat", "why": "cost"} | sizes


def test_a_flow_waits_for_room_in_its_pool():
    levels = {"b": 9, "c": 9, "d": 9}
    before, after = sharing(levels, ("ab", 2), ("mc", 2), rate=1.5), sharing(levels, ("ac", 2), ("md", 2), rate=1.5)
    steps = checked_steps(cells(["chat"], ["chat"]), before, after)
    assert [step["ingress"] for step in steps if step["action"] == "move"] == ["m", "a"]


@pytest.mark.parametrize(("level", "mark"), [(9, ""), (4, "!")])
def test_a_pool_is_there_before_the_slices_that_it_replaces_go(level, mark):
    private = plan({"b": level}, chat=on("b", 2), chat2=(0.5, 1, {"mb": (1, 2)}))
    steps = checked_steps(cells(["chat"], ["chat"]), private, pooled(private, "chat"))
    assert in_words(steps) == ["raise chat b" + mark, "lower chat b", "lower chat b"]
    back = checked_steps(cells(["chat"], []), pooled(private, "chat"), private)
    assert [step["kind"] for step in back] == ["compute", "compute", "pool"]
    assert {step["why"] for step in steps + back} == {"request"}


def test_where_there_is_room_flows_stop_first_and_failures_move_before_savings():
    flow, moved = on("b", 2), on("c", 2)
    before, after = plan({"b": 9}, chat=flow, video=flow, web=flow), plan({"c": 9}, chat=moved, video=moved, new=moved)
    steps = compare(before, after, Whys(routes={'["a","video"]': ("failure", "")})).steps
    moves = [(step.kind, step.traffic_type) for step in steps if step.action == "move"]
    assert moves == [("stop", "web"), ("route", "video"), ("route", "chat"), ("start", "new")]


def test_where_there_is_room_a_flow_gains_one_slice_before_it_loses_another():
    before, after = plan({"b": 9}, chat=on("b", 3, radio=1)), plan({"b": 9}, chat=on("b", 2, radio=2))
    assert in_words(checked_steps(star(["chat"]), before, after)) == ["raise chat a", "lower chat b"]


def test_a_slice_shrinks_before_another_grows_into_its_room():
    before = plan({"b": 4}, chat=on("b", 1, radio=6), web=on("b", 3, radio=3))
    after = plan({"b": 4}, chat=on("b", 3, radio=3), web=on("b", 1, radio=6))
    steps = in_words(checked_steps(star(["chat", "web"]), before, after))
    assert steps == ["lower chat a", "raise web a", "lower web b", "raise chat b"]


def test_of_two_flows_that_swap_full_sites_one_overbooks():
    before = plan({"b": 2, "c": 2}, chat=on("b", 2), web=on("c", 2))
    after = plan({"b": 2, "c": 2}, chat=on("c", 2), web=on("b", 2))
    steps = in_words(checked_steps(star(["chat", "web"]), before, after))
    assert steps == ["raise chat c!", "move chat", "lower chat b", "raise web b", "move web", "lower web c"]


def test_a_move_says_so_too_if_the_traffic_itself_does_not_fit():
    before = plan({"b": 2, "c": 2}, chat=on("b", 2, rate=1.5), web=on("c", 2, rate=1.5))
    after = plan({"b": 2, "c": 2}, chat=on("c", 2, rate=1.5), web=on("b", 2, rate=1.5))
    steps = in_words(checked_steps(star(["chat", "web"]), before, after))
    assert [step for step in steps if "!" in step] == ["raise chat c!", "move chat!"]


def test_a_flow_waits_for_one_that_has_outgrown_its_slice_to_leave():
    document = star(["chat", "web"])
    document["traffic_types"][1]["compute_factor"] = 3
    before = plan({"b": 4, "c": 4, "d": 4}, chat=on("b", 2, rate=1.5), web=on("c", 2, rate=0.5))
    after = plan({"b": 4, "c": 4, "d": 4}, chat=on("c", 2, rate=1.5), web=on("d", 4, rate=1))
    assert [step for step in in_words(checked_steps(document, before, after)) if "move" in step] == [
        "move web",
        "move chat",
    ]


def test_a_cut_flow_moves_as_soon_as_it_fits_and_the_failed_node_comes_last():
    before = plan({"b": 3, "c": 9, "d": 2}, cut=on("b", 3), large=on("c", 5), small=on("c", 4), idle=on("d", 2))
    after = plan({"c": 9, "e": 2}, cut=on("c", 3), large=on("c", 2), small=on("c", 3), idle=on("e", 2))
    document = star(["cut", "large", "small", "idle"], nodes=[{"id": "b", "up": False}])
    steps = in_words(checked_steps(document, before, after))
    assert (steps[:3], steps[-2:]) == (["lower large c", "raise cut c", "move cut"], ["lower cut b", "lower b"])


def test_after_a_failure_a_site_of_8_never_carries_8_44():
    stays = on("c", 6, rate=5.9)
    before = plan({"b": 2, "c": 8}, cut=on("b", 2, rate=1.54), stays=stays, yields=on("c", 2, rate=1))
    after = plan({"c": 8, "d": 2}, cut=on("c", 2, rate=1.54), stays=stays, yields=on("d", 2, rate=1))
    steps = in_words(checked_steps(star(["cut", "stays", "yields"], nodes=[{"id": "b", "up": False}]), before, after))
    assert [step for step in steps if "move" in step or "!" in step] == ["move yields", "move cut"]


def test_a_cut_flow_leaves_others_the_room_in_which_they_pass_each_other():
    before = plan({"b": 2, "c": 4, "d": 2}, cut=on("b", 2), chat=on("c", 2), web=on("d", 2))
    after = plan({"c": 4, "d": 2}, cut=on("c", 2), chat=on("d", 2), web=on("c", 2))
    steps = in_words(checked_steps(star(["cut", "chat", "web"], nodes=[{"id": "b", "up": False}]), before, after))
    assert [step for step in steps if "move" in step or "!" in step] == ["move web", "move chat", "move cut"]


def _peak(document, before, after, measure):
    equipment, highest = Equipment(document, before.to_dict(), after.to_dict()), 0
    for step in checked_steps(document, before, after):
        equipment.take(step)
        highest = max(highest, measure(equipment))
    return highest


@pytest.mark.parametrize(("budget", "peak"), [(6, 6), (4, 6), (8, 8)])
def test_the_levels_stay_within_the_budget_or_as_near_as_they_can(budget, peak):
    before = plan({"b": 2, "c": 2}, chat=on("b", 2), web=on("c", 2))
    after = plan({"d": 2, "e": 2}, chat=on("d", 2), web=on("e", 2))
    document = star(["chat", "web"], compute={"levels_gbps": [2], "unit_cost": 1, "budget_gbps": budget})
    assert _peak(document, before, after, Equipment.levels_on) == peak


def test_a_flow_waits_for_another_to_leave_a_link():
    before = plan({"b": 9, "c": 9, "d": 9}, chat=on("b", 3, rate=2), web=on("c", 3, rate=2))
    after = plan({"b": 9, "c": 9, "d": 9}, chat=on("c", 3, rate=2), web=on("d", 3, rate=2))
    document = star(["chat", "web"])
    document["links"][1]["bandwidth_gbps"] = 3
    assert _peak(document, before, after, lambda equipment: equipment.uplink_loads()["a", "c"]) == 2


def shuffle_of(sizes, origins, targets, levels):
    """Flows of one type, each from its own cell, that go from one site to another."""
    cells = [f"cell{index}" for index in range(len(sizes))]

    def placed(hosts):
        flows = [
            {"ingress": cell, "traffic_type": "web", "rate_gbps": 0.01, "slice_gbps": 1, "latency_ms": 1}
            | {"pieces": [{"node": host, "share": 1, "compute_gbps": size, "path": [cell, host]}]}
            for cell, size, host in zip(cells, sizes, hosts, strict=True)
        ]
        nodes = [{"id": site, "capacity_gbps": level} for site, level in levels.items() if level]
        return Plan(status="feasible", nodes=nodes, flows=flows)

    links = [
        {"source": cell, "target": site, "bandwidth_gbps": 1}
        for cell, *sites in zip(cells, origins, targets, strict=True)
        for site in set(sites)
    ]
    ingresses = [{"node": cell, "capacity_gbps": 1, "traffic_gbps": {}} for cell in cells]
    return star(["web"], links=links, ingresses=ingresses), placed(origins), placed(targets)


def tight_shuffle(random, flows, sites, spare):
    """Each site has room for the larger of its two bookings, and up to `spare` more."""
    names = [f"site{index}" for index in range(sites)]
    sizes = [random.randint(1, 9) for _ in range(flows)]
    origins, targets = zip(*(random.sample(names, 2) for _ in sizes), strict=True)

    def booked(hosts, name):
        return sum(size for size, host in zip(sizes, hosts, strict=True) if host == name)

    levels = {name: max(booked(origins, name), booked(targets, name)) + random.randint(0, spare) for name in names}
    return shuffle_of(sizes, origins, targets, levels)


def fewest_overbooking(document, before, after, steps):
    """Tries every order of single steps in which each flow is given its slice, is moved, and loses its old one."""
    chains = {}
    for step in sorted(steps, key=lambda step: ["raise", "move", "lower"].index(step["action"])):
        chains.setdefault(key_of(step), []).append(step)
    chains, plans = list(chains.values()), (before.to_dict(), after.to_dict())

    @cache
    def excess(taken):
        equipment = Equipment(document, *plans)
        for chain, count in zip(chains, taken, strict=True):
            for step in chain[:count]:
                equipment.take(step)
        return equipment.excess()

    @cache
    def fewest(taken):
        onward = [(*taken[:at], count + 1, *taken[at + 1 :]) for at, count in enumerate(taken) if count < 3]
        worse = [any(over > excess(taken).get(place, 0) for place, over in excess(then).items()) for then in onward]
        return min((cost + fewest(then) for cost, then in zip(worse, onward, strict=True)), default=0)

    return fewest((0,) * len(chains))


def test_no_order_of_a_few_flows_overbooks_less_often():
    counts = []
    for seed in range(30):
        case = tight_shuffle(Random(seed), flows=3 + seed % 2 + (seed % 10 == 9), sites=2 + seed % 3 // 2, spare=2)
        steps = checked_steps(*case)
        counts.append(sum("overbooks" in step for step in steps))
        assert counts[-1] == fewest_overbooking(*case, steps), seed
    assert {0, 1} <= set(counts)


def test_an_order_is_found_for_many_flows_that_pass_each_other_between_nearly_full_sites():
    for seed in range(5):
        steps = checked_steps(*tight_shuffle(Random(seed), flows=40, sites=5, spare=3))
        assert not any("overbooks" in step for step in steps), seed


@pytest.mark.slow
@pytest.mark.parametrize("sites", [2, 200])
def test_the_time_grows_about_as_the_number_of_flows(sites):
    def seconds(flows):
        document, before, after = tight_shuffle(Random(0), flows, sites, spare=0)
        snapshot, began = Snapshot.model_validate(document), time.process_time()
        compare(before, after, Whys(), snapshot)
        return time.process_time() - began

    seconds(10)
    assert seconds(5000) < 10 * seconds(1000)
