"""What differs between the kinds of job: the child's work, its time, and how its answer is stored."""

import json
import time
from typing import Protocol

from app.records.jobs import StoredJob
from app.service.claims import Claim
from app.service.inputs import input_of
from app.service.replays import trace_of
from app.service.results import deliver, deliver_study
from app.store.connection import unpack
from app.store.networks import unpack_snapshot
from app.store.plans import unpack_plan
from app.worker.child import Send
from app.worker.growth_task import GrowthTask
from app.worker.replay_task import run_replay
from app.worker.survey_task import SurveyTask
from solver import Options, Plan, allocate, solve
from solver.model.errors import InputError
from solver.model.plan import Diagnosis, StoppedBy
from solver.model.progress import Progress


class Task(Protocol):
    """What an attempt needs to know about one kind of job: its work, its time limit, and how to store its answer."""

    limit_s: float
    answer: str
    """The words by which a warning names the answer of a job that was stopped early."""

    def work(self, send: Send) -> None:
        """Do the job, in the child process. The last message that it sends has `finished`."""

    def empty(self, why: str, /) -> bytes | None:
        """Return the answer for a job that was stopped before it had one, or None to fail the job."""

    def deliver(self, text: bytes, stopped_by: StoppedBy | None, warning: str | None, /) -> StoredJob | None:
        """End the job with this answer. Return None if the job is no longer this attempt's."""


def task_for(claim: Claim) -> Task:
    """Return the task for the kind of the claimed job."""
    if claim.job.kind == "failures":
        return SurveyTask(claim)
    if claim.job.kind == "growth":
        return GrowthTask(claim)
    if claim.job.kind == "allocate":
        return _AllocateTask(claim)
    return _ReplayTask(claim) if claim.job.kind == "replay" else _SolveTask(claim)


class _SolveTask:
    answer = "its best plan so far"

    def __init__(self, claim: Claim) -> None:
        self.claim, self.began, self.limit_s = claim, time.monotonic(), claim.job.options.time_limit_s
        self.previous = unpack_plan(claim.previous) if claim.previous else None
        self.scheduled = input_of(claim, self.previous)
        self.snapshot = self.scheduled.snapshot

    def work(self, send: Send) -> None:
        objective = None

        def on_progress(progress: Progress) -> None:
            nonlocal objective
            plan = progress.plan
            objective = plan.objective if plan else objective
            send(plan.to_json() if plan else None, stage=progress.stage, seconds=progress.seconds, objective=objective)

        try:
            plan = solve(
                self.snapshot, _one_thread_by_default(self.claim.job.options), self.previous, on_progress=on_progress
            )
        except InputError as refusal:
            plan = self._no_plan(str(refusal))
        send(plan.to_json(), finished=True)

    def empty(self, why: str) -> bytes:
        return self._no_plan(why).to_json().encode()

    def deliver(self, text: bytes, stopped_by: StoppedBy | None, warning: str | None) -> StoredJob | None:
        plan = Plan.model_validate(json.loads(text))
        if stopped_by:
            plan.stopped_by, plan.solve_seconds = stopped_by, time.monotonic() - self.began
        warnings = filter(None, [warning, self.claim.job.warning, *self.scheduled.warnings])
        return deliver(self.claim, self.scheduled.label(plan), self.previous, " ".join(warnings) or None)

    def _no_plan(self, why: str) -> Plan:
        diagnosis = Diagnosis(reason="not_found", message=why)
        return Plan(status="unknown", algorithm=self.claim.job.options.algorithm, diagnosis=diagnosis)


class _AllocateTask(_SolveTask):
    def __init__(self, claim: Claim) -> None:
        super().__init__(claim)
        self.decisions = claim.document("decisions")

    def work(self, send: Send) -> None:
        if self.decisions is None:
            raise InputError("the store has lost the decisions. Send them again.")
        try:
            plan = allocate(
                self.snapshot, json.loads(unpack(self.decisions)), _one_thread_by_default(self.claim.job.options)
            )
        except InputError as refusal:
            plan = self._no_plan(f"The network changed while the decisions were posted. {refusal}")
        send(plan.to_json(), finished=True)

    def _no_plan(self, why: str) -> Plan:
        return super()._no_plan(why).model_copy(update={"algorithm": "allocate"})


class _ReplayTask:
    answer = "what it had replayed by then"

    def __init__(self, claim: Claim) -> None:
        self.claim, self.limit_s = claim, claim.store.settings.max_replay_seconds
        self.trace = trace_of(claim)

    def work(self, send: Send) -> None:
        if self.trace is None:
            raise InputError("the store has lost the trace. Send it again.")
        run_replay(
            unpack_snapshot(self.claim.snapshot), _one_thread_by_default(self.claim.job.options), self.trace, send
        )

    def empty(self, _why: str) -> None:
        return None

    def deliver(self, text: bytes, _stopped_by: StoppedBy | None, warning: str | None) -> StoredJob | None:
        return deliver_study(self.claim, "replay", text.decode(), warning)


def _one_thread_by_default(options: Options) -> Options:
    """Default to one thread, so that a worker leaves the other cores to other workers and to the API."""
    return options.model_copy(update={"threads": options.threads or 1})
