"""The packing bound: a Lagrangian relaxation in which hosts hold whole flows at whole levels, and flows crowd links.

The located bound lets a host hold two thirds of a flow at a level of 37, and lets each flow have a link to itself. This
bound does not. The rules that tie hosts and links together are replaced by payments that cancel in every valid plan.
`solver.bound` has the notation.

Parts. A flow is no quicker than any mean of its pieces, so give each piece a weight β. A whole flow has β = 1. In a
split flow, a piece with the share α has β = α/2, and the two largest have ¼ more. Either way Σα = Σβ = 1. A *part* is a
whole flow, or a piece whose share is a multiple of ¼. A piece between two such shares counts as a mixture of both
parts, with the same α and β on average.

- On a link, a part pays a tangent of the convex β·m / (bandwidth − α·r). So the mixture pays no more than the piece
  does alone.
- A host counts only (α − ¼)·d of a split flow's part, which is never more than the piece's load. The rest must fit into
  capacity that some host has left over.

Payments. Choose any weights μ, and any values for these Lagrange multipliers:

- Each flow has an a and a b. The bound pays a·β + b·α to the host of each part, and gets a + b back. That cancels
  because Σα = Σβ = 1.
- Parts pay v ≥ 0 for each unit of their uncounted load, and hosts get v for each unit left over. At least as much is
  left over as is uncounted.
- Hosts pay θ for each unit of level. The bound gives back θ × the highest total of levels, or the lowest if θ < 0.
- A part pays a *fare* π ≥ 0 to each link that it crosses, and the link earns the fares of the parts that it carries.

Now every host and link may do what pays it best, and that can only lower the sum:

    objective ≥ the radios, as in the pooled bound + Σ (a + b) − θ × total
    − Σ the most that a host earns − Σ the most that a link earns

A host stays off, or chooses a *pack*: a level S and a set of parts, at most one of each flow. A part brings its reward
less its cheapest path, where a link costs μ × latency + toll + fare. With the load L, the parts' processing costs
(Σ √(μ·β·s))² / (S − L), or less if headroom is left over for v. `hosts` finds the best pack by branch and bound, and
bounds what it has no time for.

A link chooses a *crowd*: a set of parts. It earns their fares, and pays for the delay that they cause one another:

    Σ μ·β·m × (1 / (bandwidth − all their load) − 1 / (bandwidth − own load))

That delay only grows with further load, so parts with no fare may be left out. `crowds` searches small crowds. For
large ones, each range of load gives a knapsack problem, which divisible parts bound.

Good payments are found by column generation, starting from the located bound's dual values. The linear program in
`master` mixes the packs and crowds that have been met. Its dual values, held near the best so far, are tried next.
Fares are added where that mixture crowds a link. The bound is always the formula above, so it does not rest on the
program's accuracy. Once it stops rising, `branches` divides the plans: by the total of the levels, by whether a host is
on, or by whether a flow is whole at a host. The lowest bound of any branch counts.

The gap that remains has three main causes. A mixture meets T only on average, may have a host half on, and counts too
little of a split flow's load.
"""
