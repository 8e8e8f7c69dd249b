"""The task of a failure study, which tries every single failure on a plan."""

import math
import time

from app.records.jobs import StoredJob
from app.service.claims import Claim
from app.service.results import deliver_study
from app.store.networks import unpack_snapshot
from app.store.plans import unpack_plan
from app.worker.child import Send
from solver import Plan, Survey, survey_failures
from solver.model.plan import StoppedBy
from solver.model.progress import SurveyProgress

_PROGRESS_SECONDS = 0.25
_MESSAGES_PER_ANSWER = 8
"""One progress message in this many carries the study so far, which is the answer if the job is stopped."""


class SurveyTask:
    """The `Task` of a failure study."""

    answer = "its survey so far"

    def __init__(self, claim: Claim) -> None:
        self.claim, self.limit_s = claim, claim.job.options.time_limit_s

    def work(self, send: Send) -> None:
        began, told, count = time.monotonic(), -math.inf, 0

        def on_progress(progress: SurveyProgress) -> None:
            nonlocal told, count
            if time.monotonic() - told >= _PROGRESS_SECONDS:
                answer = None if count % _MESSAGES_PER_ANSWER else progress.so_far().to_json()
                figures = {"done": progress.done, "total": progress.total, "objective": None}
                send(answer, stage="failures", seconds=time.monotonic() - began, **figures)
                told, count = time.monotonic(), count + 1

        plan = unpack_plan(self.claim.previous) if self.claim.previous else Plan(status="unknown")
        snapshot = unpack_snapshot(self.claim.snapshot)
        send(
            survey_failures(snapshot, plan, time_limit_s=self.limit_s, on_progress=on_progress).to_json(), finished=True
        )

    def empty(self, _why: str) -> None:
        return None

    def deliver(self, text: bytes, stopped_by: StoppedBy | None, warning: str | None) -> StoredJob | None:
        if not stopped_by:
            return deliver_study(self.claim, "survey", text.decode(), warning)
        survey = Survey.model_validate_json(text)
        survey.stopped_by = "cancel" if stopped_by == "cancel" else "time_limit"
        return deliver_study(self.claim, "survey", survey.to_json(), warning)
