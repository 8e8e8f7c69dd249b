"""The facility program, on which the assignment planner and the bounds on cost are built.

Once a flow's radio slice and the links' loads are taken as given, a route leaves it a known time for processing, and so
it needs a known amount of compute there. What is left is linear: which sites to open, and which flows to send to each.
"""
