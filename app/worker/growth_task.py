"""The task of finding a runway, or a schedule of purchases."""

import json
import time

from app.records.jobs import StoredJob
from app.service.claims import Claim
from app.service.growth import ANSWER
from app.service.results import deliver_study
from app.store.connection import unpack
from app.store.networks import unpack_snapshot
from app.worker.child import Send
from solver import grow
from solver.model.errors import InputError
from solver.model.plan import StoppedBy
from solver.model.progress import GrowthProgress

_WRITING_SHARE = 0.1
"""The most of its time that the search gives to writing its answer so far, which is all that a stopped job has."""


class GrowthTask:
    """The `Task` of a growth study."""

    answer = "its best answer so far"

    def __init__(self, claim: Claim) -> None:
        self.claim, self.limit_s = claim, claim.job.options.time_limit_s
        self.study = claim.document("study")

    def work(self, send: Send) -> None:
        if self.study is None:
            raise InputError("the store has lost the study. Send it again.")
        writing_seconds = 0.0

        def on_progress(progress: GrowthProgress) -> None:
            nonlocal writing_seconds
            began, so_far = time.monotonic(), None
            if progress.so_far and writing_seconds <= _WRITING_SHARE * progress.seconds:
                so_far = progress.so_far().model_copy(update={"stopped_by": "cancel"}).to_json()
            figures = {"objective": progress.total_cost, "lower_bound": progress.lower_bound, "growth": progress.growth}
            send(so_far, stage=progress.step, seconds=progress.seconds, **figures)
            writing_seconds += time.monotonic() - began

        snapshot, study = unpack_snapshot(self.claim.snapshot), json.loads(unpack(self.study))
        options = self.claim.job.options
        answer = grow(
            snapshot,
            study,
            time_limit_s=self.limit_s,
            seed=options.seed,
            threads=options.threads or 1,
            on_progress=on_progress,
        )
        send(answer.to_json(), finished=True)

    def empty(self, _why: str) -> None:
        return None

    def deliver(self, text: bytes, stopped_by: StoppedBy | None, warning: str | None) -> StoredJob | None:
        if stopped_by == "time_limit":
            text = ANSWER.validate_json(text).model_copy(update={"stopped_by": stopped_by}).to_json().encode()
        return deliver_study(self.claim, "growth", text.decode(), warning)
