"""A discrete-event check of a plan. It shares no formula with the planners.

`docs/reference/simulation.md` has the method.
"""
