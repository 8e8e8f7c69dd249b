"""The planner that works on the facility program. `docs/internals/solver.md` has the method.

`levels` chooses the sites and their levels for the clusters of flows in `coarse`. `routing` divides single flows
between those sites, and `rounding` or `diving` makes them whole. `planner` runs them in turn, under the `conditions`
and the `rules`.
"""
