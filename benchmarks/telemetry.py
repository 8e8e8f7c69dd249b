"""What a small report costs on the largest network, beside its whole snapshot. `make bench-telemetry` runs it.

It posts to an API on loopback, with no worker running. The plan is the one that `generate` sized the network for. For
the last rows, every ingress is joined to one hub, and all flows go on to one cloud. A small report's time is the median
of five, and its limit is a tenth of the whole snapshot's time. One case is known to miss that limit, so the benchmark
exits with 1: a rate that passes its reserve while all flows share one link, which makes the API verify every flow.
"""

import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from statistics import median
from typing import Annotated

import typer

from app.service.results import deliver
from app.studies.generate import generate_with_witness
from app.studies.machine import describe_machine
from app.studies.recipe import Recipe
from benchmarks.figures import Measurement, report
from solver import Plan
from solver.model.snapshot import MAX_NODES
from tests.by_hand import ByHand
from tests.service import Client, Deployment
from tests.witness import witness_plan

REPEATS = 5
SHARE = 0.1


def post_ms(client: Client, route: str, document: dict) -> float:
    body = json.dumps(document | {"observed_at": datetime.now(UTC).isoformat()})
    began = time.perf_counter()
    client.post(f"/v1/networks/net/{route}", content=body).raise_for_status()
    return 1000 * (time.perf_counter() - began)


def through_one_link(document: dict, plan: Plan) -> Plan:
    """Rewire two nodes as a hub and a cloud, and return a plan that sends every flow there."""
    entering = {ingress["node"] for ingress in document["ingresses"]}
    hub, cloud = [node for node in document["nodes"] if node["id"] not in entering][:2]
    ends, ample = [hub["id"], cloud["id"]], 1e9
    cloud["levels_gbps"], document["compute"]["budget_gbps"] = [ample], ample
    document["links"] = [
        link for link in document["links"] if link["source"] not in ends and link["target"] not in ends
    ]
    document["links"] += [{"source": name, "target": ends[0], "bandwidth_gbps": ample} for name in (ends[1], *entering)]
    piece = {"node": ends[1], "share": 1, "compute_gbps": ample / len(plan.flows)}
    flows = [dict(flow) | {"pieces": [piece | {"path": [flow.ingress, *ends]}]} for flow in plan.flows]
    return Plan(status="feasible", nodes=[{"id": ends[1], "capacity_gbps": ample}], flows=flows)


def measure(nodes: int) -> Iterator[Measurement]:
    snapshot, witness = generate_with_witness(Recipe(nodes=nodes))
    document, plan = snapshot.to_dict(), witness_plan(snapshot, witness)
    flows = [flow for flow in plan.flows if len(flow.pieces[0].path) > 1][:REPEATS]
    with Deployment() as parts:
        client, by_hand = parts.api(), ByHand(parts.store())

        def reports(changes: list[dict], holds: bool) -> float:
            times = [post_ms(client, "telemetry", change) for change in changes]
            assert client.read("/v1/networks/net")["plan_meets_sla"] == holds
            return median(times)

        def rates(factor: float) -> list[dict]:
            return [
                {"ingresses": [{"node": flow.ingress, "traffic_gbps": {flow.traffic_type: factor * flow.rate_gbps}}]}
                for flow in flows
            ]

        def every_rate(factor: float) -> dict:
            scaled = ({kind: factor * rate for kind, rate in each.traffic_gbps.items()} for each in snapshot.ingresses)
            pairs = zip(snapshot.ingresses, scaled, strict=True)
            return {"ingresses": [{"node": each.node, "traffic_gbps": traffic} for each, traffic in pairs]}

        def links(up: bool) -> list[dict]:
            paths = (flow.pieces[0].path for flow in flows)
            return [{"links": [{"source": path[0], "target": path[1], "up": up}]} for path in paths]

        whole = min(post_ms(client, "snapshots", document) for _ in range(2))
        limit = SHARE * whole
        yield Measurement(
            f"The whole snapshot: {nodes:,} nodes and {len(plan.flows):,} flows, with no plan", whole, "ms"
        )
        yield Measurement("One rate, with no plan", reports(rates(1), False), "ms", limit)
        deliver(by_hand.take(), plan, None)
        yield Measurement("One rate falls", reports(rates(0.5), True), "ms", limit)
        yield Measurement("One rate rises, and the plan holds", reports(rates(0.9), True), "ms", limit)
        yield Measurement("One rate passes its reserve, and the plan holds", reports(rates(1.001), True), "ms", limit)
        yield Measurement("One rate breaks the plan", reports(rates(50), False), "ms", limit)
        yield Measurement("One rate is back", reports(rates(1), True), "ms", limit)
        yield Measurement("One link in use fails", reports(links(False), False), "ms", limit)
        yield Measurement("One link is back", reports(links(True), True), "ms", limit)
        yield Measurement("Every rate falls", reports([every_rate(0.5)], True), "ms")
        yield Measurement("Every rate rises", reports([every_rate(0.9)], True), "ms")
        yield Measurement("One rate rises, once each has a time of its own", reports(rates(1), True), "ms", limit)
        yield Measurement("The whole snapshot, with a plan", post_ms(client, "snapshots", document), "ms")

        plan = through_one_link(document, plan)
        post_ms(client, "snapshots", document)
        deliver(by_hand.take(), plan, None)
        yield Measurement("All flows on one link: one rate falls", reports(rates(0.5), True), "ms", limit)
        yield Measurement(
            "All flows on one link: one rate rises, and the plan holds", reports(rates(0.9), True), "ms", limit
        )
        yield Measurement(
            "All flows on one link: one rate passes its reserve, and the plan holds",
            reports(rates(1.001), True),
            "ms",
            limit,
        )
        yield Measurement("All flows on one link: one rate breaks the plan", reports(rates(50), False), "ms", limit)


def main(nodes: Annotated[int, typer.Option(help="The network's size.")] = MAX_NODES) -> None:
    print(f"{describe_machine()}.\n")
    report(measure(nodes))


if __name__ == "__main__":
    typer.run(main)
