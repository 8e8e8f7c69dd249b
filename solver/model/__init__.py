"""The documents that users exchange with the solver. Importing them loads no numerical library."""
