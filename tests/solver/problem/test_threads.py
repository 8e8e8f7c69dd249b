import threading
import time
from functools import partial

import pytest

from solver.problem import threads
from solver.problem.clock import Clock
from solver.problem.drops import collecting_drops, drops_so_far, report_drop
from solver.problem.threads import in_background, run_in_parallel, usable_cores


def steps(*calls):
    for call in calls:
        call()
        yield


def test_tasks_run_at_once_and_only_the_caller_asks_whether_to_stop():
    meeting, askers = threading.Barrier(3, timeout=60), set()
    tasks = [steps(meeting.wait) for _ in range(6)]
    run_in_parallel(tasks, 3, Clock(600, lambda: askers.add(threading.current_thread())))
    assert not meeting.broken
    assert askers == {threading.current_thread()}


def test_one_thread_is_the_callers_own():
    workers = []
    run_in_parallel([steps(lambda: workers.append(threading.current_thread())) for _ in range(3)], 1, Clock(600))
    assert workers == [threading.current_thread()] * 3


def test_a_failure_in_another_thread_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def task():
        meeting.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_in_parallel([steps(task), steps(task)], 2, Clock(600))


def test_tasks_take_turns():
    done = []
    run_in_parallel([steps(*[partial(done.append, name)] * len(name)) for name in ("aaa", "b", "cc")], 1, Clock(600))
    assert done == ["aaa", "b", "cc", "aaa", "cc", "aaa"]


def test_no_step_is_lost_when_threads_run_out_of_tasks():
    for _ in range(50):
        done = [[] for _ in range(4)]
        run_in_parallel([steps(*[partial(own.append, step) for step in range(20)]) for own in done], 4, Clock(600))
        assert done == [list(range(20))] * 4


def until_expired(clock):
    while not clock.expired():
        time.sleep(0.001)
    return "stopped"


def test_a_task_meanwhile_runs_beside_the_block_and_its_drops_count():
    meeting = threading.Barrier(2, timeout=60)

    def task(_):
        meeting.wait()
        report_drop("clarabel", "stalled")
        return 7

    with collecting_drops():
        with in_background(task, Clock(600)) as result:
            meeting.wait()
        assert (result.result(0), [drop.message for drop in drops_so_far()]) == (7, ["stalled"])


def test_a_task_meanwhile_is_cancelled_though_only_the_caller_asks():
    askers = []
    clock = Clock(600, lambda: askers.append(threading.current_thread()) or len(askers) > 2)
    with in_background(until_expired, clock) as result:
        pass
    assert (result.result(0), clock.interruption) == ("stopped", "cancel")
    assert set(askers) == {threading.current_thread()}


def test_a_failure_in_the_block_stops_the_task_meanwhile():
    with pytest.raises(ZeroDivisionError), in_background(until_expired, Clock(600)) as result:
        raise ZeroDivisionError
    assert result.result(0) == "stopped"


@pytest.mark.parametrize(("quota", "cores"), [("max 100000\n", 8), ("150000 100000\n", 2), ("5000 100000\n", 1)])
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, quota, cores):
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(threads, "_QUOTA", tmp_path / "cpu.max")
    assert usable_cores() == 8
    threads._QUOTA.write_text(quota)
    assert usable_cores() == cores
