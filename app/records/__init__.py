"""The records of networks, jobs and plans, as the service stores them and as its API returns them.

Nothing here touches the store. A record that an earlier release stored must still open.
"""
