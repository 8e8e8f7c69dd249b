"""Checks that a growth study's periods are as long as its author meant.

A study's `hours` is how many times a period pays a plan's cost. If costs are by the month, it therefore counts months.
"""

from app.formats.cost_periods import HOUR, HOURS_A_YEAR, money_and_period
from app.formats.money import cost_unit
from solver.model.errors import quote
from solver.model.snapshot import Units
from solver.model.study import Study


def period_length_warning(study: Study, units: Units | None, setting: str) -> str | None:
    """The warning for a study that counts a year's hours, though the costs are for some other time. Otherwise None.

    `setting` is what the user calls the study's `hours`, such as a flag.
    """
    (_, period), (_, time) = money_and_period(units), cost_unit(units)
    if study.hours != HOURS_A_YEAR or not time or period == HOUR:
        return None
    if period:
        cure = f"For periods of a year, set {setting} to {period.in_a_year:.10g}."
    elif "hours" in study.model_fields_set:
        return None
    else:
        time, cure = quote(time), f"Give the right number with {setting}."
    return f"costs are for each {time}, but a period pays them {study.hours:,g} times, as if for each hour. {cure}"
