import threading

import pytest

from tests.peers import Reply, flow, source, vector
from tests.samples import mast_and_hub, two_masts
from tests.service import until


@pytest.fixture
def net(service):
    """The path of a network with a plan. It is deleted afterwards, which ends its calls."""
    path = f"/v1/networks/{service.planned(two_masts())}"
    yield path
    service.delete(path)


def first_pull(service, net, document):
    reply = service.put(f"{net}/source", json=document)
    assert reply.status_code == 200, reply.text
    return until(lambda: service.read(f"{net}/source")["last_pull"])


def rates(service, net):
    return [ingress["traffic_gbps"]["video"] for ingress in service.read(f"{net}/snapshot")["ingresses"]]


def test_each_pull_is_posted_as_telemetry_until_the_source_is_removed(service, net, peer):
    peer.answer = vector(flow("mast", "video", 30), flow("ghost", "video", 1), warnings=["PromQL info: a"])
    pull = first_pull(service, net, source(peer.url, every_seconds=1))
    assert (pull["flows"], pull["warnings"], pull["error"]) == (1, ["PromQL info: a"], None)
    assert pull["missing"] == [{"ingress": "tower", "traffic_type": "video"}]
    assert [each["series"] for each in pull["skipped"]] == ['{cell="ghost", slice="video"}']
    assert rates(service, net) == [30, 5]
    peer.answer = vector(flow("tower", "video", 7))
    until(lambda: service.read(f"{net}/plan")["flows"][1]["rate_gbps"] == 7)
    assert service.delete(f"{net}/source").status_code == 204
    assert service.get(f"{net}/source").status_code == service.delete(f"{net}/source").status_code == 404


@pytest.mark.parametrize(
    "answer", [Reply(503), vector(flow("mast", "video", 1), flow("mast", "video", 2, upf="b")), vector()]
)
def test_a_failed_pull_changes_nothing_and_shows_in_the_metrics(service, net, peer, answer):
    before, peer.answer = service.read(net), answer
    pull = first_pull(service, net, source(peer.url))
    assert (bool(pull["error"]), pull["flows"], service.read(net)) == (True, 0, before | {"source_up": False})
    assert f'sliceplan_source_up{{network="{before["name"]}"}} 0.0' in service.get("/metrics").text


def test_a_preview_tells_what_would_be_posted_and_stores_nothing(service, net, peer):
    before, links = service.read(net), {"query": "links", "source_label": "a", "target_label": "b"}
    down = vector(({"a": "hub", "b": "tower"}, 0))
    peer.answer = lambda request: down if request.parameters["query"] == "links" else vector(flow("mast", "video", 9))
    change = service.post(f"{net}/source/preview", json=source(peer.url, links=links)).json()["change"]
    assert change["ingresses"] == [{"node": "mast", "traffic_gbps": {"video": 9}}]
    assert change["links"] == [{"source": "tower", "target": "hub", "up": False}]
    wrong = service.post(f"{net}/source/preview", json=source(peer.url, traffic={"ingress_label": "site"})).json()
    assert (wrong["change"], 'no label "site"' in wrong["error"]) == (None, True)
    assert (service.read(net), service.get(f"{net}/source").status_code) == (before, 404)


def test_a_host_that_is_not_listed_gets_422_and_no_call(service, net, peer):
    url = f"http://localhost:{peer.port}"
    for method, route, body in [
        ("PUT", "source", source(url)),
        ("POST", "source/preview", source(url)),
        ("POST", "webhooks", {"url": url}),
    ]:
        reply = service.request(method, f"{net}/{route}", json=body)
        assert (reply.status_code, "SLICEPLAN_OUTBOUND_HOSTS" in reply.text) == (422, True)
    assert (peer.requests, service.read(f"{net}/webhooks")) == ([], {"webhooks": []})


def test_a_credential_is_never_told_or_logged_and_is_kept_only_for_its_url(service, net, peer):
    peer.answer = lambda request: Reply(403, f"{request.target} {request.headers}".encode())
    url = peer.url.replace("//", "//me:hush-1@") + "?key=hush-2"
    assert "403" in first_pull(service, net, source(url, headers={"X-Key": "hush-3"}))["error"]
    told = service.get(f"{net}/source")
    assert "hush" not in told.text + service.process.log()

    first_pull(service, net, told.json() | {"every_seconds": 30})
    assert (peer.requests[1].target, peer.requests[1].headers["X-Key"]) == (peer.requests[0].target, "hush-3")
    moved = service.put(f"{net}/source", json=told.json() | {"url": f"{peer.url}/other"})
    assert (moved.status_code, moved.json()["errors"][0]["field"]) == (422, "headers.X-Key")


def test_a_pull_under_way_holds_up_no_other_network_and_ends_with_its_source(service, net, peer):
    go_on = threading.Event()

    def answer(request):
        if request.path.startswith("/slow"):
            go_on.wait()
        return vector(flow("mast" if request.path.startswith("/slow") else "tower", "video", 1))

    peer.answer = answer
    try:
        service.put(f"{net}/source", json=source(f"{peer.url}/slow"))
        until(lambda: peer.requests)
        service.put(f"{net}/source", json=source(peer.url))
        other = f"/v1/networks/{service.planned(two_masts())}"
        assert first_pull(service, other, source(peer.url))["flows"] == 1
        service.delete(other)
        assert len(peer.requests) == 2, "one network was pulled twice at once"
    finally:
        go_on.set()
    until(lambda: service.read(f"{net}/source")["last_pull"])
    assert rates(service, net) == [15, 1]


def test_a_source_needs_a_network_and_its_shares_that_networks_types(service, peer):
    assert service.put("/v1/networks/absent/source", json=source(peer.url)).status_code == 404
    document = source(peer.url, traffic={"traffic_type_label": None, "shares": {"voice": 1}})
    reply = service.put(f"/v1/networks/{service.planned(mast_and_hub())}/source", json=document)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "traffic.shares")
