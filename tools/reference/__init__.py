"""Writes the manual's reference pages from the source, so that they cannot drift from it. `make reference` runs it."""
