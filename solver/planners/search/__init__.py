"""*The search*: simulated annealing over levels, hosts, splits and paths. `kernel` explains how a move is judged.

`planner` chooses the runs, and `annealer` drives one. `layout` and `candidates` build its arrays. `pricing` adds routes
between runs, and `regions` shares a long run among the cores. `kernel` is compiled: `machine_code` keeps the result,
and `entries` calls it.

Single moves cannot find four things, so `AnnealingSchedule` steers them from run to run: the total of the levels
(`total`), the number of nodes that are on (`opening_bonus`), a slower latency for a whole type (`allowance`), and which
flow is the slowest (`confirm`).
"""
