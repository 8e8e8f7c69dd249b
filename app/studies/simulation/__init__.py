"""A discrete-event simulation that checks a plan's latencies. It shares no formula with the planners or the verifier.

Each flow's messages arrive as a Poisson stream, and go to one of its pieces at random, by the shares. Uplink messages
pass the radio slice, the links and the compute slice. Downlink messages pass them in the opposite order. Slices and
pools serve first come, first served. Propagation delays and a type's `fixed_latency_ms` are added to a message's
latency, but do not decide when it reaches the next link.

Links work in one of two ways:

- *Shared* links use processor sharing. Flows run in bands of similar message rates (`run.py`, `band.py`), with the
  other bands as background traffic (`kernel.py`).
- *Packet* links store and forward packets, from priority queues or from one (`packets.py`, `routers.py`).

A pool may be too full for any run to fill it. So it starts with a backlog drawn from its steady state, as do its flows'
radio slices.

Tests hold the results to M/M/1, M/D/1, processor sharing, queues in series, and the formulas of Pollaczek–Khinchine and
of Cobham. A slow test sends the same messages round a ring here and in ns.py, and each arrives at the same time in
both.

To simulate a plan, pass `traffic.traffic_of(snapshot, plan)` to `run.simulate`. docs/reference/simulation.md says how
to read the result.
"""
