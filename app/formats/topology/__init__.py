"""Importing a network. Each format has a reader; `entry` picks one and completes what it read into a snapshot."""
