import json

import pytest

from tests.app.formats.topology.sources import CSV, FOLDER, GRAPHML, imported

TRAFFIC = "ingress,traffic_type,rate_gbps\nBern,video,2\n"


def test_the_body_is_the_file_and_the_query_its_options(service):
    reply = service.post("/v1/import", content=GRAPHML.encode("utf-16"), params={"sample_traffic": 2, "levels": "4,8"})
    snapshot, notes = imported(GRAPHML, sample_traffic=2, levels="4,8")
    assert (reply.json()["snapshot"], reply.json()["notes"]) == (snapshot, notes.split("\n"))
    assert reply.json()["values"].items() >= {"levels": "4, 8", "budget": "24", "message_size": "1"}.items()


def test_the_operators_fields_and_a_table_of_nodes_are_taken(service):
    options = {"preset": "video=xr", "cheapest": True, "link_cost": 0.5, "traffic_unit": "Mb/s"}
    traffic, nodes = TRAFFIC.replace("_gbps", ""), "node,fixed_cost\nBern,3"
    files = {"source": ("links.csv", CSV), "traffic": ("rates.csv", traffic), "nodes": ("nodes.csv", nodes)}
    snapshot = service.post("/v1/import", files=files, params=options).json()["snapshot"]
    assert snapshot == imported(CSV, traffic, nodes, **options)[0]
    assert (snapshot["ingresses"][0]["traffic_gbps"], snapshot["nodes"][1]["fixed_cost"]) == ({"video": 0.002}, 3)


def test_the_presets_and_defaults_are_those_that_an_import_uses(service):
    defaults = service.read("/v1/import/defaults")
    assert list(defaults["presets"]) == ["urllc", "embb", "mmtc", "xr"]
    for name, preset in defaults["presets"].items():
        [kind] = imported(CSV, preset=name)[0]["traffic_types"]
        assert preset["traffic_type"].items() >= kind.items()
        assert sorted([*preset["sources"], *preset["assumed"], "id"]) == sorted(kind)
    used = service.post("/v1/import", content=CSV, params={"sample_traffic": 1}).json()["values"]
    shared = used.keys() & defaults["values"].keys()
    assert "message_size" in shared
    assert {name: used[name] for name in shared} == {name: defaults["values"][name] for name in shared}


def test_a_form_carries_a_folder_or_a_file_with_its_traffic(service):
    folder = service.post("/v1/import", files=[("source", file) for file in FOLDER.items()])
    assert folder.json()["snapshot"] == imported(FOLDER)[0]
    pair = service.post("/v1/import", files={"source": ("links.csv", CSV), "traffic": ("rates.csv", TRAFFIC)})
    assert pair.json()["snapshot"] == imported(CSV, TRAFFIC)[0]


def test_a_bad_option_gets_the_same_words_as_on_the_command_line(service):
    reply = service.post("/v1/import", content=CSV, params={"percentile": "50"})
    assert reply.json()["detail"] == 'percentile: "50" should be from 90 to 99.9999 or mean. Correct it.'


def test_a_topohub_network_needs_no_file(service):
    reply = service.post("/v1/import", params={"topohub": "polska", "default_bandwidth": 10})
    assert len(reply.json()["snapshot"]["links"]) == 18


@pytest.mark.parametrize(
    ("request_fields", "message"),
    [
        ({}, "give one source"),
        ({"content": CSV, "params": {"topohub": "polska"}}, "give one source"),
        ({"content": "source,target\na,b"}, "the body: line 2: the link from"),
        ({"content": CSV, "params": {"levels": "x"}}, 'levels: "x" is not a number'),
        ({"content": CSV, "params": {"levles": "4"}}, 'Did you mean "levels"?'),
        ({"files": {"file": ("links.csv", CSV)}}, "the form takes the files source, traffic, nodes and links"),
        ({"files": [("source", ("links.csv", CSV))] * 7}, "up to 6 files"),
        ({"content": "x", "headers": {"Content-Type": "multipart/form-data; boundary=b"}}, "the form cannot be read"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(service, request_fields, message):
    reply = service.post("/v1/import", **request_fields)
    assert reply.status_code == 422
    assert message in reply.json()["detail"]


def test_a_table_of_sites_gets_made_up_links_only_on_request(service):
    sites, asked = "site,lat,lon,load_gbps\na,48,11,2\nb,48.1,11,1\n", {"backhaul": True, "preset": "traffic=xr"}
    assert "a table of sites, with no links" in service.post("/v1/import", content=sites).json()["detail"]
    reply = service.post("/v1/import", content=sites, params=asked).json()
    assert (reply["made_up"], len(reply["snapshot"]["links"]), reply["values"]["sla"]) == (True, 1, "traffic=15")
    assert reply["notes"][0].startswith("warning: the links are made up.")
    assert service.post("/v1/import", files={"nodes": ("sites.csv", sites)}, params=asked).json() == reply
    both = service.post("/v1/import", files={"source": ("a.csv", CSV), "nodes": ("b.csv", sites)}, params=asked)
    assert "needs one table of sites" in both.json()["detail"]


def test_a_forms_links_replace_those_of_a_snapshot(service):
    source = json.dumps(imported(CSV, TRAFFIC)[0])
    files = {"source": ("old.json", source), "links": ("new.csv", "source,target,bandwidth\nBern,Genève,40G")}
    snapshot = service.post("/v1/import", files=files).json()["snapshot"]
    assert [link["bandwidth_gbps"] for link in snapshot["links"]] == [40]
    assert snapshot["ingresses"] == json.loads(source)["ingresses"]
    assert "makes up the links" in service.post("/v1/import", files=files, params={"backhaul": True}).json()["detail"]
