"""A user's program, written against release 79329a0: `python program.py COMMAND URL`, in an empty folder.

It uses the library, the command and the service as that release's manual describes them.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

import httpx

from solver import Options, Plan, Snapshot, Survey, solve, survey_failures, verify

NETWORK = {
    "nodes": [{"id": "mast", "levels_gbps": []}, {"id": "far", "unit_cost": 2}],
    "links": [{"source": "mast", "target": site, "bandwidth_gbps": 100} for site in ("near", "far")],
    "traffic_types": [
        {"id": "control", "max_latency_ms": 2, "protected": True, "priority": 1},
        {"id": "video", "max_latency_ms": 5},
    ],
    "ingresses": [
        {"node": "mast", "capacity_gbps": 60, "traffic_gbps": {"control": 5, "video": 20}, "peak_gbps": {"video": 25}}
    ],
    "compute": {"levels_gbps": [10, 40], "unit_cost": 1},
    "observed_at": "2026-03-02T00:00:00Z",
}
TRACE = "time,ingress,traffic_type,rate_gbps\n2026-03-02T01:00:00Z,mast,video,9\n2026-03-02T01:10:00Z,mast,video,22\n"


def use_the_library() -> None:
    snapshot, heard = Snapshot.model_validate(NETWORK), []
    options = Options(time_limit_s=30, seed=1, threads=1, traffic_margin=0.1, hold_seconds=600)
    plan = solve(snapshot, options, None, on_progress=heard.append, should_stop=lambda: False)
    verdict = verify(snapshot, plan)
    assert (bool(verdict), verdict.valid, verdict.faults, plan.usable) == (True, True, [], True)
    assert abs(verdict.objective - plan.objective) < 1e-6
    assert 0 <= plan.lower_bound <= plan.objective + 1e-6
    assert 0 <= plan.gap <= 1
    assert abs(plan.margin_achieved - 0.1) < 1e-3
    assert all(node.raised_at for node in plan.nodes)
    assert all(isinstance(stage.name, str) and stage.seconds >= 0 for stage in plan.stages)
    assert all(isinstance(each.stage, str) and each.seconds >= 0 for each in heard)
    assert {verify(snapshot, each.plan).valid for each in heard if each.plan} == {True}
    flows = {flow.traffic_type: flow for flow in plan.flows}
    assert flows["video"].reserved_gbps >= 25 - 1e-6
    assert all(piece.backups[0].node != piece.node for piece in flows["control"].pieces)

    told = []
    survey = survey_failures(snapshot, plan, time_limit_s=30, on_progress=told.append, should_stop=lambda: False)
    assert Survey.model_validate_json(survey.to_json()).traffic_gbps == 25
    assert {failure.lost_gbps for failure in survey.failures if failure.node == "mast"} == {25}
    assert {each.done <= each.total and isinstance(each.so_far(), Survey) for each in told} == {True}

    snapshot.ingresses[0].traffic_gbps["video"] = 21
    assert not verify(snapshot, plan)
    later = solve(snapshot, Options(move_budget=0), previous=Plan.model_validate(plan.to_dict()))
    assert (verify(snapshot, later).faults, later.moved_share, later.moved_flows) == ([], 0, 0)
    assert later.replan in ("keep", "reslice", "levels", "repair", "cold")

    snapshot.ingresses[0].traffic_gbps["video"] = 70
    partial, refused = solve(snapshot), solve(snapshot, Options(shed=False))
    assert (partial.status, [flow.traffic_type for flow in partial.unserved]) == ("partial", ["video"])
    assert (refused.status, refused.usable, refused.diagnosis.reason) == ("infeasible", False, "radio_capacity")


def use_the_command(command: str) -> None:
    def run(line: str, code: int = 0) -> str:
        done = subprocess.run([command, *line.split()], capture_output=True, text=True)
        assert done.returncode == code, done.stderr
        return done.stdout

    Path("net.json").write_text(json.dumps(NETWORK))
    Path("plan.json").write_text(run("plan net.json --json --quiet --time-limit 30 --seed 1 --hold-seconds 600"))
    assert json.loads(run("verify net.json plan.json --json"))["faults"] == []
    table = run("plan net.json --previous plan.json --move-budget 0 --replan-tolerance 0.1 --no-shed --format csv -q")
    assert {row["traffic_type"] for row in csv.DictReader(table.splitlines()) if row["ingress"]} == {"control", "video"}
    assert json.loads(run("failures net.json plan.json --json -q"))["traffic_gbps"] == 25
    run("plan net.json --time-limit 0", code=2)


def use_the_service(url: str) -> None:
    with httpx.Client(base_url=f"{url}/v1/networks/mine", timeout=120, trust_env=False) as client:

        def call(method: str, route: str, **request: object) -> dict:
            return client.request(method, route, **request).raise_for_status().json()

        call("PUT", "/options", json={"move_budget": 0.5, "hold_seconds": 600})
        first = call("POST", "/snapshots?wait=60&time_limit_s=30", json=NETWORK)
        assert (first["state"], first["plan_version"]) == ("done", 1)
        assert call("PUT", "/applied", json={"version": 1})["applied_meets_sla"]
        assert call("POST", "/failures?wait=60")["survey"]["traffic_gbps"] == 25
        replay = call("POST", "/replays", content=TRACE, headers={"Content-Type": "text/csv"})
        assert call("GET", f"{url}/v1/jobs/{replay['id']}?wait=60")["replay"]

        host = first["result"]["flows"][0]["pieces"][0]["node"]
        failure = {"nodes": [{"id": host, "up": False}]}
        assert call("POST", "/what-if?wait=60", json=failure)["diff"]["flows_moved"]
        assert call("POST", "/telemetry?wait=60", json=failure)["failover_version"] == 2
        plan = Plan.model_validate(call("GET", "/plan"))
        assert verify(Snapshot.model_validate(call("GET", "/snapshot")), plan)
        assert host not in [node.id for node in plan.nodes]
        assert "failure" in [flow["why"] for flow in call("GET", "/plans/2/diff?from=1")["flows_moved"]]


if __name__ == "__main__":
    use_the_library()
    use_the_command(sys.argv[1])
    use_the_service(sys.argv[2])
