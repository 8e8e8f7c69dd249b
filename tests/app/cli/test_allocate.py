import json

import pytest

from tests.command import sliceplan, write_json
from tests.samples import decided, mast_and_hub

TO_HUB = {"mast video": {"mast hub": 1}}


@pytest.fixture
def snapshot(tmp_path):
    return write_json(tmp_path / "net.json", mast_and_hub())


def test_decisions_become_a_plan_that_verify_accepts(snapshot):
    result = sliceplan(
        "allocate", snapshot, "-", "--json", "--time-limit", 60, stdin=json.dumps(decided(TO_HUB, hub=40))
    )
    assert result.exit_code == 0
    assert json.loads(result.stdout)["objective"] == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 20 + 0.32)
    assert sliceplan("verify", snapshot, "-", stdin=result.stdout).exit_code == 0


def test_a_plans_own_json_gives_its_tables_again(snapshot, tmp_path):
    (tmp_path / "plan.json").write_text(sliceplan("plan", snapshot, "--json").stdout)
    result = sliceplan("allocate", "-", tmp_path / "plan.json", stdin=snapshot.read_text())
    assert result.exit_code == 0
    assert all(words in result.stdout for words in ("0.405833", "mast > hub", "Optimal plan"))
    assert "Moved" not in result.stdout


def test_malformed_decisions_are_bad_input_with_their_file_and_field(snapshot, tmp_path):
    result = sliceplan(
        "allocate", snapshot, write_json(tmp_path / "mine.json", decided({"mast video": {"mast hup": 1}}))
    )
    assert (result.exit_code, result.stdout) == (2, "")
    assert 'mine.json: flows[0].pieces[0].node: unknown node "hup". Did you mean "hub"?' in result.stderr


def test_only_one_file_can_be_standard_input():
    assert sliceplan("allocate", "-", "-", stdin="{}").exit_code == 2


def test_decisions_that_do_not_fit_exit_with_3_and_name_the_place(tmp_path):
    narrow = mast_and_hub(links=[{"source": "mast", "target": "hub", "bandwidth_gbps": 15}])
    files = write_json(tmp_path / "net.json", narrow), write_json(tmp_path / "mine.json", decided(TO_HUB))
    tables, as_json = sliceplan("allocate", *files), sliceplan("allocate", *files, "--json")
    assert (tables.exit_code, as_json.exit_code) == (3, 3)
    assert "No slices make these decisions valid" in tables.stdout
    assert json.loads(as_json.stdout)["diagnosis"]["where"] == ["mast", "hub"]
    assert 'link from "mast" to "hub"' in as_json.stderr
