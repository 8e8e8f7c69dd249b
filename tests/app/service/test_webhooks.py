"""The outbox, with the test in the dispatcher's place."""

import pytest

from app.errors import TooManyError
from app.records.sources import Source
from app.service.applied import set_applied
from app.service.networks import forget, set_options
from app.service.sources import due_pull, set_source
from app.service.webhooks import MAX_WEBHOOKS, AttemptResult, add_webhook, due_delivery, list_webhooks, note_answer
from app.store import keys
from app.store.calls import Call, schedule
from solver import Options
from solver.model.errors import InputError
from tests.command import sliceplan
from tests.peers import source
from tests.samples import mast_and_hub, mast_rate, tower, two_masts
from tests.solver.failover.networks import down, two_sites

URL = "http://unlisted.test"
TAKEN, REFUSED = AttemptResult(200, None), AttemptResult(500, "No.")


def keep_from_the_api(store, call):
    store.redis.set(keys.lease(call.id), "the test")
    return call


@pytest.fixture
def call(by_hand):
    set_options(by_hand.store, "net", Options())
    return keep_from_the_api(by_hand.store, Call("net", add_webhook(by_hand.store, "net", URL).id))


def take_all(store, call):
    events = []
    while due := due_delivery(store, call):
        note_answer(store, due, TAKEN)
        events.append((due.event.body.type, due.event.body.data.version))
    return events


def test_the_event_of_a_plan_without_a_site_tells_what_is_lost(by_hand, call):
    by_hand.plan("snapshot", two_masts())
    take_all(by_hand.store, call)
    by_hand.plan("telemetry", tower(up=False))
    data = due_delivery(by_hand.store, call).event.body.data
    assert (data.version, data.meets_sla, data.lost_gbps) == (2, True, 5)


def test_a_breach_is_told_once_and_its_end_even_with_no_new_version(by_hand, call):
    by_hand.plan("snapshot", mast_and_hub())
    for rate in 60, 70:
        by_hand.plan("telemetry", mast_rate(rate))
    with pytest.raises(InputError):
        by_hand.post("telemetry", mast_rate(20, links=[{"source": "hub", "target": "absent", "up": False}]))
    assert take_all(by_hand.store, call) == [("plan.published", 1), ("sla.broken", 1)]
    by_hand.post("telemetry", mast_rate(20))
    assert take_all(by_hand.store, call) == [("sla.restored", 1)]
    assert not by_hand.store.redis.exists(keys.outbox("net"), keys.CALLS)


def test_a_first_plan_that_is_partial_is_a_breach(by_hand, call):
    ingress = {"node": "mast", "capacity_gbps": 50, "traffic_gbps": {"video": 60}}
    by_hand.plan("snapshot", mast_and_hub(ingresses=[ingress]), shed=True)
    assert take_all(by_hand.store, call) == [("plan.published", 1), ("sla.broken", 1)]


def test_a_full_backlog_keeps_the_newest_even_while_the_oldest_is_being_sent(by_hand, call):
    store = by_hand.store
    store.settings.webhook_backlog = 2
    by_hand.plan("snapshot", mast_and_hub())
    under_way = due_delivery(store, call)
    by_hand.plan("telemetry", mast_rate(42))
    note_answer(store, under_way, TAKEN)
    [webhook] = list_webhooks(store, "net")
    assert (webhook.backlog, webhook.dropped, store.redis.zcard(keys.outbox("net"))) == (2, 2, 2)
    assert take_all(store, call) == [("plan.published", 2), ("sla.restored", 2)]


def test_retries_back_off_to_a_limit_and_new_events_do_not_hasten_them(by_hand, call):
    store, pauses = by_hand.store, []
    by_hand.plan("snapshot", mast_and_hub())
    for answer in [REFUSED, AttemptResult(429, "Later.", 60), *[REFUSED] * 8]:
        schedule(store.redis, call, 0)
        note_answer(store, due_delivery(store, call), answer)
        [webhook] = list_webhooks(store, "net")
        pauses.append((webhook.retry_at - webhook.last_delivery.at).total_seconds())
    for pause, least in zip(pauses, [2, 60, 8, 16, 32, 64, 128, 256, 300, 300], strict=True):
        assert least <= pause <= 1.2 * least
    by_hand.plan("telemetry", mast_rate(42))
    assert due_delivery(store, call) is None


def test_a_network_has_a_limited_number_of_webhooks(by_hand, call):
    for _ in range(MAX_WEBHOOKS - 1):
        add_webhook(by_hand.store, "net", URL)
    with pytest.raises(TooManyError, match="Delete one"):
        add_webhook(by_hand.store, "net", URL)


def test_the_loop_is_in_a_backup_and_goes_with_its_network(by_hand, api, call, tmp_path):
    store = by_hand.store
    keep_from_the_api(store, Call("net"))
    by_hand.plan("snapshot", mast_and_hub())
    set_source(store, "net", Source(**source(URL, headers={"X-Key": "hush"})))
    set_applied(store, "net", 1)
    by_hand.plan("telemetry", mast_rate(42))

    def everything():
        told = [api.read(f"/v1/networks/net{route}") for route in ("", "/source", "/webhooks")]
        return told, due_delivery(store, call), due_pull(store, "net").source

    before = everything()
    assert sliceplan("backup", tmp_path / "copy", "--redis-url", store.url).exit_code == 0
    forget(store, "net")
    assert [key for key in by_hand.stored_keys() if key.startswith((keys.network("net"), keys.CALLS))] == []
    assert sliceplan("restore", tmp_path / "copy", "--redis-url", store.url).exit_code == 0
    assert everything() == before
    by_hand.post("telemetry", mast_rate(20))
    assert by_hand.network().applied_meets_sla
    assert len(take_all(store, call)) == 4


def test_a_what_if_a_version_and_its_event_tell_of_lost_protection(by_hand, call):
    by_hand.plan("snapshot", two_sites())
    take_all(by_hand.store, call)
    words = 'The lower cost is no plain saving, as protection is lost: 1 flow is newly exposed ("control" at "mast").'
    by_hand.post("what-if", down("far"))
    assert by_hand.finish().warning == words
    by_hand.post("telemetry", down("far"))
    data = due_delivery(by_hand.store, call).event.body.data
    assert (data.version, data.exposed_flows, data.protection.message) == (2, 1, words)
    by_hand.finish()
    plan = by_hand.network().plan
    assert (plan.version, plan.protection.message, plan.unavoidably_exposed_flows) == (2, words, 1)
