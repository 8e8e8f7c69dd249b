"""Measures how soon a reported failure has a plan, and how far a failure study gets. `make bench-failures` runs it."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from app.service.results import deliver
from app.studies.generate import generate
from app.studies.machine import describe_machine
from app.studies.recipe import Recipe
from benchmarks.figures import Measurement, report
from solver import Options, Plan, Snapshot, solve, survey_failures, verify
from solver.model.plan import Failure
from tests.by_hand import ByHand
from tests.service import Deployment

FAILOVER_MS = 1000
PLANNING_S = 30
OF_EACH_KIND = 3


def protected_network(cells: int, seed: int) -> Snapshot:
    """Generate an operator's network with shared risks, whose two most urgent types are protected."""
    document = generate(Recipe(topology="operator", cells=cells, risks=True, seed=seed)).to_dict()
    for rank, kind in enumerate(sorted(document["traffic_types"], key=lambda kind: kind["max_latency_ms"])):
        kind |= {"protected": rank < 2, "priority": -rank}
    return Snapshot.model_validate(document)


def as_change(failure: Failure) -> dict:
    if failure.risk:
        return {"risks": [{"id": failure.risk, "up": False}]}
    if failure.link:
        return {"links": [{"source": failure.link[0], "target": failure.link[1], "up": False}]}
    return {"nodes": [{"id": failure.node, "up": False}]}


def failovers(snapshot: Snapshot, plan: Plan) -> Iterator[Measurement]:
    """Time the service's failover for the failures that cut most, that move most to backups, and some typical ones."""
    ranked = survey_failures(snapshot, plan, should_stop=lambda: True).failures
    chosen = sorted(ranked, key=lambda impact: -impact.cut_gbps)[:OF_EACH_KIND]
    chosen += sorted(ranked, key=lambda impact: -impact.covered_gbps)[:OF_EACH_KIND]
    chosen += ranked[len(ranked) // 2 :][:OF_EACH_KIND]
    times, processor, unserved, invalid = [], [], [], 0
    with Deployment() as parts:
        client, by_hand = parts.api(), ByHand(parts.store())
        for number, failure in enumerate(chosen):
            by_hand.post("snapshot", snapshot.to_dict(), network=f"net-{number}")
            deliver(by_hand.take(), plan, None)
            path, body = f"/v1/networks/net-{number}", json.dumps(as_change(failure))
            began, used = time.perf_counter(), sum(client.process.cpu_times()[:2])
            job = client.post(f"{path}/telemetry", content=body).raise_for_status().json()
            current = client.get(f"{path}/plan").raise_for_status()
            times.append(1000 * (time.perf_counter() - began))
            processor.append(1000 * (sum(client.process.cpu_times()[:2]) - used))
            after = Plan.model_validate(current.json())
            invalid += not verify(Snapshot.model_validate(client.read(f"{path}/snapshot")), after)
            unserved.append(100 * sum(cut.rate_gbps for cut in after.unserved) / sum(snapshot.flow_rates().values()))
            client.delete(f"/v1/jobs/{job['id']}")
    yield Measurement(f"From the post of a failure to holding its plan, median of {len(times)}", median(times), "ms")
    yield Measurement("The same, slowest", max(times), "ms", FAILOVER_MS)
    yield Measurement("The API's processor time for that, most", max(processor), "ms")
    yield Measurement("Traffic that such a plan leaves unserved, most", max(unserved), "%")
    yield Measurement("Such plans that are invalid", invalid, limit=0)


def survey(snapshot: Snapshot, plan: Plan, seconds: float) -> Iterator[Measurement]:
    ranking = survey_failures(snapshot, plan, should_stop=lambda: True)
    yield Measurement(f"Ranking all {len(ranking.failures) + ranking.harmless:,} failures", ranking.seconds, "s")
    whole = survey_failures(snapshot, plan, time_limit_s=seconds)
    yield Measurement(f"With replanning, and a limit of {seconds:g} s", whole.seconds, "s")
    yield Measurement("Failures that it had no time for", whole.not_replanned)


def main(
    snapshot_file: Annotated[Path | None, typer.Argument(help="In place of a generated network.")] = None,
    cells: Annotated[int, typer.Option(help="Of the generated network.")] = 384,
    seconds: Annotated[float, typer.Option(help="For the survey.")] = 60,
    seed: int = 0,
) -> None:
    snapshot = (
        Snapshot.model_validate_json(snapshot_file.read_bytes()) if snapshot_file else protected_network(cells, seed)
    )
    plan = solve(snapshot, Options(time_limit_s=PLANNING_S, seed=seed))
    print(f"{describe_machine()}. {len(snapshot.ingresses):,} cells and {len(plan.flows):,} flows.\n")

    def figures() -> Iterator[Measurement]:
        if any(kind.protected for kind in snapshot.traffic_types):
            yield from failovers(snapshot, plan)
        yield from survey(snapshot, plan, seconds)

    report(figures())


if __name__ == "__main__":
    typer.run(main)
