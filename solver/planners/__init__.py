"""The planning engines. Each proposes placements for a network, and offers their solutions to a `Run`.

`assignment` is facility location, `search` is simulated annealing, and `negotiation` plans backups. `exact` proves
small networks optimal. `nesf` and `greedy` are the paper's algorithms. `no_plan` takes over where annealing finds
nothing.
"""
