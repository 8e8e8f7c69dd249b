import json

import pytest

from tests.command import sliceplan
from tests.solver.failover.networks import changed, down, one_duct, two_sites
from tests.solver.judging import planned


@pytest.fixture(scope="module")
def plan_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("failures") / "plan.json"
    path.write_text(planned(two_sites()).to_json())
    return path


def failures(plan_file, *flags, snapshot=None):
    return sliceplan("failures", "-", plan_file, *flags, stdin=json.dumps(snapshot or two_sites()))


def test_failures_are_listed_worst_first_or_as_json(plan_file):
    lines = failures(plan_file, "--time-limit", 60).stdout.splitlines()
    assert lines[0] == "2 of 5 single failures would cut some of the plan's 25.00 Gb/s."
    assert " ".join(lines[4].split()) == "node near 20.00 1 5.000 - 20.00 all is served"
    assert json.loads(failures(plan_file, "--json").stdout)["failures"][1]["link"] == ["mast", "near"]


def test_failures_that_there_was_no_time_for_are_marked(plan_file):
    text = failures(plan_file, "--time-limit", 1e-9).stdout
    assert ("no time to try" in text, "no time to replan for 2 failures" in text) == (True, True)


def test_a_bad_limit_and_a_plan_for_another_snapshot_are_bad_input(plan_file):
    other = changed(two_sites(), down("near")).to_dict()
    results = failures(plan_file, "--time-limit", "nan"), failures(plan_file, snapshot=other)
    assert [result.exit_code for result in results] == [2, 2]
    assert "not valid for this snapshot" in results[1].stderr


def test_a_risk_is_listed_by_its_id(tmp_path):
    (path := tmp_path / "plan.json").write_text(planned(one_duct()).to_json())
    lines = [" ".join(line.split()) for line in failures(path, snapshot=one_duct()).stdout.splitlines()]
    assert "risk duct 20.00 1 5.000 - 20.00 all is served" in lines
