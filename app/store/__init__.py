"""The service's data in Redis: keys, reads, transactions, queues, events, the embedded server and backups."""
