"""Explains why a snapshot has no plan, why peaks do not fit or why flows are exposed, and finds what would help.

The status `infeasible` always rests on a proof from `solver.bound.proofs`, and the reason is the first that is proven.
A `fixed_latency_ms` that takes a type's whole SLA comes before all others, as `latency`. Then:

- `unreachable`: a search of the graph.
- `pins`: that search, and a maximum flow from the pinned flows to their nodes. `blame` also turns any later reason into
  `pins` if it goes away with more hosts.
- `radio_capacity`: each flow needs its rate, plus the message size over its SLA.
- `compute_capacity`: a maximum flow of the traffic, plus the headroom that its SLAs or a cap on utilisation need.
- `compute_budget`: that total, against what the levels can add up to within the budget.
- `link_capacity`: a maximum flow to the allowed hosts, a link with no detour, or the widest paths of one flow.
- `latency`: the route to the nearest host, the headroom left on an ingress's own node and links, or a relaxation of a
  few flows alone that has no solution.

`fixes` searches the `remedies` for small changes that give a plan. `peaks` does the same for peaks that do not fit, and
`exposure` for protected flows.

The last fix, to admit less traffic, comes from shedding, which is in `solver.schedule.admitting`. That places the flows
at rates that no proof rules out, and a cone program finds the most that this placement can admit. Further rounds aim
higher. Between equal cuts, the type with the loosest SLA gives way.
"""
