"""Jobs, from the request that queues one to its final state."""
