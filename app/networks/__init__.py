"""Networks: their snapshots, options and state."""
