"""A failure in words, for tables."""

from solver.model.plan import Failure


def failure_text(failure: Failure) -> str:
    if failure.risk:
        return f"risk {failure.risk}"
    return f"link {' - '.join(failure.link)}" if failure.link else f"node {failure.node}"
