"""The assignment planner, which finds cheapest plans by facility location. `docs/internals/solver.md` has an example.

`planner` runs it in rounds. In each, `levels` chooses sites and levels for the clusters of flows in `clustered`.
`routing` divides single flows between those sites. `rounding` then makes the flows whole, or `move_budget` does that by
`diving` if moves are limited.

The facility program is linear only because link loads and radio slices are taken as given. `operating_point` holds
those, and updates them after each routing. `solver.facility` explains the words *need*, *client* and *column*. The
*shadow price* of compute or of link capacity is what one more unit would save.
"""
