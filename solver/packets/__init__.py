"""Estimates a plan's latencies on real routers, to say which links need priority queues. It changes no decision.

The planner's model assumes that a small, urgent message does not wait behind large ones. On a router with one queue it
does. So each type gets a queue (`solver.model.queues` numbers them), and each piece's latency is estimated twice: with
those queues, and with one queue for all. Messages arrive as Poisson streams, with exponential sizes, each as a batch of
packets of at most 1,500 bytes.

1. A link is an M/G/1 queue. The Pollaczek–Khinchine transform gives the backlog of a message's own and earlier queues.
   Messages of earlier queues that arrive meanwhile stretch it, as in Cobham's formula (`cumulants.py`).
2. Traffic that came along from the link before has been waited for there. Its delay is taken off, so that a burst is
   paid for once (`crossings.py`).
3. Each link adds the packet that is being sent, and the time to store and forward one.
4. The mean, variance and third moment of these delays are added to those of the flow's slices. The percentile is read
   from the shifted gamma distribution that has them (`needs.py`).
5. A rule of thumb adds the time that a nearly full last slice loses when the links bunch its messages.

Where one queue makes a flow late, the links on which it loses most are marked `needs_queues`, until one queue will do
on the rest. A link that carries a single type is never marked. Marks fall where bursts first meet a bottleneck: on a
path's first link, where a fast link feeds a slow one, and where traffic merges. A flow that is late even with the
queues gets a `packet_latency_ms`, as a warning.

`sliceplan simulate` checks the estimate. It marks too many links where bursts come paced from slower links. It can mark
too few where a lightly loaded link has rare, long bursts and the SLA's percentile is low.
"""
