"""Branch and bound that proves a small network's optimum, by deciding last which node each host is.

In the paper's networks all nodes are alike, so a general solver meets each plan under many names. A *layout* is a plan
with some decisions still open. Each step makes one more decision, in every way that it can be made:

- First, each flow's pieces, and which of them share a host. A host is an ingress, or has no name yet. Until then, a
  flow's further pieces need one headroom, on any capacity.
- Second, each host's level. Until then it is any amount from the lowest level to the highest, at the best price for a
  unit.
- Third, which node each host is. Until then each piece goes to the nearest node that its host may still be.
- Last, each path, link by link. The rest of a path is the quickest and the cheapest over idle links, but its first link
  carries the piece's own load.

At any step, a total of levels that is no multiple of their common step is divided into below and above. Shares and
slices are a cone program, whose dual objective bounds every plan that the layout can become. A layout is dropped once
that bound is within 0.005% of the best plan. With nothing open the program is exact, and its placement is offered as a
plan.

The paper's 10-node network takes under 300 layouts.
"""
