"""Telemetry arrives and a second user writes while a form is open, in Chromium."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.app.api.routes.test_replays import priced, trace
from tests.app.web.driving import assert_accessible, button, figure, file, tab, visit
from tests.app.web.test_loop import section
from tests.peers import flow, vector
from tests.samples import STORIES, event, mast_and_hub, mast_rate, three_hosts
from tests.service import new_name

pytestmark = pytest.mark.slow


def source_at(url, **fields):
    traffic = {"query": "theirs", "unit": "Gbit/s", "ingress_label": "cell", "traffic_type_label": "slice"}
    return {"url": url, "traffic": traffic} | fields


def fill_source(part, url):
    button(part, "Set up a source").click()
    for label, text in {
        "URL": url,
        "Traffic query": "mine",
        "of the ingress": "cell",
        "the traffic type": "slice",
    }.items():
        part.get_by_label(label).fill(text)
    part.get_by_label("Unit").select_option("Gbit/s")


@contextmanager
def just_before_the_write(page, path, act):
    """Call `act` once the page has sent its write, so that no earlier read can have told the page of it."""
    waiting = [act]

    def on_request(route):
        if route.request.method != "GET" and waiting:
            waiting.pop()()
        route.continue_()

    with page.route(f"**{path}", on_request):
        yield
    assert not waiting


def test_the_options_follow_a_colleague_and_a_save_keeps_their_change_freeze(page, service):
    name = service.planned(mast_and_hub())
    path = f"/v1/networks/{name}/options"
    form = section(page, service, name, "Options")
    service.put(path, json={"hold_seconds": 30})
    expect(form.get_by_label("Hold time")).to_have_value("30")
    expect(form).not_to_contain_text("Someone")

    form.get_by_label("Traffic margin").fill("10")
    service.finish(name, "telemetry", mast_rate(16))
    with just_before_the_write(page, path, lambda: service.put(path, json={"hold_seconds": 30, "move_budget": 0})):
        button(form, "Save").click()
        expect(form.get_by_role("alert")).to_contain_text("Nothing was saved")
    expect(form).to_contain_text("Budget of moves: 0% of flows, where it was the default.")
    assert service.read(path) == {"hold_seconds": 30, "move_budget": 0}
    button(form, "Save").click()
    expect(form).to_contain_text("Saved.")
    expect(form).not_to_contain_text("Someone")
    assert service.read(path) == {"hold_seconds": 30, "move_budget": 0, "traffic_margin": 0.1}


@pytest.mark.parametrize(("choice", "budget"), [("Keep mine", 0.2), ("Take theirs", 0)])
def test_an_option_that_both_have_changed_is_saved_only_after_a_choice(page, service, choice, budget):
    name = service.planned(mast_and_hub())
    path = f"/v1/networks/{name}/options"
    form = section(page, service, name, "Options")
    form.get_by_label("Budget of moves").fill("20")
    form.get_by_label("Hold time").fill("5")
    service.put(path, json={"move_budget": 0, "lead_seconds": 9})
    expect(form).to_contain_text("You have 20% of flows.")
    expect(button(form, "Save")).to_be_disabled()
    assert_accessible(page)
    button(form, choice).click()
    button(form, "Save").click()
    expect(form).to_contain_text("Saved.")
    assert service.read(path) == {"move_budget": budget, "hold_seconds": 5, "lead_seconds": 9}


def test_a_page_that_saw_no_source_does_not_replace_one_unasked(page, service, peer):
    name = service.planned(mast_and_hub())
    path = f"/v1/networks/{name}/source"
    peer.answer = vector(flow("mast", "video", 12))
    part = section(page, service, name, "Source")
    fill_source(part, peer.url)
    with just_before_the_write(page, path, lambda: service.put(path, json=source_at(peer.url, every_seconds=30))):
        button(part, "Save").click()
        expect(part).to_contain_text(f"Someone has added a source, {peer.url}, since you began.")
    expect(button(part, "Save")).to_be_disabled()
    assert service.read(path)["traffic"]["query"] == "theirs"
    button(part, "Keep mine").click()
    button(part, "Save").click()
    expect(part).to_contain_text("Every 60 s")
    assert service.read(path)["traffic"]["query"] == "mine"


def test_a_source_is_edited_beside_its_pulls_and_a_colleague(page, service, peer):
    name = service.planned(mast_and_hub())
    path = f"/v1/networks/{name}/source"
    peer.answer = vector(flow("mast", "video", 12))
    part = section(page, service, name, "Source")
    expect(button(part, "Set up a source")).to_be_visible()
    service.put(path, json=source_at(peer.url, every_seconds=1))
    button(part, "Change the source").click()
    part.get_by_text("Links that are down").click()
    for label, text in {"Links query": "oper", "one end": "a", "other end": "b", "Value that means up": "1"}.items():
        part.get_by_label(label).fill(text)
    service.put(path, json=source_at(peer.url, every_seconds=2))
    expect(part).to_contain_text("Seconds between pulls: “2”, where it was “1”.")
    button(part, "Save").click()
    expect(part).to_contain_text("Every 2 s")
    assert service.read(path)["links"] == {"query": "oper", "source_label": "a", "target_label": "b", "up_value": 1}

    button(part, "Change the source").click()
    part.get_by_label("Traffic query").fill("mine")
    service.delete(path)
    expect(part).to_contain_text("Someone has removed the source")
    expect(part.get_by_label("URL")).to_have_value(peer.url)
    button(part, "Drop mine").click()
    expect(part.get_by_label("URL")).to_have_value("")


def test_an_event_is_changed_beside_a_colleagues_changes_to_it_and_to_others(page, service):
    name = service.planned(three_hosts())
    path = f"/v1/networks/{name}/calendar"
    tariff, match, maintenance = (event(story) for story in ("tariff", "match", "maintenance"))
    service.put(path, json={"events": [tariff]})
    visit(page, service, name)
    panel = tab(page, "Calendar")
    button(panel, "Change it").click()
    panel.get_by_label("Repeats").select_option("Every day")
    service.finish(name, "telemetry", mast_rate(9))
    theirs = tariff | {"change": STORIES["match"]}
    service.put(path, json={"events": [match, theirs]})
    expect(panel).to_contain_text("Someone has changed this event")
    with just_before_the_write(page, path, lambda: service.put(path, json={"events": [match, theirs, maintenance]})):
        button(panel, "Save").click()
        expect(panel.get_by_role("listitem").nth(1)).to_contain_text("Every day")
        expect(panel.get_by_role("form")).to_have_count(0)
    assert service.read(path)["events"] == [match, theirs | {"every_seconds": 86_400}, maintenance]

    button(panel, "Change it").first.click()
    panel.get_by_label("Name").fill("final")
    service.delete(path)
    expect(panel).to_contain_text("Someone has removed this event")
    button(panel, "Keep mine").click()
    button(panel, "Save").click()
    expect(panel.get_by_role("listitem")).to_contain_text("final")
    assert service.read(path)["events"] == [match | {"id": "final"}]


def offer(page, service, name):
    """Open the dialog with a snapshot for this name, whose SLA is 7 ms."""
    page.goto(service.url)
    expect(page.get_by_role("navigation").get_by_role("listitem").first).to_be_visible()
    button(page, "Add a network").click()
    mine = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 7}])
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.json", json.dumps(mine)))
    expect(button(page, "and plan")).to_be_enabled()
    return page.get_by_role("dialog")


def sla_of(service, name):
    return service.read(f"/v1/networks/{name}/snapshot")["traffic_types"][0]["max_latency_ms"]


def test_new_rates_do_not_hold_up_a_replacement(page, service):
    name = service.planned(mast_and_hub())
    dialog = offer(page, service, name)
    with just_before_the_write(page, "/snapshots", lambda: service.finish(name, "telemetry", mast_rate(16))):
        button(dialog, "Replace and plan").click()
        expect(dialog).to_have_count(0)
    assert sla_of(service, name) == 7


@pytest.mark.parametrize("is_new", [True, False])
def test_a_colleagues_snapshot_is_replaced_only_once_the_user_has_been_told(page, service, is_new):
    existing = service.planned(mast_and_hub())
    name = new_name() if is_new else existing
    dialog = offer(page, service, name)
    theirs = mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 5}])
    with just_before_the_write(page, "/snapshots", lambda: service.finish(name, "snapshots", theirs)):
        button(dialog, "and plan").click()
        told = "added a network of this name" if is_new else "changed this network’s traffic types or SLAs"
        expect(dialog.get_by_role("alert")).to_contain_text(told)
    expect(dialog.get_by_role("alert")).to_be_in_viewport(ratio=1)
    assert sla_of(service, name) == 5
    button(dialog, "Replace and plan").click()
    expect(dialog).to_have_count(0)
    assert sla_of(service, name) == 7


def test_the_forms_of_webhooks_studies_and_replays_keep_their_text_while_the_network_moves_on(page, service, peer):
    name = service.planned(priced())
    path = f"/v1/networks/{name}"
    part = section(page, service, name, "Controller")
    part.get_by_label("URL of a new webhook").fill("http://mine")
    service.post(f"{path}/webhooks", json={"url": peer.url})
    expect(part.get_by_role("listitem")).to_contain_text(peer.url)
    expect(part.get_by_label("URL of a new webhook")).to_have_value("http://mine")

    button(tab(page, "Growth"), "Study").click()
    page.get_by_label("Growth per period").fill("12")
    service.finish(name, "telemetry", mast_rate(7))
    expect(figure(page, "Traffic")).to_contain_text("7 Gb/s")
    expect(page.get_by_label("Growth per period")).to_have_value("12")

    panel = tab(page, "Replay")
    panel.get_by_label("Trace of traffic").set_input_files(file("day.csv", trace([5, 6, 7])))
    panel.get_by_label("Slots for learning").fill("1")
    service.finish(name, "telemetry", mast_rate(8))
    button(panel, "Replay the trace").click()
    expect(panel).to_contain_text("after 1 for learning")
    expect(panel).not_to_contain_text("Out of date")
    service.put(f"{path}/options", json={"move_budget": 0})
    expect(panel).to_contain_text("Out of date")
