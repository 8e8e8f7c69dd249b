"""Forecasts each flow's peak from its history, for the service and for `replay`.

A type's `breach_risk` is the share of its flows that may outgrow the plan in a slot. For each flow of such a type,

    peak = (average + spread × margin) × rise

- The *average* is an exponentially weighted moving average of the flow's rates (`flows.py`).
- The *spread* is the unit in which the flow's forecast errors are measured: √(size × deviation). The size is √(average
  × highest rate), and the deviation is how far its rates usually lie from the average. In this unit the errors of large
  and small flows are alike, so a type learns from all its flows together.
- The *margin* is a number of spreads, and is the same for all flows of a type (`margin.py`). It is a quantile of their
  past errors, times a *correction* that follows the real breaches.
- The *rise* is how much the type's total traffic has grown at this time of day on the last few days (`day.py`). It is 1
  on the first day, and never less.

The forecast aims at fewer breaches than the breach risk allows, so that chance seldom takes a day above it. Without
history it is cautious: nearly four times the first rate for a breach risk of 1%. It needs about 10 / breach risk rates
of a type to learn the margin. All its numbers are in `tuning.py`.

Four things adjust that peak:

- Pools. Flows do not peak together, so a pool reserves for the forecast of their sum (`sums.py`, `pools.py`).
- Spikes. A short spike or a false sample is forgotten once it is over (`flows.py`, `sums.py`).
- Priorities. Where capacity is short, each priority's usual peaks come before any rare ones (`priorities.py`).
- Lead time. With `lead_seconds`, the rise covers the lead as well as the slot, and the margins grow by (1 + lead /
  slot) ** `horizon_power`.

Start reading at `forecaster.py`, which also says how irregular telemetry is handled.
"""
