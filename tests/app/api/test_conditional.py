"""A write with `If-Match` never undoes a change that its writer has not seen."""

import pytest

from tests.peers import source
from tests.samples import event, mast_and_hub, mast_rate
from tests.service import PATIENCE, until


def calendar(cost):
    return {"events": [event("tariff", change={"compute": {"unit_cost": cost}})]}


@pytest.fixture
def net(service):
    name = service.planned(mast_and_hub())
    yield f"/v1/networks/{name}"
    service.delete(f"/v1/networks/{name}")


@pytest.fixture
def edits(peer):
    """Three documents for each part."""
    return {
        "options": [{"seed": 1}, {"move_budget": 0}, {"seed": 2}],
        "source": [source(peer.url, every_seconds=seconds) for seconds in (1000, 2000, 3000)],
        "calendar": [calendar(cost) for cost in (0.01, 0.02, 0.03)],
    }


@pytest.mark.parametrize("part", ["options", "source", "calendar"])
def test_a_form_that_was_read_before_a_colleagues_change_is_refused(service, net, edits, part):
    path, (first, theirs, mine) = f"{net}/{part}", edits[part]
    seen = service.put(path, json=first).headers["ETag"]
    assert service.get(path).headers["ETag"] == seen
    latest = service.put(path, json=theirs).headers["ETag"]  # With no condition, as an older client writes.
    refusal = service.put(path, json=mine, headers={"If-Match": seen})
    assert (refusal.status_code, f"changed this network's {part}" in refusal.json()["detail"]) == (412, True)
    assert service.get(path).headers["ETag"] == latest
    assert service.put(path, json=mine, headers={"If-Match": f"{seen}, W/{latest}"}).status_code == 200


@pytest.mark.parametrize("part", ["source", "calendar"])
def test_a_writer_that_saw_none_replaces_none_and_one_that_is_behind_removes_none(service, net, edits, part):
    path, (theirs, mine, _) = f"{net}/{part}", edits[part]
    assert service.put(path, json=mine, headers={"If-Match": "*"}).status_code == 412
    etag = service.put(path, json=theirs, headers={"If-None-Match": "*"}).headers["ETag"]
    assert service.put(path, json=mine, headers={"If-None-Match": "*"}).status_code == 412
    assert service.delete(path, headers={"If-Match": '"older"'}).status_code == 412
    assert service.delete(path, headers={"If-Match": etag}).status_code == 204
    assert "removed" in service.put(path, json=mine, headers={"If-Match": etag}).json()["detail"]


def test_telemetry_and_pulls_leave_the_tags_of_forms_alone(service, net, edits):
    etags = {part: service.put(f"{net}/{part}", json=edits[part][0]).headers["ETag"] for part in edits}
    service.post(f"{net}/telemetry", json=mast_rate(21), params={"wait": PATIENCE})
    until(lambda: service.read(f"{net}/source")["last_pull"])
    assert {part: service.get(f"{net}/{part}").headers["ETag"] for part in edits} == etags


@pytest.mark.parametrize(("route", "body"), [("telemetry", mast_rate(22)), ("snapshots", mast_and_hub())])
def test_a_post_that_was_worked_out_from_an_older_snapshot_is_refused(by_hand, api, route, body):
    by_hand.post("snapshot", mast_and_hub())
    seen = api.get("/v1/networks/net/snapshot").headers["ETag"]
    by_hand.post("telemetry", mast_rate(30))
    assert api.post(f"/v1/networks/net/{route}", json=body, headers={"If-Match": seen}).status_code == 412
    assert by_hand.network().revision == 2
    headers = {"If-Match": api.get("/v1/networks/net/snapshot").headers["ETag"], "Idempotency-Key": "once"}
    first, again = (api.post(f"/v1/networks/net/{route}", json=body, headers=headers) for _ in range(2))
    assert (first.status_code, again.json()["id"]) == (202, first.json()["id"])


def test_a_network_that_is_made_anew_has_other_tags(api):
    net, etags = "/v1/networks/net", set()
    for _ in range(2):
        posts = [api.post(f"{net}/snapshots", json=mast_and_hub(), headers={"If-None-Match": "*"}) for _ in range(2)]
        assert [post.status_code for post in posts] == [202, 412]
        etags.add(api.get(f"{net}/snapshot").headers["ETag"])
        api.delete(net)
    assert len(etags) == 2
