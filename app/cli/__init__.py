"""The `sliceplan` command. A command imports what is slow to load in its own body, so that the others start quickly."""
