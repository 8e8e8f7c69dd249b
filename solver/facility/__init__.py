"""The *facility program*: capacitated facility location, on which the assignment planner and bounds on cost are built.

Once a flow's radio slice and the links' loads are taken as given, a route leaves the flow a known time for processing.
That fixes its *need*: the compute that it takes at the route's site, load and headroom together. What is left is
linear: which sites to open at which levels, and which flows to send to each.

A *client* is a flow, or a cluster of similar flows. A *column* is one option for serving a client at one site. An
`Instance` holds the `HostSites` and the `Columns`, and `FacilityProgram` writes it into a `HighsModel`.
"""
