"""A what-if on a network that moves on, in Chromium."""

import json
import re
import threading
from contextlib import contextmanager
from itertools import cycle

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, await_marks, button, figure, file, link_key, tab, two_hubs, visit
from tests.samples import event, mast_and_hub, mast_rate, ring
from tests.service import until

pytestmark = pytest.mark.slow

MET = "With this change every SLA is met"


def rates(service, name):
    return service.read(f"/v1/networks/{name}/snapshot")["ingresses"][0]["traffic_gbps"]


def link_down(target):
    return {"links": [{"source": "mast", "target": target, "up": False}]}


def scale(page, service, name, percent):
    visit(page, service, name)
    panel = tab(page, "What-if")
    page.get_by_role("slider").fill(str(percent))
    expect(panel).to_contain_text(MET)
    return panel


def fail_the_link_to_the_hub(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    panel = tab(page, "What-if")
    page.get_by_label("What changes").select_option("link")
    page.get_by_role("combobox", name="Link", exact=True).select_option(link_key("mast", "hub"))
    button(page, "Try this change").click()
    expect(panel).to_contain_text(MET)
    return name, panel


def type_change(page, title, noun, target, label, text):
    page.get_by_label("What changes").select_option(label=title)
    page.get_by_role("combobox", name=noun, exact=True).select_option(target)
    page.get_by_label(label).fill(text)
    button(page, "Try this change").click()


def make_real(page, service, name):
    """Post the what-if, and return the snapshot that the network then has."""
    button(page, "Make it real").click()
    button(page, "Post to the live network").click()
    expect(button(page, "Back to the live plan")).to_have_count(0)
    page.reload()  # The next change then starts from the new snapshot.
    return service.read(f"/v1/networks/{name}/snapshot")


def risks_of(snapshot):
    """The shared risks of each node, by its id, and of each link, by its ends."""
    nodes = {node["id"]: node["risks"] for node in snapshot["nodes"] if node.get("risks")}
    return nodes | {(link["source"], link["target"]): link["risks"] for link in snapshot["links"] if link.get("risks")}


def when_posting(page, act):
    """Another writer gets in just ahead of the page's first telemetry."""
    page.route("**/telemetry", lambda route: (act(), route.continue_()), times=1)


@contextmanager
def telemetry(service, name, every):
    stop = threading.Event()

    def report():
        for gbps in cycle([20, 20.2, 20.4, 20.1, 20.3, 20.5, 20.05]):
            if stop.wait(every):
                return
            service.queue(name, "telemetry", mast_rate(gbps))

    thread = threading.Thread(target=report)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_second_failure_withdraws_the_verdict_and_its_open_confirmation(page, service):
    name, panel = fail_the_link_to_the_hub(page, service)
    button(page, "Make it real").click()
    assert_accessible(page)
    service.finish(name, "telemetry", link_down("spare"))
    expect(panel).to_contain_text("With this change there is no plan")
    expect(button(page, "Post to the live network")).to_have_count(0)
    button(page, "Make it real").click()
    expect(panel.get_by_text("the live network will miss its SLAs")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize(
    ("news", "told"),
    [(link_down("spare"), "changed, in its nodes, links or rules"), (mast_rate(60), "as it is now, there is no plan")],
)
def test_nothing_is_posted_if_worse_news_comes_between_the_click_and_the_post(page, service, news, told):
    name, _ = fail_the_link_to_the_hub(page, service)
    when_posting(page, lambda: service.queue(name, "telemetry", news))
    button(page, "Make it real").click()
    button(page, "Post to the live network").click()
    expect(page.get_by_role("alert").filter(has_text="was not made real")).to_contain_text(told)
    assert service.read(f"/v1/networks/{name}")["snapshot"]["revision"] == 2


def test_a_scale_follows_the_rates_and_is_posted_on_the_latest(page, service):
    name = service.planned(mast_and_hub())
    scale(page, service, name, 110)
    service.finish(name, "telemetry", mast_rate(10))
    expect(figure(page, "Traffic")).to_contain_text(re.compile(r"11 Gb/s\+1 Gb/s from live"))
    when_posting(page, lambda: service.queue(name, "telemetry", mast_rate(30)))
    button(page, "Make it real").click()
    button(page, "Post to the live network").click()
    expect(button(page, "Back to the live plan")).to_have_count(0)
    assert rates(service, name) == {"video": 33}


def test_a_what_if_can_be_made_real_while_telemetry_keeps_coming(page, service):
    name = service.planned(mast_and_hub())
    with telemetry(service, name, every=0.5):
        visit(page, service, name)
        panel = tab(page, "What-if")
        page.get_by_label("Compute budget").fill("200")
        expect(panel).to_contain_text(re.compile("was met.*Out of date: the network has changed in its traffic"))
        button(page, "Make it real").click()
        button(page, "Post to the live network").click()
        expect(button(page, "Back to the live plan")).to_have_count(0)
    assert service.read(f"/v1/networks/{name}/snapshot")["compute"]["budget_gbps"] == 200


def test_new_traffic_costs_one_what_if_and_that_after_the_live_plan(page, deployment):
    service = deployment.serve()
    name = service.planned(mast_and_hub())
    panel = scale(page, service, name, 110)
    asked = []
    page.on("request", lambda sent: sent.url.endswith("/what-if") and asked.append(sent))
    (worker,) = service.process.parts("worker")
    worker.suspend()
    try:
        service.queue(name, "telemetry", mast_rate(35))
        expect(panel).to_contain_text("Out of date")
        page.wait_for_timeout(2500)
        assert asked == []
    finally:
        worker.resume()
    expect(figure(page, "Traffic")).to_contain_text("38.5 Gb/s")
    page.wait_for_timeout(4000)
    assert len(asked) == 1


def test_a_what_if_from_the_failures_or_the_calendar_leaves_a_way_back_to_the_users_own(page, service):
    name = service.planned(two_hubs())
    service.put(f"/v1/networks/{name}/calendar", json={"events": [event("match")]}).raise_for_status()
    scale(page, service, name, 110)
    button(tab(page, "Failures"), "Try every failure").click()
    button(page, "What if hub fails?").click()
    button(tab(page, "Calendar"), "Try it").click()
    page.reload()
    for told in "the calendar at", "hub fails.":
        expect(page.get_by_text(f"What-if: {told}")).to_be_visible()
        button(page, "Back to the earlier what-if").click()
    expect(page.get_by_text("What-if: traffic at 110%.")).to_be_visible()
    expect(button(page, "Back to the earlier what-if")).to_have_count(0)


def test_a_double_click_neither_passes_the_confirmation_nor_posts_twice(page, service):
    name = service.planned(mast_and_hub())
    scale(page, service, name, 110)
    button(page, "Make it real").dblclick()
    expect(button(page, "Not now")).to_be_visible()
    assert rates(service, name) == {"video": 20}
    button(page, "Post to the live network").dblclick()
    expect(button(page, "Back to the live plan")).to_have_count(0)
    assert (rates(service, name), service.read(f"/v1/networks/{name}")["snapshot"]["revision"]) == ({"video": 22}, 2)


def test_a_colleagues_options_and_calendar_are_planned_with(page, service):
    name = service.planned(mast_and_hub())
    scale(page, service, name, 110)
    service.put(f"/v1/networks/{name}/options", json={"traffic_margin": 0.5}).raise_for_status()
    expect(figure(page, "Traffic")).to_contain_text("22 Gb/s")
    expect(tab(page, "Overview")).to_contain_text("A margin of 50%")
    outage = {"id": "dig", "start": "2020-01-01T00:00:00Z", "end": "2120-01-01T00:00:00Z", "change": link_down("hub")}
    service.put(f"/v1/networks/{name}/calendar", json={"events": [outage]}).raise_for_status()
    expect(tab(page, "What-if")).to_contain_text("With this change there is no plan")


def test_a_what_if_whose_link_has_gone_with_a_new_snapshot_says_so_and_cannot_be_posted(page, service):
    name, panel = fail_the_link_to_the_hub(page, service)
    service.finish(name, "snapshots", ring())
    expect(panel.get_by_role("alert")).to_contain_text("no longer has all that this what-if names. Undo “mast – hub")
    await_marks(page, "node.ingress", ["a", "d"])
    expect(button(page, "Make it real")).to_have_count(0)


def test_a_what_if_ends_when_its_user_replaces_the_network(page, service):
    name = service.planned(mast_and_hub())
    scale(page, service, name, 110)
    button(page, "Add a network").click()
    dialog = page.get_by_role("dialog")
    dialog.locator("input[type=file]").first.set_input_files(file(f"{name}.json", json.dumps(ring())))
    button(dialog, "Replace and plan").click()
    await_marks(page, "node.ingress", ["a", "d"])
    expect(page.get_by_role("slider")).to_have_value("100")


def test_edits_of_one_site_add_up_and_outlast_escape_a_change_of_tab_and_a_reload(page, service):
    name = service.planned(ring())
    visit(page, service, name)
    tab(page, "What-if")
    page.get_by_label("control (Gb/s)").fill("3")
    button(page, "Try this change").click()
    tab(page, "Flows")
    tab(page, "What-if")
    page.get_by_label("video (Gb/s)").fill("4")
    page.keyboard.press("Escape")
    page.reload()
    expect(page.get_by_label("video (Gb/s)")).to_have_value("4")
    button(page, "Try this change").click()
    expect(figure(page, "Traffic")).to_contain_text("50 Gb/s")
    button(page, "Make it real").click()
    button(page, "Post to the live network").click()
    until(lambda: page.wait_for_timeout(20) or rates(service, name) == {"control": 3, "video": 4})


def test_the_failure_study_draws_the_live_plan_and_export_says_which_plan_it_saves(page, service):
    fail_the_link_to_the_hub(page, service)
    await_marks(page, "node.on", ["spare"])
    button(page, "Export").click()
    expect(page.locator("#exports")).to_contain_text("These save the live network, not the what-if")
    assert_accessible(page)
    with page.expect_download() as saved:
        button(page, "Save the one on show instead").click()
    assert '"node":"spare"' in saved.value.path().read_text()
    page.keyboard.press("Escape")
    panel = tab(page, "Failures")
    button(page, "Try every failure").click()
    panel.get_by_role("button", name="hub", exact=True).click()
    await_marks(page, "edge.cut", [link_key("mast", "hub")])
    expect(tab(page, "What-if")).to_contain_text(MET)


def test_the_shared_risks_of_a_node_and_of_a_link_are_set_and_cleared(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    tab(page, "What-if")

    def set_risks(of_node, of_link):
        type_change(page, "A node’s shared risks", "Node", "hub", "Shared risks, as in", of_node)
        type_change(page, "A link’s shared risks", "Link", link_key("mast", "hub"), "Shared risks, as in", of_link)

    set_risks("feed-a", " duct-7,feed-a, duct-7, ")
    expect(page.get_by_text("What-if: hub shares feed-a; mast – hub shares duct-7 and feed-a.")).to_be_visible()
    assert_accessible(page)
    assert risks_of(make_real(page, service, name)) == {"hub": ["feed-a"], ("mast", "hub"): ["duct-7", "feed-a"]}
    expect(page.get_by_label("Shared risks, as in")).to_have_value("duct-7, feed-a")
    set_risks("", "")
    expect(page.get_by_text("What-if: hub shares no risk; mast – hub shares no risk.")).to_be_visible()
    assert risks_of(make_real(page, service, name)) == {}


def test_a_shared_risk_with_a_comma_in_its_id_outlasts_an_edit_of_the_others(page, service):
    snapshot = two_hubs()
    snapshot["nodes"][0]["risks"] = ["Graz, north", "feed-a"]
    name = service.planned(snapshot)
    visit(page, service, name)
    tab(page, "What-if")
    type_change(page, "A node’s shared risks", "Node", "hub", "Shared risks, as in", "Graz, northwest, Graz, north")
    assert risks_of(make_real(page, service, name)) == {"hub": ["Graz", "northwest", "Graz, north"]}


def test_a_breach_risk_is_set_and_cleared(page, service):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    tab(page, "What-if")
    type_change(page, "A breach risk", "Traffic type", "video", "Breach risk (%", "7")
    assert make_real(page, service, name)["traffic_types"][0]["breach_risk"] == 0.07
    expect(page.get_by_label("Breach risk (%")).to_have_value("7")
    type_change(page, "A breach risk", "Traffic type", "video", "Breach risk (%", "")
    expect(page.get_by_text("What-if: video has no breach risk.")).to_be_visible()
    assert make_real(page, service, name)["traffic_types"][0].get("breach_risk") is None


def test_a_types_protection_is_switched_on_and_off(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    tab(page, "What-if")
    page.get_by_label("What changes").select_option(label="Protection")
    for offer, is_protected in ("give it backups", True), ("drop its backups", False):
        expect(page.get_by_role("combobox", name="Traffic type", exact=True)).to_contain_text(offer)
        button(page, "Try this change").click()
        assert bool(make_real(page, service, name)["traffic_types"][0].get("protected")) == is_protected


def test_a_refusal_names_the_field_as_the_form_does(page, service):
    visit(page, service, service.planned(mast_and_hub()))
    panel = tab(page, "What-if")
    page.get_by_label("Compute budget").fill("-1")
    expect(panel.get_by_role("alert")).to_contain_text(re.compile("^Compute budget: should"))
    panel = tab(page, "Failures")
    page.get_by_label("Time for replanning").fill("1000000")
    button(page, "Try every failure").click()
    expect(panel.get_by_role("alert")).to_contain_text(re.compile("^Time for replanning: "))
