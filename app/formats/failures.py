"""A failure in words, for tables."""

from solver.model.plan import Failure


def failure_text(failure: Failure) -> str:
    """Name a failure for a table's cell, as in "node hub", "link a - b" or "risk duct-7"."""
    if failure.risk:
        return f"risk {failure.risk}"
    return f"link {' - '.join(failure.link)}" if failure.link else f"node {failure.node}"
