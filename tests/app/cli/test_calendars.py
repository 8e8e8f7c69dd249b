import json

import pytest

from tests.command import sliceplan, write_json
from tests.samples import at, event, three_hosts
from tests.service import new_name

STORIES = [event("maintenance", "01:00", "02:00"), event("match", "03:00", "04:00"), event("tariff", "05:00", "06:00")]
HEADER = "time,ingress,traffic_type,rate_gbps\n"
NIGHT = HEADER + "".join(f"{at(f'0{hour}:00')},mast,video,{25 if hour == 3 else 5}\n" for hour in range(8))
"""The match comes as the calendar says."""


@pytest.fixture
def files(tmp_path):
    return write_json(tmp_path / "net.json", three_hosts()), write_json(tmp_path / "events.json", {"events": STORIES})


def test_a_plan_names_its_events_and_is_valid_under_them_alone(files, tmp_path):
    snapshot, calendar = files
    made = sliceplan("plan", snapshot, "--calendar", calendar, "--at", at("00:50"), "--lead-seconds", 600, "--json")
    plan = json.loads(made.stdout)
    assert (plan["cost"], plan["events"][0]["down"]) == (20, [{"node": "near"}])
    assert "maintenance in force at 2026-03-02T00:50:00Z" in made.stderr

    night = sliceplan("plan", snapshot, "--calendar", calendar, "--at", at("05:00"), "--json").stdout
    for command in "verify", "export", "failures":
        assert sliceplan(command, snapshot, "-", "--calendar", calendar, stdin=night).exit_code == 0
    bare = sliceplan("verify", snapshot, "-", stdin=night)
    assert (bare.exit_code, "--calendar" in bare.stderr) == (1, True)
    other = sliceplan("verify", snapshot, "-", "--calendar", write_json(tmp_path / "none", {"events": []}), stdin=night)
    assert (other.exit_code, 'no event "tariff"' in other.stderr) == (2, True)


def test_plan_reads_a_calendar_as_people_save_it_at_the_snapshots_time(files, tmp_path):
    observed = write_json(tmp_path / "observed.json", three_hosts() | {"observed_at": at("03:30")})
    saved = json.dumps({"events": STORIES}, indent=1).replace("\n", "\r\n").encode("utf-8-sig")
    result = sliceplan("plan", observed, "--calendar", "-", stdin=saved)
    assert ["Events", "match"] in map(str.split, result.stdout.splitlines())
    assert "no event in force" in sliceplan("plan", files[0], "--calendar", files[1]).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", at("03:00")], "Give one with --calendar"),
        (["--calendar", "-", "--at", "tonight"], "--at: should be an RFC 3339 time"),
        (["--calendar", "-"], 'standard input: events[0].change.nodes[0].id: unknown node "nera"'),
    ],
)
def test_bad_input_is_refused_with_its_place(files, flags, message):
    typo = json.dumps({"events": [event("typo", change={"nodes": [{"id": "nera", "up": False}]})]})
    result = sliceplan("plan", files[0], *flags, stdin=typo)
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("year", [None, "2026", pytest.param("2999", marks=pytest.mark.slow)])
def test_a_replay_plans_for_each_event_here_or_through_a_service(service, files, year):
    snapshot, calendar = files
    calendar.write_text(calendar.read_text().replace("2026", year or "2026"))
    place = ["--url", service.url, "--network", new_name()] if year else []
    trace = NIGHT.replace("2026", year or "2026")
    result = sliceplan(
        "replay", snapshot, "-", "--calendar", calendar, "--lead-seconds", 600, "--json", *place, stdin=trace
    )
    plans = list(map(json.loads, result.stdout.splitlines()))
    assert [plan["cost"] for plan in plans] == [10, 20, 10, 40, 10, 5, 10, 10]
    assert [each["start"][5:] for plan in plans for each in plan.get("events", [])] == [
        each["start"][5:] for each in STORIES
    ]
    assert plans[1]["events"][0]["start"] == plans[1]["time"]


def test_the_services_replay_uses_the_networks_calendar_and_a_lead_prevents_its_breaches(service):
    name = service.planned(three_hosts())
    service.put(f"/v1/networks/{name}/calendar", json={"events": STORIES})

    def slots(lead):
        job = service.post(f"/v1/networks/{name}/replays", content=NIGHT, params={"lead_seconds": lead}).json()
        return service.ended(job)["replay"]["slots"]

    late, ready = slots(0), slots(600)
    assert [slot["breaches"] for slot in late] == [0, 1, 0, 1, 0, 0, 0, 0]
    assert [slot["cost"] for slot in late] == [10, 20, 10, 40, 10, 5, 10, 10]
    assert [slot["breaches"] for slot in ready] == [0] * 8
    # As each event ends, its plan stays in force for a sixth of the slot, at the usual prices.
    assert [slot["cost"] for slot in ready] == pytest.approx([10, 20, 10 + 10 / 6, 40, 10 + 30 / 6, 5, 10 + 10 / 6, 10])
