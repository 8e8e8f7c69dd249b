"""Catches a solve in the act, so that a test can do things to it."""

import signal
from contextlib import suppress
from functools import cache

import psutil

from app.studies.generate import generate
from app.studies.recipe import Recipe
from tests.service import is_gone, new_name, until


@cache
def slow_network():
    """It has a plan early, and is then improved for seconds."""
    return generate(Recipe(nodes=400, ingresses=40, seed=1)).to_dict()


def queue_slow_job(client, time_limit_s=2):
    return client.queue(new_name(), "snapshots", slow_network(), time_limit_s=time_limit_s)


def frozen_solve(*workers):
    """The next solving child of these workers, stopped as if it hung in C."""

    def caught():
        for child in (child for worker in workers for child in worker.children()):
            with suppress(psutil.NoSuchProcess):
                if not is_gone(child) and _has_begun(child):
                    child.send_signal(signal.SIGSTOP)
                    return child
        return None

    return until(caught)


def _has_begun(child):
    """It lowers its priority last of all. Frozen before that, it may not yet be tied to its worker's life."""
    return child.nice() >= min(psutil.Process(child.ppid()).nice() + 1, 19)
