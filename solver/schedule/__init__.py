"""The stages of a solve. `table` lists them in order, with when each applies and its share of the time."""
