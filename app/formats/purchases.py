"""The answers of `grow` as CSV: a purchase a row, or a limit a row."""

from collections.abc import Iterator

from app.formats.spreadsheet import Cell, spreadsheet
from solver.model.growth import Limit, PeriodPlan, Purchase, PurchaseSchedule, Runway

PURCHASE_COLUMNS = (
    "period",
    "upgrade",
    "kind",
    "where",
    "cost",
    "discounted_cost",
    "why",
    "needed_for",
    "saving",
    "basis",
)
LIMIT_COLUMNS = ("growth", "kind", "where", "capacity_gbps")


def purchases_csv(answer: PurchaseSchedule | Runway) -> str:
    """Write a schedule of purchases, or a runway's limits, as CSV.

    A schedule also has a row of the kind `running` for each period, so that `discounted_cost` adds up to its total.
    """
    if isinstance(answer, Runway):
        return spreadsheet(LIMIT_COLUMNS, (dict(limit) | _place(limit) for limit in answer.limits))
    return spreadsheet(PURCHASE_COLUMNS, _costs(answer))


def kind_of(item: Purchase | Limit) -> str:
    """What a purchase or a limit concerns: `link`, `node`, `radio` or `budget`."""
    return "link" if item.link else "node" if item.node else "radio" if item.ingress else "budget"


def place_of(item: Purchase | Limit) -> str:
    """The link, node or ingress that a purchase or a limit concerns, or "" for the budget."""
    return " - ".join(item.link) if item.link else item.node or item.ingress or ""


def limit_text(limit: Limit) -> str:
    """Name what limits growth, as in "link a - b" or "compute budget"."""
    return "compute budget" if limit.budget else f"{kind_of(limit)} {place_of(limit)}"


def _place(item: Purchase | Limit) -> dict[str, Cell]:
    return {"kind": kind_of(item), "where": place_of(item)}


def _costs(schedule: PurchaseSchedule) -> Iterator[dict[str, Cell]]:
    for period in schedule.periods:
        for purchase in period.purchases:
            yield dict(purchase) | _place(purchase) | _paid(period, purchase.cost)
        yield {"kind": "running", **_paid(period, period.running_cost)}


def _paid(period: PeriodPlan, cost: float) -> dict[str, Cell]:
    return {"period": period.id, "cost": cost, "discounted_cost": period.discount * cost}
