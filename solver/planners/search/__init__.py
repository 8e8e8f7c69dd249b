"""Simulated annealing over levels, hosts, splits and paths. `docs/internals/solver.md` has the mathematics.

`planner` chooses the runs, `annealer` drives one, `layout` and `candidates` build its arrays, `pricing` adds routes
between runs, and `regions` shares a long run among the cores. `kernel` is compiled: `machine_code` keeps the result,
and `entries` calls it.
"""
