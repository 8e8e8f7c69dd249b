"""Runs a replay in a worker's child. The report is sent as it grows, so a stopped replay still has figures."""

import time

from app.service.replays import Trace
from app.studies.baseline.period import CountedSlots
from app.studies.comparison import replay_report
from app.studies.day import day_as_slots
from app.studies.replay import SlotResult, local_planner, replay
from app.studies.savings import make_yardsticks
from app.worker.child import Send
from solver import Options, Snapshot

_REPORT_SECONDS = 0.5
_LEAST_SIZING_SECONDS = 10.0
"""The least time limit for each plan that the replay is compared with."""


def run_replay(snapshot: Snapshot, options: Options, trace: Trace, send: Send) -> None:
    """Plan the trace slot after slot, and send the progress and the report to the worker."""
    began, results = time.monotonic(), list[SlotResult]()
    slots = day_as_slots(snapshot, options.seed, trace.day) if trace.slots is None else trace.slots

    def tell(stage: str, document: str | None = None) -> None:
        seconds = time.monotonic() - began
        send(document, stage=stage, seconds=seconds, objective=None, done=len(results), total=len(slots))

    def report() -> str:
        counted = results[trace.learning_slots :]
        return replay_report(counted, yardsticks, sample=trace.slots is None, notes=trace.notes).model_dump_json()

    tell("size-once")
    period = CountedSlots(snapshot, slots, trace.learning_slots, trace.calendar)
    yardsticks, told = make_yardsticks(period, _with_time_for_baseline(options)), 0.0
    tell("replay")
    planner = local_planner(options, calendar=trace.calendar)
    for result, _ in replay(snapshot, slots, planner, trace.calendar, options.lead_seconds):
        results.append(result)
        if time.monotonic() - told > _REPORT_SECONDS:
            tell("replay", report() if len(results) > trace.learning_slots else None)
            told = time.monotonic()
    send(report(), finished=True)


def _with_time_for_baseline(options: Options) -> Options:
    """Raise the time limit for the plans to compare with. A poor baseline would flatter the saving."""
    return options.model_copy(update={"time_limit_s": max(options.time_limit_s, _LEAST_SIZING_SECONDS)})
