"""Finds the baseline of a replay: the cheapest single plan that breaches no more than each breach risk allows.

The baseline has the snapshot's pools, and one set of levels, slices and paths. It is found with hindsight, in rounds
(`search.py`):

1. Each compute slice or pool gets the least capacity that its type's allowed breaches leave (`hindsight.py`). Breaches
   are spent where they save most (`cuts.py`). A slot in which a pool is full counts for all its flows.
2. The solver plans for those peaks, at the calendar's mean prices. Radio slices hold each flow's highest rate where
   they can. The snapshot's own peaks and cost weight are ignored.
3. That plan's levels and compute are sized anew (`sizing.py`): the lowest with which it passes, once every flow is
   checked in every slot (`routing.py`).
4. Later rounds start from the best plan, with peaks a little lower or higher. The cheapest plan that passed is kept.

This is a heuristic, so a cheaper single plan may exist. The search starts from the network that is sized once for every
flow's highest rate, and so is never dearer than that.
"""
