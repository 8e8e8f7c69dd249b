"""The page in Chromium, against the real service."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.app.formats.topology.sources import FOLDER, GML
from tests.app.web.driving import (
    MAP,
    assert_accessible,
    await_marks,
    button,
    figure,
    link_key,
    point_at,
    tab,
    two_hubs,
    visit,
)
from tests.faults import frozen_solve, queue_slow_job
from tests.samples import harbour, mast_and_hub, ring, tower, two_masts
from tests.service import new_name, until

pytestmark = pytest.mark.slow


def test_a_plan_is_shown_as_figures_latencies_slices_and_a_map(page, service):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    expect(page.get_by_role("link", name=name)).to_contain_text(re.compile(r"SLA met.*ago.*Objective 0\.4058 ms.*gap"))
    expect(figure(page, "Compute")).to_contain_text("30 Gb/s")
    expect(page.get_by_role("tabpanel")).to_contain_text(re.compile(r"0\.166 of 3 ms.*Radio 0\.033.*Processing 0\.1"))
    await_marks(page, "node.on", ["hub"])
    await_marks(page, "node.ingress", ["mast"])
    assert page.evaluate(f"() => {MAP}.$('.on, .loaded').map((mark) => mark.data('text'))") == [
        "hub\n30 Gb/s · 67%",
        "20%",
    ]
    assert_accessible(page)
    tab(page, "Slices")
    expect(button(page, "video: a slice of 50 for 20 Gb/s")).to_be_visible()
    button(page, "Export").click()
    with page.expect_download() as saved:
        button(page, "as CSV").click()
    assert [row["path"] for row in csv.DictReader(saved.value.path().read_text().splitlines())] == ["mast > hub"]


def test_flows_sort_and_choosing_one_shows_its_paths(page, service):
    name = service.planned(ring())
    flows = service.read(f"/v1/networks/{name}/plan")["flows"]
    visit(page, service, service.planned(mast_and_hub()))
    page.get_by_role("link", name=name).click()
    await_marks(page, "node", "abcdef")
    rates = tab(page, "Flows").locator("td:nth-child(3)")
    button(page, "Gb/s").click()
    expect(rates).to_have_text(["31", "28", "18", "12"])
    button(page, "Gb/s").click()
    expect(rates).to_have_text(["12", "18", "28", "31"])
    flow = max(flows, key=lambda flow: max(len(piece["path"]) for piece in flow["pieces"]))
    button(page, f"{flow['traffic_type']} at {flow['ingress']}").click()
    await_marks(page, "node[rank < 2]", {node for piece in flow["pieces"] for node in piece["path"]})
    longest = max((piece["path"] for piece in flow["pieces"]), key=len)
    expect(page.get_by_role("list", name="Its paths")).to_contain_text(" → ".join(longest))
    assert_accessible(page)


def test_telemetry_shows_without_a_reload_and_the_history_tells_what_changed(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    panel = tab(page, "History")
    service.finish(name, "telemetry", {"nodes": [{"id": "hub", "up": False}]})
    await_marks(page, "node.on", ["spare"])
    await_marks(page, "node.down", ["hub"])
    expect(panel).to_contain_text(re.compile(r"100\.0% of the traffic moves.*spareswitched on at 30.*hub → spare"))
    expect(panel.get_by_role("img")).to_have_count(6)
    expect(panel).to_contain_text(re.compile(r"Traffic 20 Gb/sWorst latency video, 0\.146 ms4\.86% of its SLA"))
    expect(panel.get_by_role("list", name="Versions")).to_contain_text(
        re.compile("2 Telemetry: hub failed.*1 The first plan")
    )
    panel.get_by_text("slices of another size").click()
    expect(panel).to_contain_text("video at mast compute at spare0 → 30 Gb/s")
    assert_accessible(page)
    page.get_by_label("From version").select_option("2")
    page.get_by_label("To version").select_option("1")
    expect(panel).to_contain_text("spare → hub")


def test_a_what_if_by_pointing_is_compared_with_the_live_plan_and_publishes_nothing(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)
    point_at(page, "edge.loaded")
    button(page, "What if it fails?").click()
    await_marks(page, "edge.down", [link_key("mast", "hub")])
    expect(page.get_by_role("tabpanel")).to_contain_text("hub → spare")
    expect(figure(page, "Cost")).to_contain_text("+3.6 cost units from live")
    page.get_by_role("slider").fill("150")
    expect(figure(page, "Traffic")).to_contain_text("+10 Gb/s from live")
    assert_accessible(page)
    page.get_by_label("Compute budget").fill("10")
    expect(page.get_by_role("alert")).to_contain_text("the compute budget is too small")
    button(page, "Back to the live plan").click()
    await_marks(page, "node.on", ["hub"])
    assert service.read(f"/v1/networks/{name}")["plan_version"] == 1


def test_with_no_plan_a_fix_can_be_tried_and_made_real(page, service):
    name = service.planned(mast_and_hub(compute={"levels_gbps": [30], "budget_gbps": 10, "unit_cost": 0.1}))
    visit(page, service, name)
    expect(page.get_by_role("alert")).to_contain_text("No plan: the compute budget is too small")
    assert_accessible(page)
    button(page, "Try: Raise the compute budget").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("With this change every SLA is met")
    await_marks(page, "node.on", ["hub"])
    page.get_by_text("Make it real").click()
    assert_accessible(page)
    assert not service.read(f"/v1/networks/{name}")["plan_meets_sla"]
    button(page, "Post to the live network").click()
    expect(page.locator("main > header")).to_contain_text("SLA met")
    expect(button(page, "Back to the live plan")).to_have_count(0)
    assert service.read(f"/v1/networks/{name}/snapshot")["compute"]["budget_gbps"] == 30


def test_a_lost_ingress_is_no_good_news_in_a_what_if_or_live(page, service):
    name = service.planned(two_masts())
    visit(page, service, name)
    page.get_by_label("Find a node").fill("tower")
    page.keyboard.press("Enter")
    button(page, "What if it fails?").click()
    panel, notice = page.get_by_role("tabpanel"), page.get_by_text("5 Gb/s is lost, 25.0% of the traffic.")
    expect(panel).to_contain_text(re.compile("With this change 5 Gb/s is lost.*is no gain.*video at towerlost, 5 Gb/s"))
    expect(panel).not_to_contain_text("every SLA is met")
    expect(notice).to_be_visible()
    assert_accessible(page)
    button(page, "Back to the live plan").click()
    expect(notice).to_have_count(0)
    service.queue(name, "telemetry", tower(up=False))
    expect(page.locator("main > header")).to_contain_text("Traffic lost")
    expect(notice).to_be_visible()


def test_an_operators_plan_is_shown_in_money_with_percentiles_and_downlink_arrows(page, service):
    name = service.planned(harbour())
    visit(page, service, name)
    expect(page.get_by_role("link", name=name)).to_contain_text("8.4 EUR/h")
    for title, text in ("Sites", "8.2 EUR/h"), ("Transit", "0.2 EUR/h"), ("Compute", "4.25 Gb/s17 vCPUs, no budget"):
        expect(figure(page, title)).to_contain_text(text)
    expect(page.get_by_role("tabpanel")).to_contain_text(re.compile("control percentile 99.9.*video percentile 95"))
    await_marks(page, "edge.backward", [link_key("harbour", "exchange"), link_key("exchange", "cloud")])
    await_marks(page, "edge.forward", [])
    expect(button(page, "exchange → harbour")).to_be_visible()

    expect(tab(page, "Cost")).to_contain_text("exchange 0.25 Gb/s (1 vCPU), 80% in use7")
    reasons = page.get_by_role("list", name="What keeps flows from cheaper hosts")
    expect(reasons).to_have_text("control: cloud is too far for the SLA1 flow, 0.05 Gb/s")
    reasons.get_by_role("button").click()
    expect(page.get_by_role("complementary")).to_contain_text("A cheaper hostcloud is too far for the SLA")
    button(page, "exchange – cloud").click()
    expect(page.get_by_role("complementary")).to_contain_text("To cloud0 Gb/sTo exchange2 Gb/sTransit0.2 EUR/h")
    assert_accessible(page)

    tab(page, "Flows")
    button(page, "video at harbour").click()
    await_marks(page, "edge.path.backward", [link_key("harbour", "exchange"), link_key("exchange", "cloud")])
    steps = page.get_by_role("list", name="Its paths").locator("dt")
    expect(steps).to_have_text(
        ["Processing in 4 Gb/s (16 vCPUs)", "cloud → exchange", "exchange → harbour", "Radio at harbour"]
    )
    expect(page.get_by_role("complementary")).to_contain_text("cloud → exchange8 ms")
    assert_accessible(page)
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 390")


def test_a_name_stands_for_an_id_only_where_it_tells_which_node_it_is(page, service):
    names = {"hub": "Graz Nord", "spare": "made-up core site", "mast": "mast, on the roof"}
    snapshot = two_hubs()
    snapshot["nodes"] = [node | {"name": names[node["id"]]} for node in snapshot["nodes"]]
    visit(page, service, service.planned(snapshot))
    for label, card in ("Graz Nord", "Idhub"), ("spare", "Namemade-up core site"), ("mast", "Nameon the roof"):
        page.get_by_label("Find a node").fill(label)
        page.keyboard.press("Enter")
        expect(page.get_by_role("complementary")).to_contain_text(label + card)


def test_a_partial_plan_says_what_is_shed(page, service):
    ingress = {"node": "mast", "capacity_gbps": 15, "traffic_gbps": {"video": 20}}
    name = service.planned(mast_and_hub(ingresses=[ingress]), shed=True)
    visit(page, service, name)
    expect(page.locator("main > header")).to_contain_text("Traffic shed")
    expect(page.get_by_role("tabpanel")).to_contain_text(re.compile(r"video at mast5\.3\d of 20 Gb/s"))
    expect(figure(page, "Objective")).to_contain_text("for the traffic that is served")
    await_marks(page, "node.suspect", ["mast"])
    assert_accessible(page)


def test_the_keyboard_reaches_a_node_its_links_and_the_tabs(page, service):
    visit(page, service, service.planned(two_hubs()))
    page.get_by_label("Find a node").press_sequentially("spa")
    page.keyboard.press("Enter")
    await_marks(page, ".chosen", ["spare"])
    button(page, "to mast").press("Enter")
    expect(page.get_by_role("complementary")).to_be_focused()
    await_marks(page, ".chosen", [link_key("mast", "spare")])
    page.keyboard.press("Escape")
    await_marks(page, ".chosen", [])
    before = page.evaluate(f"() => {MAP}.pan().x")
    page.get_by_role("application").press("ArrowLeft")
    assert page.evaluate(f"() => {MAP}.pan().x") > before
    page.get_by_role("tab", name="Overview").press("ArrowLeft")
    expect(page.get_by_role("tab", name="Settings", selected=True)).to_be_focused()


def test_a_running_job_shows_its_progress_and_can_be_cancelled(page, service):
    job = queue_slow_job(service, time_limit_s=300)
    name = job["network"]
    try:
        until(lambda: service.job(job)["progress"])
        frozen_solve(*service.process.parts("worker"))
        visit(page, service, name)
        expect(
            page.get_by_text(re.compile(r"Planning: (no plan yet|the best plan so far has an objective of \d)"))
        ).to_be_visible()
        button(page, "Cancel").click()
        expect(page.get_by_text("The last job was cancelled")).to_be_visible()
        assert service.job(job)["state"] == "cancelled"
    finally:
        service.delete(f"/v1/networks/{name}")


def test_a_large_network_says_what_its_map_leaves_out(page, service):
    links = [{"source": f"n{node // 2}", "target": f"n{node}", "bandwidth_gbps": 100} for node in range(2, 1501)]
    visit(page, service, service.planned(mast_and_hub(nodes=[], links=links, ingresses=[])))
    expect(page.get_by_text("Showing the 1,200 of 1,500 nodes that are nearest to n1,")).to_be_visible()
    page.get_by_label("Find a node").fill("n1500")
    page.keyboard.press("Enter")
    expect(page.get_by_text("nearest to n1500,")).to_be_visible()
    await_marks(page, ".chosen", ["n1500"])


def test_an_uploaded_topology_asks_for_what_is_missing_and_is_planned_by_its_coordinates(page, service):
    name = new_name()
    page.goto(service.url)
    button(page, "Add a network").click()
    source = GML.replace('LinkSpeed "2500" LinkSpeedUnits "M"', "").encode("utf-16")
    page.get_by_label("Topology or snapshot").set_input_files({"name": f"{name}.gml", "mimeType": "", "buffer": source})
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("as in “Default bandwidth” 10")
    page.get_by_label("Default bandwidth").fill("10")
    button(page, "Use sample traffic").click()
    page.get_by_label("Sample ingresses").fill("2")
    expect(page.get_by_text("3 nodes, 2 links, 2 ingresses and 6 flows")).to_be_visible()
    assert_accessible(page)
    button(page, "Add and plan").click()
    expect(page.locator("main > header")).to_contain_text(f"{name}SLA met")
    await_marks(page, "node", ["Zürich", "Bern", "Genève"])
    zurich, bern, geneva = page.evaluate(f"() => {MAP}.nodes().map((node) => node.position())")
    assert (zurich["x"] > bern["x"] > geneva["x"], zurich["y"] < bern["y"] < geneva["y"]) == (True, True)


def test_names_stay_text(page, service):
    name, kind = "<b>hub</b> [x='1']", "<i>__proto__</i>"
    visit(
        page,
        service,
        service.planned(json.loads(json.dumps(mast_and_hub()).replace("hub", name).replace("video", kind))),
    )
    point_at(page, "node.on")
    expect(page.get_by_role("heading", name=name)).to_be_visible()
    for title in "Overview", "Slices", "Flows":
        expect(tab(page, title)).to_contain_text(kind)
        assert page.locator("b, i:not(:empty)").count() == 0


def test_a_service_with_a_token_asks_for_it_and_an_empty_or_stopped_one_says_so(page, deployment):
    api = deployment.api(token="let-me-in")
    page.goto(api.url)
    page.get_by_label("Token").fill("a guess")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not accepted")
    assert_accessible(page)
    page.get_by_label("Token").fill("let-me-in")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="No networks yet")).to_be_visible()
    button(page, "Add a network").click()
    files = [{"name": name, "mimeType": "", "buffer": text.encode()} for name, text in FOLDER.items()]
    page.get_by_label("Topology or snapshot").set_input_files(files)
    button(page, "Add and plan").click()
    expect(page.get_by_text("The first plan is on its way")).to_be_visible()
    api.process.end()
    expect(page.get_by_role("alert")).to_contain_text("The service does not answer")


def test_the_api_browser_works_offline(page, service):
    page.goto(f"{service.url}/docs")
    page.get_by_text("/healthz").click()
    button(page, "Try it out").click()
    button(page, "Execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
