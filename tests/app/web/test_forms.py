"""No form loses work, acts twice, sends an old file or leaves a reader guessing, in Chromium."""

import os
import re

import pytest
from playwright.sync_api import expect

from tests.app.api.routes.test_replays import priced, trace
from tests.app.formats.topology.sources import CSV
from tests.app.web.driving import PHONE, assert_accessible, button, file, tab, visit
from tests.app.web.test_colleagues import fill_source, source_at
from tests.app.web.test_loop import section
from tests.app.web.test_upload import added, begin, field, unfold
from tests.samples import event, mast_and_hub, mast_rate, three_hosts
from tests.service import new_name

pytestmark = pytest.mark.slow


def correct(path, text):
    """The browser tells a changed file by its time, so that must differ however quick the test is."""
    later = path.stat().st_mtime + 5
    path.write_text(text)
    os.utime(path, (later, later))


def slow_double_click(page, target):
    """The page has time to answer the first click, and the second lands on whatever is then in that place."""
    target.hover()
    for count in 1, 2:
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        page.wait_for_timeout(300)


def writes_of(page):
    sent = []
    page.on("request", lambda request: request.method != "GET" and sent.append(request.url.rpartition("/")[2]))
    return sent


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def test_a_corrected_topology_is_read_again_and_its_old_contents_are_never_planned(page, service, tmp_path):
    name = new_name()
    path = tmp_path / f"{name}.csv"
    path.write_text("source,target,bandwidth_gbps\na,b,10\n")
    page.goto(service.url)
    button(page, "Add a network").click()
    page.get_by_label("Topology or snapshot").set_input_files(path)
    expect(page.get_by_text("2 nodes, 1 link,")).to_be_visible()
    correct(path, "source,target,bandwidth_gbps\na,b,10\nb,c,40\n")
    button(page, "Add and plan").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text(f"{path.name} has been changed")
    page.get_by_label("Topology or snapshot").set_input_files(path)
    expect(page.get_by_text("3 nodes, 2 links,")).to_be_visible()
    assert [link["bandwidth_gbps"] for link in added(page, service, name)["links"]] == [10, 40]


def test_a_corrected_trace_is_read_again(page, service, tmp_path):
    path = tmp_path / "day.csv"
    path.write_text(trace([5, "much"]))
    visit(page, service, service.planned(priced()))
    panel = tab(page, "Replay")
    panel.get_by_label("Trace of traffic").set_input_files(path)
    button(panel, "Replay the trace").click()
    expect(panel.get_by_role("alert")).to_contain_text("much")
    correct(path, trace([5, 6, 7]))
    button(panel, "Replay the trace").click()
    expect(panel.get_by_role("alert")).to_contain_text("day.csv has been changed or moved since it was chosen.")
    panel.get_by_label("Trace of traffic").set_input_files(path)
    button(panel, "Replay the trace").click()
    expect(panel).to_contain_text("3 slots, from")


def test_the_add_dialog_outlasts_escape_and_a_reload(page, service):
    name = begin(page, service, "Sample traffic")
    page.get_by_label("Sample ingresses").fill("2")
    unfold(page, "Traffic types and SLAs")
    page.get_by_role("checkbox", name="URLLC").check()
    field(page, "Priority").fill("urllc=3")
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    button(page, "Add a network").click()
    expect(button(page, "Add and plan")).to_be_enabled()
    page.reload()
    expect(page.get_by_text(f"Choose {name}.csv again")).to_be_visible()
    expect(field(page, "Priority")).to_have_value("urllc=3")
    assert_accessible(page)
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.csv", CSV))
    assert [(kind["id"], kind["priority"]) for kind in added(page, service, name)["traffic_types"]] == [("urllc", 3)]
    button(page, "Add a network").click()
    expect(page.get_by_role("dialog").get_by_label("Name", exact=True)).to_have_value("")


def test_every_form_and_a_secret_outlast_a_change_of_panel_and_a_reload(page, service, peer):
    name = service.planned(three_hosts())
    controller = section(page, service, name, "Controller")
    controller.get_by_label("URL of a new webhook").fill(peer.url)
    button(controller, "Add the webhook").click()
    secret = controller.get_by_text(re.compile("^whsec_")).inner_text()
    source = page.get_by_role("region", name="Source")
    fill_source(source, peer.url)
    source.get_by_text("Headers", exact=True).click()
    button(source, "Add a header").click()
    tab(page, "Replay").get_by_label("Trace of traffic").set_input_files(file("day.csv", trace([5, 6])))
    button(tab(page, "Calendar"), "Add an event").click()
    page.get_by_role("listbox").select_option("near")
    typed = {
        "Replay": {"Slots for learning": "1"},
        "Calendar": {"Name": "rack swap"},
        "Settings": {"Hold time": "45", "Traffic query": "up", "URL of a new webhook": "http://other"},
    }
    for title, texts in typed.items():
        panel = tab(page, title)
        for label, text in texts.items():
            panel.get_by_label(label).fill(text)
    source.get_by_text("Headers (1)").click()
    source.get_by_label("Value of header 1").fill("hush-1")
    service.finish(name, "telemetry", mast_rate(9))
    expect(tab(page, "Replay")).to_contain_text("day.csv")
    expect(tab(page, "Settings").get_by_label("Value of header 1")).to_have_value("hush-1")
    assert "hush-1" not in page.evaluate("() => JSON.stringify([sessionStorage, localStorage])")

    page.reload()
    expect(tab(page, "Calendar").get_by_role("listbox")).to_have_values(["near"])
    for title, texts in typed.items():
        panel = tab(page, title)
        for label, text in texts.items():
            expect(panel.get_by_label(label)).to_have_value(text)
    expect(source).to_contain_text("were not kept through the reload")
    expect(controller).to_contain_text(secret)
    for title in "Hide the secret", "I have copied it":
        button(controller, title).click()
    expect(controller).not_to_contain_text(secret)
    assert secret not in page.evaluate("() => JSON.stringify(sessionStorage)")

    visit(page, service, service.planned(mast_and_hub()))
    expect(tab(page, "Settings").get_by_label("Hold time")).to_have_value("")


@pytest.mark.parametrize("twice", [slow_double_click, lambda _, target: target.dblclick()], ids=["slow", "quick"])
def test_a_double_click_posts_once_and_passes_no_confirmation(page, service, peer, twice):
    name = service.planned(three_hosts())
    service.put(f"/v1/networks/{name}/calendar", json={"events": [event("match")]})
    service.put(f"/v1/networks/{name}/source", json=source_at(peer.url))
    panel = section(page, service, name, "Controller")
    sent = writes_of(page)
    panel.get_by_label("URL of a new webhook").fill(peer.url)
    for title in "Add the webhook", "Replan now", "Save the options":
        twice(page, button(page, title))
        expect(button(page, title)).to_be_enabled()
    for where, what in ("Settings", "the source"), ("Settings", "this webhook"), ("Calendar", "it"):
        twice(page, button(tab(page, where), f"Remove {what}…"))
        expect(button(page, f"Remove {what} for good")).to_be_visible()
    twice(page, button(page, "Remove it for good"))
    expect(page.get_by_text("No maintenance, match or tariff is planned.")).to_be_visible()
    assert sent == ["webhooks", "telemetry", "options", "calendar"]


def test_a_reader_is_told_before_any_form_and_a_forgotten_token_takes_the_drafts_with_it(page, deployment):
    api = deployment.api(token="writer", read_token="reader")
    name = api.queue(new_name(), "snapshots", priced())["network"]
    page.goto(f"{api.url}/#{name}")
    sign_in(page, "reader")
    for title, first in (
        ("Replay", "Replay a made-up day"),
        ("Calendar", "Add an event"),
        ("Settings", "Set up a source"),
    ):
        expect(tab(page, title)).to_contain_text("Your token may only read.")
        expect(button(page, first)).to_be_disabled()
    expect(page.get_by_label("Hold time")).to_be_disabled()
    assert_accessible(page)
    button(page, "Add a network").click()
    expect(page.get_by_label("Topology or snapshot")).to_be_disabled()
    button(page.get_by_role("dialog"), "give a token that may write").click()
    sign_in(page, "writer")
    tab(page, "Settings").get_by_label("Hold time").fill("45")
    expect(page.get_by_text("may only read")).to_have_count(0)
    button(page, "Forget the token").click()
    expect(page.get_by_role("heading", name="This service needs a token")).to_be_visible()
    assert page.evaluate("() => Object.keys(sessionStorage)") == []


def test_settings_that_are_opened_in_an_outage_recover(page, deployment):
    api = deployment.api()
    name = api.queue(new_name(), "snapshots", priced())["network"]
    api.put(f"/v1/networks/{name}/options", json={"hold_seconds": 30})
    visit(page, api, name)
    api.process.end()
    panel = tab(page, "Settings")
    for title in "Options", "Source", "Controller":
        expect(panel.get_by_role("region", name=title)).to_contain_text("The service does not answer")
    deployment.api(port=api.port)
    expect(panel.get_by_label("Hold time")).to_have_value("30")
    expect(button(panel, "Set up a source")).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)


def test_refusals_name_the_labels_of_the_form(page, service, peer):
    name = service.planned(three_hosts())
    part = section(page, service, name, "Source")
    fill_source(part, peer.url)
    part.get_by_label("come from").select_option("shares")
    part.get_by_label("Share of video").fill("0.5")
    part.get_by_text("Links that are down").click()
    part.get_by_label("Links query").fill("link_up")
    button(part, "Preview").click()
    expect(part.get_by_role("alert")).to_contain_text(re.compile("^Shares: add up to 0.5.*Label of one end: ", re.S))
    expect(part.get_by_role("alert")).not_to_contain_text(re.compile("_|errors"))

    panel = tab(page, "Calendar")
    button(panel, "Add an event").click()
    panel.get_by_label("Name").fill("x")
    panel.get_by_label("Kind").select_option("Any change, as JSON")
    panel.get_by_label("Its change").fill('{"nodes": [{"id": "near", "up": 3}]}')
    button(panel, "Save").click()
    expect(panel.get_by_role("alert")).to_contain_text("Its change to the snapshot, at nodes[0].up: ")


def test_a_table_in_the_wrong_picker_is_named_with_its_place(page, service):
    links, rates = file("links.csv", CSV), file("rates.csv", "ingress,traffic_type,rate_gbps\nBern,video,1")
    sites = file("sites.csv", "node;fixed_cost\nBern;3")
    begin(page, service, "From a CSV file")
    unfold(page, "Compute and limits")
    messages = page.get_by_role("region", name="Messages")
    for label, wrong, right, told in (
        ("CSV of ingress", links, rates, "links.csv looks like a table of links. In Add a network, choose it as “Topo"),
        ("Table of nodes", rates, sites, "rates.csv looks like a table of traffic"),
        ("Topology or snapshot", file("day.csv", trace([5])), links, "day.csv looks like a trace of traffic"),
    ):
        page.get_by_label(label).set_input_files(wrong)
        expect(messages).to_contain_text(told)
        page.get_by_label(label).set_input_files(right)
        expect(button(page, "Add and plan")).to_be_enabled()
        expect(page.get_by_text("looks like")).to_have_count(0)
    page.keyboard.press("Escape")

    visit(page, service, service.planned(priced()))
    tab(page, "Replay").get_by_label("Trace of traffic").set_input_files(rates)
    expect(page.get_by_role("tabpanel")).to_contain_text("rates.csv looks like a table of traffic, with no times")
    button(tab(page, "Growth"), "Study").click()
    page.locator("input[type=file]").set_input_files(sites)
    expect(page.get_by_role("alert")).to_contain_text("sites.csv looks like a table of sites")


def test_a_refusal_of_the_snapshot_is_in_view_on_a_phone(page, deployment):
    api = deployment.api(max_networks=1)
    api.queue(new_name(), "snapshots", priced())
    page.set_viewport_size(PHONE)
    begin(page, api, "The file’s own, if it has any")
    unfold(page, "Traffic types and SLAs")
    button(page, "Add and plan").click()
    refusal = page.get_by_role("dialog").get_by_role("alert")
    expect(refusal).to_contain_text("SLICEPLAN_MAX_NETWORKS")
    expect(refusal).to_be_in_viewport(ratio=1)


def test_a_replay_that_was_cut_short_tells_no_saving(page, deployment):
    api = deployment.serve(max_replay_seconds=8)
    name = api.planned(priced())
    api.put(f"/v1/networks/{name}/options", json={"replan": "cold"})
    visit(page, api, name)
    panel = tab(page, "Replay")
    panel.get_by_label("Trace of traffic").set_input_files(file("weeks.csv", trace([5] * 2000 + [20] * 16)))
    button(panel, "Replay the trace").click()
    expect(panel.locator(".notice").first).to_contain_text(re.compile(r"cut short, after [\d,]+ of 2,016 slots"))
    expect(panel).not_to_contain_text("less than the baseline")
    expect(panel.get_by_role("row").last.get_by_role("cell").nth(2)).not_to_contain_text(re.compile(r"\d"))


def test_a_trace_of_volumes_is_read_as_the_fields_say(page, service):
    visit(page, service, service.planned(priced()))
    panel = tab(page, "Replay")
    rows = "time,ingress,DL (GB),UL (GB)\n03/04/2026 06:00,mast,450,1\n03/04/2026 07:00,mast,900,1"
    panel.get_by_label("Trace of traffic").set_input_files(file("volumes.csv", rows))
    unfold(page, "Units, time zone", "Columns and code page")
    for label, text in {"Traffic column": "DL (GB)", "Period": "15 min", "Date order": "month-first"}.items():
        field(page, label).fill(text)
    button(panel, "Replay the trace").click()
    expect(panel).to_contain_text("2 slots, from 4 Mar")
    expect(panel).to_contain_text("as “Period” says")
