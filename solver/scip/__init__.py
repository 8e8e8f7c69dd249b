"""The planning problem as a mixed-integer cone program on SCIP, whole or with some decisions fixed.

The paper calls it P1. Docstrings here use its symbols: for a piece, b says whether it is used, α is its share and γ
chooses its path. δ chooses a node's level D, S is the node's capacity, and P is the budget. λ is a flow's rate, f its
compute factor and τ its SLA. C is a radio's capacity, and B a link's bandwidth. x and y are the headrooms of a radio
slice and of a compute slice. docs/internals/paper.md maps the paper's equations to these functions.
"""
