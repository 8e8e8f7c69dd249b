"""Lower bounds on a plan's objective, and proofs that a network has no plan.

Each bound solves a relaxation: a simpler problem of which every valid plan is a solution, at no higher objective.
docs/internals/bounds.md says which bound applies when. Each module derives its own, in this notation.

A flow has the rate r and the size m, which is its message size times its percentile's factor. With the compute factor
f, its load in a compute slice is d = f·r and its size there is s = f·m. A queue with the headroom h, its capacity less
its load, adds the latency size / h. T is the latency of a type's slowest flow, and the objective is ΣT plus the
weighted cost. All prices include the cost weight.

Two facts do most of the work.

- A maximum is at least any mean. Give each flow a weight μ ≥ 0, so that the weights of each type sum to 1. Then
  ΣT ≥ Σ μ × latency, and the flows no longer depend on one another through T. A type's weights may also sum to 1 + e,
  if e × its SLA is taken off.
- Shared headroom has a least latency. If queues share the headroom H, then Σ μ·size / h ≥ (Σ √(μ·size))² / H, by the
  Cauchy-Schwarz inequality. If headroom instead costs λ a unit, then μ·size / h + λh ≥ 2√(λ·μ·size).

Where peaks are reserved, the rates are the reserved ones. Tolls and caps then count the least share of those rates that
is measured.

A pooled type with n flows counts with the size s / n. To see why, give each piece 1 / n of its pool's headroom: the
piece is then just as quick, and no node holds more. That is exact if one node serves the whole type, and looser the
more nodes do.
"""
