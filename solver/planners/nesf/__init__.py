"""NESF, the paper's heuristic: Neighbor Exploration and Sequential Fixing, its Algorithms 1, 2 and 3.

It adds candidate hosts near each ingress one at a time. After each, SCIP solves the problem over those hosts alone,
until the objective stops falling. Docstrings here give the paper's symbols, such as H for the most hops to a host.

The paper has like nodes, two-way links and no pins. For other networks:

- A node that cannot host is no candidate, and D_m is each node's own top level.
- If no single node has all that an ingress lacks, a node that no other ingress uses becomes a candidate anyway.
- A flow skips a host that is too far for it, or behind a one-way link. If it is dealt no other host, it may use any of
  its ingress's candidates.
- A pinned flow may use the three nearest nodes of its pin, even beyond H.
"""
