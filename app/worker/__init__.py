"""The worker process, which takes jobs from the queues and runs each in a forked child."""
