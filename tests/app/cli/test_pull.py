import gzip
import json
import socket
import time
from itertools import repeat
from pathlib import Path

import pytest

from app.formats.documents import read_snapshot
from app.formats.trace import read_trace
from solver.model.change import apply_change
from tests.command import sliceplan, write_json
from tests.peers import Reply, flow, source, vector
from tests.real_prometheus import GBPS, start_prometheus
from tests.service import Deployment

SMALL = Path(__file__).parents[3] / "examples/small.json"
SNAPSHOT = read_snapshot(SMALL.read_bytes())
RATES = {"query": "sum by (cell, slice) (rate(user_bytes_total[5m]))", "unit": "byte/s"}
LINKS = {"query": "link_up", "source_label": "a", "target_label": "b"}
GOOD = flow("harbour", "video", 3)


def pull(document, *flags, snapshot=SMALL):
    return sliceplan("pull", snapshot, "-", *flags, stdin=json.dumps(document))


def pulled(document):
    result = pull(document)
    assert result.exit_code == 0, result.stderr
    return apply_change(SNAPSHOT, json.loads(result.stdout)), result.stderr


def test_the_present_is_a_change_with_rates_in_gbps_and_the_links_states(prometheus):
    after, notes = pulled(source(prometheus, traffic=RATES, links=LINKS))
    assert after.flow_rates() == pytest.approx(GBPS)
    assert [(link.source, link.target) for link in after.links if not link.up] == [("stadium", "campus")]
    assert (notes, abs(after.observed_at.timestamp() - time.time()) < 600) == ("", True)


def test_shares_split_a_sites_total_and_a_long_query_is_posted(prometheus):
    query = 'label_replace(sum by (cell) (rate(user_bytes_total{cell="harbour"}[5m])), "cell", "H1", "", "")'
    traffic = RATES | {
        "query": query + " " * 3000,
        "traffic_type_label": None,
        "shares": {"video": 0.9, "control": 0.1},
    }
    after, notes = pulled(source(prometheus + "/", traffic=traffic, rename={"H1": "harbour"}))
    assert after.flow_rates() == pytest.approx(
        SNAPSHOT.flow_rates() | {("harbour", "video"): 18, ("harbour", "control"): 2}
    )
    assert 'missing: "video" at "stadium"' in notes


@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        ({"query": "sum by ("}, "parse error"),
        ({"query": "rate(user_bytes_total[5m])"}, "Two series give the rate of"),
        ({"query": "user_bytes_total[5m]"}, "gives a matrix"),
        ({"query": "1"}, "gives a scalar"),
        ({"query": "absent_metric"}, "gives no series"),
        ({"ingress_label": "cel"}, 'no label "cel". Did you mean "cell"?'),
        ({"query": f"{RATES['query']} / 0"}, "its value is inf"),
    ],
)
def test_a_source_at_fault_exits_with_2(prometheus, traffic, message):
    result = pull(source(prometheus, traffic=RATES | traffic))
    assert (result.exit_code, result.stdout, message in result.stderr) == (2, "", True), result.stderr


def test_a_stretch_longer_than_a_server_gives_at_once_is_a_trace_with_both_ends(prometheus):
    end = int(time.time()) - 7
    one_flow = RATES | {"query": RATES["query"].replace("[", '{cell="harbour",slice="video"}[')}
    result = pull(source(prometheus, traffic=one_flow), "--start", end - 12_000 * 7, "--end", end, "--step", 7)
    slots = read_trace(result.stdout.encode(), SNAPSHOT)
    assert [slot.time.timestamp() for slot in slots] == list(range(end - 12_000 * 7, end + 1, 7))
    assert {round(slot.rates["harbour"]["video"], 6) for slot in slots} == {14}


def test_what_is_left_out_goes_to_standard_error_and_silence_is_not_zero(peer):
    bad = (
        flow("harbor", "video", 1),
        flow("stadium", "voice", 1),
        flow("stadium", "video", "NaN"),
        flow("stadium", "control", -1),
    )
    peer.answer = vector(flow("harbour", "video", 0), *bad, warnings=["PromQL info: a hint"])
    after, notes = pulled(source(peer.url))
    assert after.flow_rates() == {
        key: rate for key, rate in SNAPSHOT.flow_rates().items() if key != ("harbour", "video")
    }
    assert [notes.count(word) for word in ("skipped:", "missing:", "info: a hint", 'mean "harbour"')] == [4, 3, 1, 1]


@pytest.mark.parametrize(("unit", "value"), [("bit/s", 2e9), ("byte/s", 2.5e8), ("kbit/s", 2e6), ("Mbit/s", 2e3)])
def test_each_unit_is_read_from_a_packed_reply(peer, unit, value):
    packed = gzip.compress(json.dumps(vector(flow("harbour", "video", value)).body).encode())
    peer.answer = Reply(200, packed, {"Content-Encoding": "gzip"})
    assert pulled(source(peer.url, traffic={"unit": unit}))[0].flow_rates()["harbour", "video"] == 2


def test_a_link_is_down_if_either_end_says_so(peer):
    ends = [({"a": "campus", "b": "stadium"}, 0), ({"a": "stadium", "b": "campus"}, 1), ({"a": "campus", "b": "x"}, 0)]
    peer.answer = lambda request: vector(*ends) if request.parameters["query"] == "link_up" else vector(GOOD)
    after, notes = pulled(source(peer.url, links=LINKS))
    assert [link.up for link in after.links] == [True, True, False, True, True]
    assert 'no link from "campus" to "x"' in notes


@pytest.mark.parametrize(
    ("fields", "values", "down", "note"),
    [
        ({"up_value": 1}, [1, 2, 7], {"harbour", "campus"}, ""),
        ({"up_value": 0}, [0, 1, 0], {"harbour"}, ""),
        ({"up_value": 1}, [1, "NaN", 0], {"campus"}, "its value is nan"),
        ({}, [1, 0, 1], {"harbour"}, ""),
        ({}, [1, 2, 7], set(), "is 2, which is neither 0 nor 1. It is read as up, and so is 1 more. If only"),
    ],
)
def test_up_value_says_which_links_are_up_and_without_it_an_odd_value_gets_a_warning(peer, fields, values, down, note):
    ends = ("exchange", "stadium"), ("harbour", "exchange"), ("campus", "stadium")
    links = vector(*(({"a": a, "b": b}, value) for (a, b), value in zip(ends, values, strict=True)))
    rates = vector(*(flow(*key, rate) for key, rate in GBPS.items()))
    peer.answer = lambda request: links if request.parameters["query"] == "link_up" else rates
    after, notes = pulled(source(peer.url, links=LINKS | fields))
    assert {frozenset((link.source, link.target)) for link in after.links if not link.up} == {
        frozenset(pair) for pair in ends if pair[0] in down
    }
    assert note in notes if note else not notes


def drip():
    while True:
        time.sleep(0.02)
        yield b" "


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Reply(500, b"out of order"), "500 Internal Server Error: out of order"),
        (Reply(429), "429"),
        (Reply(302, headers={"Location": "/elsewhere"}), "no redirect is followed"),
        (Reply(200, b"<html>Sign in</html>"), "not that of Prometheus"),
        (Reply(200, {"status": "error", "error": "no luck"}), "no luck"),
        (vector(GOOD, isPartial=True), "partial"),
        (vector(GOOD)._replace(status=206), "partial"),
        (vector(GOOD, warnings=["results truncated due to limit"]), "partial"),
        (vector(GOOD, warnings=["PromQL info: a hint"] * 10 + ["no route to a store"]), "warns: no route to a store"),
        (vector(GOOD, warnings=["PromQL warning: a hint", "3 more warning annotations omitted"]), "3 more warning"),
        (Reply(200, repeat(b" " * 2**20)), "limit of 32 MiB"),
        (Reply(200, gzip.compress(b" " * 2**25 + b"1", 1), {"Content-Encoding": "gzip"}), "limit of 32 MiB"),
        (Reply(200, b"no gzip", {"Content-Encoding": "gzip"}), "damaged gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_server_at_fault_exits_with_1(peer, answer, message):
    peer.answer = answer
    result = pull(source(peer.url))
    assert (result.exit_code, result.stdout, message in result.stderr) == (1, "", True), result.stderr
    assert [request.parameters["partial_response"] for request in peer.requests] == ["false"]


def test_promqls_own_notes_are_passed_on_whatever_they_quote(peer):
    notes = ['PromQL warning: a mix of histograms and floats for "partial"', "2 more info annotations omitted"]
    peer.answer = vector(GOOD, warnings=notes[:1], infos=notes[1:])
    assert all(f"warning: {note}" in pulled(source(peer.url))[1] for note in notes)


@pytest.mark.slow
def test_a_real_prometheus_whose_remote_read_backend_is_down_fails_the_pull(deployment):
    with Deployment() as other:
        backend = {"url": f"{start_prometheus(other, 'b')}/api/v1/read", "read_recent": True}
        document = source(start_prometheus(deployment, "a", remote_read=[backend]), traffic=RATES)
        assert pulled(document)[0].flow_rates() == pytest.approx(GBPS)
    for flags in [], ["--start", int(time.time()) - 600, "--end", "now", "--step", 60]:
        result = pull(document, *flags)
        assert (result.exit_code, result.stdout, "warns: remote_read" in result.stderr) == (1, "", True), result.stderr


def test_the_time_limit_is_for_the_whole_reply(peer):
    peer.answer = Reply(200, drip())
    result = pull(source(peer.url), "--timeout", 0.2)
    assert (result.exit_code, "within 0.2 s" in result.stderr) == (1, True)


def test_a_server_that_is_down_or_speaks_no_tls_is_named(peer):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert pull(source(f"http://{address}")).stderr == f"error: The call to {address} failed: connection refused.\n"
    assert "no TLS could be agreed" in pull(source(peer.url.replace("http", "https"))).stderr


def test_credentials_go_to_the_server_alone_and_are_not_repeated(peer, monkeypatch):
    for name in "HTTP_PROXY", "http_proxy", "ALL_PROXY":
        monkeypatch.setenv(name, peer.url)
    for name in "NO_PROXY", "no_proxy":
        monkeypatch.delenv(name, raising=False)
    peer.answer = lambda request: Reply(401, f"{request.target} {request.headers}".encode())
    url = peer.url.replace("//", "//me:hush-1@") + "/p?key=hush-2"
    result = pull(source(url, headers={"X-Key": "Bearer hush-3"}))
    [request] = peer.requests
    assert request.target.startswith("/p/api/v1/query?key=hush-2&")  # A proxy would be sent the whole URL.
    assert (request.headers["X-Key"], request.headers["Authorization"]) == ("Bearer hush-3", "Basic bWU6aHVzaC0x")
    assert (result.exit_code, "hush" in result.stderr, "bWU6" in result.stderr) == (2, False, False)


def history(series, most_points=11_000, aligned=False):
    """A server with these series, each its labels and a function of time."""

    def answer(request):
        asked = request.parameters
        if "time" in asked:
            return vector(*((labels, value(float(asked["time"]))) for labels, value in series))
        start, end, step = (int(asked[name]) for name in ("start", "end", "step"))
        times = range(start - start % step * aligned, end + 1, step)
        if len(times) > most_points:
            return Reply(422, {"status": "error", "error": "too many samples"})
        result = [
            {"metric": labels, "values": [[at, str(value(at))] for at in times if value(at) is not None]}
            for labels, value in series
        ]
        return Reply(200, {"status": "success", "data": {"resultType": "matrix", "result": result}})

    return answer


def trace(peer, snapshot=SMALL):
    result = pull(source(peer.url), "--start", "1970-01-01T00:00:05Z", "--end", 95, "--step", 10, snapshot=snapshot)
    assert result.exit_code == 0, result.stderr
    slots = read_trace(result.stdout.encode(), read_snapshot(snapshot.read_bytes()))
    return {slot.time.timestamp(): slot.rates for slot in slots}, result.stderr


@pytest.mark.parametrize("quirk", [{"most_points": 3}, {"aligned": True}])
def test_a_servers_lower_limit_or_shifted_times_do_not_alter_the_trace(peer, quirk):
    peer.answer = history([flow("harbour", "video", lambda at: at / 10)], **quirk)
    assert trace(peer)[0] == {at: {"harbour": {"video": at / 10}} for at in range(5, 96, 10)}


def strict(answer, refused=("partial_response", "nocache"), words='Unknown name "{}": Cannot bind query parameter.'):
    """A server that refuses these parameters. The words are those that users of Google's managed service report."""

    def check(request):
        if name := next((name for name in refused if name in request.parameters), None):
            return Reply(400, {"error": {"code": 400, "message": words.format(name), "status": "INVALID_ARGUMENT"}})
        return answer(request) if callable(answer) else answer

    return check


def extras(peer):
    return [" ".join(sorted(each.parameters.keys() & {"partial_response", "nocache"})) for each in peer.requests]


@pytest.mark.parametrize("words", [{}, {"words": "Bad request"}])
@pytest.mark.parametrize(
    ("refused", "kept"), [(["nocache"], "partial_response"), (["partial_response", "nocache"], "")]
)
def test_a_server_that_refuses_an_extra_parameter_is_asked_without_it_from_then_on(peer, refused, kept, words):
    peer.answer = strict(history([flow("harbour", "video", lambda at: at / 10)], most_points=3), refused, **words)
    assert trace(peer)[0] == {at: {"harbour": {"video": at / 10}} for at in range(5, 96, 10)}
    assert extras(peer)[-5:] == [kept] * 5


@pytest.mark.parametrize(
    ("answer", "code", "words"),
    [
        (vector(GOOD), 0, ""),
        (Reply(400, {"status": "error", "error": "parse error at char 3"}), 2, "char 3. Correct the query"),
        (vector(GOOD, warnings=["a store is away"]), 1, "a store is away"),
        (vector(GOOD, isPartial=True), 1, "partial"),
    ],
)
def test_the_second_try_is_judged_like_any_other_reply(peer, answer, code, words):
    peer.answer = strict(answer)
    result = pull(source(peer.url))
    assert (result.exit_code, words in result.stderr, extras(peer)) == (code, True, ["partial_response", ""])


def test_a_server_that_will_not_answer_in_part_is_not_asked_to(peer):
    peer.answer = Reply(422, {"status": "error", "error": "proxy Series(): partial_response_disabled:true: no route"})
    assert ("no route" in pull(source(peer.url)).stderr, extras(peer)) == (True, ["partial_response"])


def test_a_range_that_is_refused_for_its_length_keeps_the_extra_parameters(peer):
    inner = history([flow("harbour", "video", lambda _: 1)], most_points=3)
    peer.answer = lambda request: (reply := inner(request))._replace(status=min(reply.status, 400))
    assert (len(trace(peer)[0]), extras(peer)[-5:]) == (10, ["nocache partial_response"] * 5)


def test_series_may_take_turns_at_a_flow_and_a_gap_has_no_row(peer):
    old = flow("harbour", "video", lambda at: 1 if at < 20 else None, pod="old")
    peer.answer = history([old, flow("harbour", "video", lambda at: 2 if at > 80 else None, pod="new")])
    slots, notes = trace(peer)
    assert {at: rates["harbour"]["video"] for at, rates in slots.items()} == {5: 1, 15: 1, 85: 2, 95: 2}
    assert "6 slots of 10" in notes


def test_any_id_comes_back_from_the_trace(peer, tmp_path):
    name = 'Café, "nord"; 1'
    snapshot = write_json(tmp_path / "odd.json", json.loads(SMALL.read_text().replace('"harbour"', json.dumps(name))))
    peer.answer = history([flow(name.replace("é", "e\u0301"), "video", lambda _: 1e-7)])
    assert trace(peer, snapshot)[0][5] == {name: {"video": 1e-7}}


def test_a_failure_late_in_a_stretch_prints_no_trace(peer):
    early = history([flow("harbour", "video", lambda _: 1)], most_points=3)
    peer.answer = lambda request: early(request) if int(request.parameters["start"]) < 50 else Reply(500)
    result = pull(source(peer.url), "--start", 0, "--end", 90, "--step", 10)
    assert (result.exit_code, result.stdout) == (1, "")


@pytest.mark.parametrize(
    ("fields", "flags", "message"),
    [
        ({"traffic": {"unit": "bps"}}, [], "traffic.unit: should be 'bit/s'"),
        ({"traffic": {"traffic_type_label": None}}, [], "traffic.traffic_type_label: is missing"),
        ({"traffic": {"shares": {"video": 1}}}, [], "takes the place of"),
        ({"traffic": {"traffic_type_label": None, "shares": {"video": 0.5}}}, [], "add up to 0.5"),
        ({"traffic": {"traffic_type_label": None, "shares": {"vidoe": 1}}}, [], 'Did you mean "video"'),
        ({"every_seconds": 0.5}, [], "every_seconds: should be greater"),
        ({"headers": {"X-Key": "hush\r\nHost: other"}}, [], "headers.X-Key: should be one line"),
        ({"headers": {"Host": "other"}}, [], "set by sliceplan itself"),
        ({"links": LINKS | {"up_value": "up"}}, [], "links.up_value: should be"),
        ({"links": LINKS | {"up_value": -1}}, [], "links.up_value: should be"),
        ({"header": {}}, [], 'Did you mean "headers"'),
        ({}, ["--start", "now"], "go together"),
        ({}, ["--start", "now", "--end", "2020-01-01", "--step", 60], "is before --start"),
        ({}, ["--start", "noon", "--end", "now", "--step", 60], '--start: "noon" is not a date'),
        ({}, ["--start", "now", "--end", "now", "--step", 0], "--step: should be from"),
    ],
)
def test_bad_input_is_refused_before_any_call(peer, fields, flags, message):
    result = pull(source(peer.url, **fields), *flags)
    assert (result.exit_code, message in result.stderr, "hush" in result.stderr) == (2, True, False), result.stderr
    assert peer.requests == []
