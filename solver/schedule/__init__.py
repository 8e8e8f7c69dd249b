"""The stages of a solve. `table` lists them in order, with when each applies and its share of the time.

An *engine* is a method that places flows, from `solver.planners`. A stage is a function of the shared `Solve` and of a
clock. `conditions` says when it applies. `aiming` chooses the rates to plan for, `rungs` and `stepping` change the plan
in force, and `placing` plans from nothing. `admitting` and `diagnosing` deal with traffic that does not fit, and
`proving` raises the lower bound. `straightening` and `finishing` improve the plan that is returned.

A stage sizes its work by `clock.limit_s`, in moves, solves and branching nodes, so that a solve repeats on any machine.
The clock's deadline is only a cap. Writing and verifying a plan cannot be interrupted, so stages leave time for it. A
plan for which that time is lacking is not written at all, which can leave the status `unknown`.
"""
