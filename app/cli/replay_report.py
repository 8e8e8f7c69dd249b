"""The summary of a replay."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean, median
from typing import get_args

from app.cli.tables import counted, facts, number, percent
from app.studies.replay import SlotResult
from solver.model.options import Rung

_MAX_TIMES = 3


def replay_summary(results: list[SlotResult]) -> str:
    title = f"{counted(len(results), 'slot')}, from {moment(results[0])} to {moment(results[-1])}"
    return "\n".join([title, *facts(_facts(results))])


def slot_line(result: SlotResult) -> str:
    if result.rung is None:
        return f"{moment(result)} {result.status}"
    return f"{moment(result)} {result.rung}: objective {number(result.objective)}, moved {percent(result.moved_share)}"


def moment(result: SlotResult) -> str:
    return result.time.isoformat().replace("+00:00", "Z")


def _facts(results: list[SlotResult]) -> Iterator[tuple[str, str]]:
    statuses = Counter("valid" if result.status in ("optimal", "feasible") else result.status for result in results)
    yield "Plans", ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    if objectives := [result.objective for result in results if result.objective is not None]:
        yield (
            "Objective",
            f"mean {number(fmean(objectives))}, from {number(min(objectives))} to {number(max(objectives))}",
        )
        rungs = Counter(result.rung for result in results)
        yield "Rungs", ", ".join(f"{rungs[rung]:,} {rung}" for rung in get_args(Rung) if rungs[rung])
    if moved := [result.moved_share for result in results if result.moved_share is not None]:
        yield "Traffic moved", f"mean {percent(fmean(moved))} a slot, at most {percent(max(moved))}"
    seconds = [result.solve_seconds for result in results]
    yield "Solve time", f"median {number(median(seconds), 3)} s, at most {number(max(seconds), 3)} s"
    broke = sum(result.broke_last_plan for result in results)
    yield "Outgrown", f"{counted(broke, 'slot')} broke an SLA under the plan of the slot before"
    breaches = [moment(result) for result in results if result.in_breach]
    when = ", ".join(breaches[:_MAX_TIMES]) + (", …" if len(breaches) > _MAX_TIMES else "")
    yield "In breach", f"{counted(len(breaches), 'slot')} after planning" + (f": {when}" if breaches else "")
