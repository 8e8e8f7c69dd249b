"""Setting up, running and interrupting SCIP."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from pyscipopt import SCIP_PARAMSETTING, Model

from solver.problem.clock import Clock
from solver.problem.drops import report_drop

_POLL_S = 0.01
"""How often the clock is checked while SCIP runs, in seconds."""


@contextmanager
def new_model() -> Iterator[Model]:
    """Make a silent SCIP model that is freed on exit.

    SCIP's heuristics and general cuts are off, because on these models they take far longer than they save.
    """
    model = Model()
    try:
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setParam("branching/pscost/priority", 100_000)
        model.setParam("propagating/obbt/freq", -1)
        model.setParam("presolving/maxrestarts", 0)
        model.setParam("misc/catchctrlc", False)
        # Users of SCIP report crashes in symmetry detection and in Ipopt's ordering. Linear cuts need neither.
        model.setParam("misc/usesymmetry", 0)
        model.setParam("nlp/disable", True)
        # Tightening makes SoPlex complain on standard error, and `allocate` polishes every answer anyway.
        model.setParam("constraints/nonlinear/tightenlpfeastol", False)
        yield model
    finally:
        model.free()


def optimise(model: Model, clock: Clock) -> bool:
    """Solve until done or the clock expires. False if SCIP gave up with an error, as it may on bad numbers.

    SCIP runs in a thread, so that the caller can watch the clock. It is stopped through its time limit, because
    `interruptSolve` is lost before the solve has started, and is an error in some of its stages.
    """
    model.setParam("limits/time", clock.remaining_s + 2 * _POLL_S)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(model.optimizeNogil)
        try:
            while not wait([solving], _POLL_S).done and not clock.expired():
                pass
        finally:
            model.setParam("limits/time", 0.0)
    if error := solving.exception():
        report_drop("scip", f"a model of {model.getNVars(transformed=False):,} variables ended with {error}")
        return False
    if model.getStatus() == "timelimit":
        clock.expired()
    return True
