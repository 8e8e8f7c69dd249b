"""Redis: its keys, its transactions, the embedded server and backups."""
