"""Programs for those who change sliceplan. They are not installed with it."""
