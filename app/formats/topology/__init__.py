"""Imports a network. Each format has a reader, and `entry.py` picks one and makes a snapshot of what it read."""
