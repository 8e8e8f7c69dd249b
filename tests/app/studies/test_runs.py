import multiprocessing

from app.studies.runs import SolveFigures, run_each
from solver import Options, Snapshot
from tests.samples import mast_and_hub, ring

SMALL, LARGER = Snapshot.model_validate(mast_and_hub()), Snapshot.model_validate(ring())


def test_a_match_is_timed_at_the_first_plan_that_good():
    run = SolveFigures("feasible", improvements=[(0.1, 9.0), (0.2, 7.0), (0.5, 6.0)])
    assert [run.seconds_to_match(objective) for objective in (10, 7, 6.5, 5)] == [0.1, 0.2, 0.5, None]


def test_a_solver_that_dies_costs_one_result():
    def tasks():
        others = set(multiprocessing.active_children())
        yield LARGER, Options()
        [solving] = set(multiprocessing.active_children()) - others
        solving.kill()
        yield SMALL, Options()

    killed, survivor = run_each(tasks(), jobs=2)
    assert (killed.status, killed.remark) == ("crashed", "the solver ended with code -9")
    assert survivor.valid


def test_closing_early_leaves_no_process_behind():
    others = set(multiprocessing.active_children())
    runs = run_each([(SMALL, Options()), (LARGER, Options())], jobs=2)
    assert next(runs).valid
    runs.close()
    assert set(multiprocessing.active_children()) <= others
