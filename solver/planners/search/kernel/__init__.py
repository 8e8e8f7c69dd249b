"""The compiled part of the search. `state` has its records, `anneal` its loop, and `moves` its moves.

The objective counts each type's slowest flow, whose latency is T, and that ties all flows together. A move must still
be judged by what it touches alone. So each piece has a *weight* μ, a Lagrange multiplier: its share in its type's T,
raised where the SLA binds. Under fixed weights, the best headrooms at a radio or a node are in proportion to √(μ·size),
where size is that of a message.

An *epoch* is a few moves for each flow. After each, `weights` revises the weights towards those of the best slices. In
between, a flow whose links and processing take a time z pays by its *penalty curve*, root_penalty² / (deadline − z).
The curve has the slope μ where the flow just meets T, and a pole a little beyond, at the *deadline*.

A node's cost under these curves follows from three running sums over its pieces: *need*, *claim* and *base*, which
`state.NodeState` defines. Overloads and an overrun of the budget are allowed, at a rising price. The total of all these
costs is the *energy*, which annealing lowers.
"""
