"""The packing bound: hosts hold whole flows at whole levels, and flows crowd links.

`docs/internals/bounds.md` derives it.
"""
