"""How much memory one network takes in the store once its history is full. `make bench-store` runs it."""

from typing import Annotated

import typer

from app.service.results import deliver
from app.store.plans import unpack_plan
from app.studies.generate import generate
from app.studies.recipe import Recipe
from benchmarks.figures import Measurement, report
from solver import Options, solve
from tests.by_hand import ByHand
from tests.service import Deployment

CELLS = [24, 96, 384]


def measure(cells: int) -> Measurement:
    """Fill one network's history, and measure the store's memory.

    Two plans take turns, which spares a solve for each job. Each is stored and compressed as any other would be.
    """
    snapshots = [generate(Recipe(topology="operator", cells=cells, seed=0))]
    lighter = snapshots[0].to_dict()
    for ingress in lighter["ingresses"]:
        ingress["traffic_gbps"] = {kind: rate / 3 for kind, rate in ingress["traffic_gbps"].items()}
    snapshots.append(snapshots[0].model_validate(lighter))
    plans = [solve(snapshot, Options(time_limit_s=10)) for snapshot in snapshots]
    with Deployment() as parts:
        parts.start_store("--appendfsync", "no")
        by_hand = ByHand(parts.store())
        redis, settings = by_hand.store.redis, by_hand.store.settings
        empty, jobs_a_version = redis.info("memory")["used_memory"], settings.keep_jobs // settings.keep_plans
        for number in range(settings.keep_jobs):
            turn = number // jobs_a_version % 2
            by_hand.post("snapshot", snapshots[turn].to_dict())
            held = by_hand.take()
            deliver(held, plans[turn], held.previous and unpack_plan(held.previous))
        assert by_hand.network().plan.version == settings.keep_plans
        used = redis.info("memory")["used_memory"] - empty
    return Measurement(f"{cells:,} cells, {len(plans[0].flows):,} flows", used / 2**20, "MiB")


def main(cells: Annotated[list[int], typer.Option(help="A network's size. Repeat it for several.")] = CELLS) -> None:
    report(map(measure, cells))


if __name__ == "__main__":
    typer.run(main)
