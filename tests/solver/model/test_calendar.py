import json
import re
from datetime import datetime
from pathlib import Path

import pytest

from solver import Calendar, Snapshot, apply_calendar
from solver.model.calendar import MAX_EVENTS, as_it_stands
from solver.model.errors import InputError, parse
from tests.samples import at, event, mast_rate, three_hosts

ROOT = Path(__file__).parents[3]
SNAPSHOT = Snapshot.model_validate(three_hosts())


def calendar(*events):
    return parse(Calendar, {"events": list(events)})


def time(text, day=2):
    return datetime.fromisoformat(at(text, day))


@pytest.mark.parametrize(("now", "ids"), [("01:49", []), ("01:50", ["match"]), ("03:59", ["match"]), ("04:00", [])])
def test_an_event_is_in_force_from_its_lead_until_its_end(now, ids):
    scheduled = apply_calendar(SNAPSHOT, calendar(event("match")), time(now), lead_seconds=600)
    assert ([each.id for each in scheduled.events], bool(scheduled.snapshot.peak_rates())) == (ids, bool(ids))
    assert SNAPSHOT.to_dict() == three_hosts()


def test_an_event_repeats_from_its_start_on_and_not_before():
    nightly = calendar(event("tariff", every_seconds=86_400))
    [later] = nightly.in_force(time("01:55", day=9), 600)
    assert (later.start, later.end) == (time("02:00", day=9), time("04:00", day=9))
    assert nightly.in_force(time("03:00", day=1)) == nightly.in_force(time("04:00", day=9)) == []
    moments = [nightly.next_moment(time(after, day=9), 600) for after in ("00:00", "01:50", "04:00")]
    assert moments == [time("01:50", day=9), time("04:00", day=9), time("01:50", day=10)]


def test_the_later_in_the_list_wins_and_the_time_is_the_snapshots():
    dearer = event("dearer", start="01:00", change={"nodes": [{"id": "far", "unit_cost": 9, "fixed_cost": 1}]})
    observed = Snapshot.model_validate(three_hosts() | {"observed_at": at("03:00")})
    far = apply_calendar(observed, calendar(dearer, event("tariff"))).snapshot.nodes[2]
    assert (far.unit_cost, far.fixed_cost) == (0.5, 1)


def test_an_event_that_does_not_fit_is_left_out_and_the_rest_apply():
    typo = calendar(event("typo", change={"nodes": [{"id": "nera", "up": False}]}), event("tariff"))
    scheduled = apply_calendar(SNAPSHOT, typo, time("03:00"))
    assert ([each.id for each in scheduled.events], list(scheduled.left_out)) == (["tariff"], ["typo"])
    with pytest.raises(InputError, match=r'events\[0\].change.nodes\[0\].id: unknown node "nera". Did you mean "near"'):
        typo.check(SNAPSHOT)


def test_the_network_as_it_stands_has_an_events_outage_but_the_measured_traffic():
    events = calendar(event("maintenance"), event("crowd", change=mast_rate(30))).events
    standing = as_it_stands(SNAPSHOT, events)
    assert (standing.flow_rates(), standing.nodes[1].up) == (SNAPSHOT.flow_rates(), False)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([event("match", end="02:00")], r"events\[0\].end: should be after the start"),
        ([event("match", every_seconds=3600)], "every_seconds: is less than the 7,200 s"),
        ([event("match"), event("match")], r"events\[1\].id: duplicate"),
        ([event("late", change={"observed_at": at("02:00")})], "observed_at: has no place"),
        ([event("match") | {"end": "9999-12-31T23:59:59Z"}], "end: should be in a year from"),
        ([event("match", every=5)], 'Did you mean "every_seconds"'),
        ([event("match")] * (MAX_EVENTS + 1), "more than the limit"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_cause(events, message):
    with pytest.raises(InputError, match=message):
        calendar(*events)


def test_the_examples_fit_the_example_network():
    snapshot = Snapshot.model_validate_json((ROOT / "examples/operator.json").read_text())
    shown = re.search(r"```json\n(.*?)```", (ROOT / "docs/how-to/control-changes.md").read_text(), re.DOTALL)[1]
    for text in shown, (ROOT / "examples/calendars/operator.json").read_text():
        parse(Calendar, json.loads(text)).check(snapshot)
