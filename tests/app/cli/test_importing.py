import json

import pytest

from solver import Options, Snapshot, solve
from tests.app.formats.topology.sources import CSV, imported
from tests.command import sliceplan
from tests.reference import reference_case, reference_path

PAPER_FOLDERS = ["10N20E", "20N30E", "40N60E", "50N50E", "60N90E", "80N120E", "100N150E", "citta_studi"]


def problem(document):
    snapshot = Snapshot.model_validate(document)
    arcs = {ends: (link.bandwidth_gbps, link.delay_ms) for link in snapshot.links for ends in link.directions}
    return arcs, snapshot.model_dump(exclude={"links"})


def test_the_snapshot_goes_to_standard_output_and_the_steps_to_standard_error(tmp_path):
    (tmp_path / "traffic.csv").write_text("ingress,traffic_type,rate_gbps\nBern,video,2\n")
    result = sliceplan("import", "-", "--traffic", tmp_path / "traffic.csv", "--sla", "video=20", stdin=CSV.encode())
    assert Snapshot.model_validate_json(result.stdout).flow_rates() == {("Bern", "video"): 2}
    assert "Derived the delay of 2 links" in result.stderr


def test_a_missing_bandwidth_is_bad_input_until_a_default_is_given():
    refused = sliceplan("import", "topohub:topozoo/Abilene")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "--default-bandwidth" in refused.stderr
    assert (
        len(json.loads(sliceplan("import", "topohub:topozoo/Abilene", "--default-bandwidth", 10).stdout)["links"]) == 14
    )


def test_a_bad_flag_a_missing_file_and_another_folder_are_bad_input(tmp_path):
    for arguments, message in [
        (["-", "--levels", "1,x"], '--levels: "x" is not a number'),
        ([tmp_path / "absent.gml"], "absent.gml: cannot be read"),
        ([tmp_path], "found no graph.txt"),
    ]:
        result = sliceplan("import", *arguments)
        assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("folder", PAPER_FOLDERS)
def test_each_folder_of_the_paper_gives_its_reference_case(folder):
    result = sliceplan("import", reference_path(f"data/Topo4EdgePlanning/{folder}"))
    assert problem(json.loads(result.stdout)) == problem(reference_case(f"paper-{folder.removesuffix('_studi')}"))


@pytest.mark.parametrize("name", ["Garr201201.gml", "Geant2012.graphml", "Rediris.gml", "Rediris.graphml"])
def test_each_file_of_the_zoo_imports_and_plans(name):
    result = sliceplan("import", reference_path(f"data/zoo/{name}"), "--default-bandwidth", 10, "--sample-traffic", 3)
    plan = solve(Snapshot.model_validate_json(result.stdout), Options(time_limit_s=60))
    assert len(plan.flows) == 9


def test_links_replace_those_of_a_snapshot(tmp_path):
    (tmp_path / "old.json").write_text(json.dumps(imported(CSV)[0]))
    (tmp_path / "new.csv").write_text("source,target,bandwidth\nBern,Basel,40G")
    result = sliceplan("import", tmp_path / "old.json", "--links", tmp_path / "new.csv")
    assert [link["target"] for link in json.loads(result.stdout)["links"]] == ["Basel"]
