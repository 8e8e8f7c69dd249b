"""Branch and bound over the layouts of a small network. `docs/internals/bounds.md` explains it."""
