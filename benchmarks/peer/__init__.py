"""The peer of `auto`: the cheapest plan as a plain integer program, as an operator's engineer would write it.

Latency is not linear, so it is settled beforehand: radio slices follow a rule of thumb, and links are taken to be as
full as they may get. Each route then leaves a known time for processing, and so needs a known compute slice. What
remains is facility location with levels, which goes to HiGHS. A pool needs its flows' loads, and the largest of their
headrooms. The program has no term for latency, peaks or failures.
"""

import time

from benchmarks.peer.network import PeerNetwork
from benchmarks.peer.plan import write_plan
from benchmarks.peer.program import choose
from benchmarks.peer.routes import candidate_routes
from solver import Plan, Snapshot


def cheapest_plan(snapshot: Snapshot, seconds: float) -> Plan:
    """Solve the integer program within `seconds`, and return a plan with whole flows or the status `unknown`."""
    deadline, network = time.monotonic() + seconds, PeerNetwork(snapshot)
    choice = choose(network, candidate_routes(network), deadline)
    return Plan(status="unknown") if choice is None else write_plan(network, *choice)
