"""The service's outbound calls: it pulls traffic from Prometheus, and delivers events to webhooks.

`dispatcher.py` decides when each call is made, and `client.py` makes it. `sources.py` and `webhooks.py` are the two
kinds of call. The other modules turn Prometheus's series into a change to a snapshot, for the command `pull` too.
"""
