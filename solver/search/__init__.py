"""Compiled simulated annealing over levels, placement, splits and paths. `docs/algorithms.md` has the mathematics."""
