"""The failover: a verified plan, made at once after a failure, in which the backups have taken over.

It is made in these steps:

1. `inheriting` puts each piece that is cut on its first backup that is left. Radio slices stay, unless the traffic has
   outgrown them.
2. `restoration` makes the caps on utilisation hold again. A node that is over its cap is raised. Where that is not
   enough, and on links, the lowest priority makes way, and unprotected flows before protected ones.
3. `restoration` then places whatever has no place, higher priorities first. `drafting` proposes its own host by another
   path, or the nearest host with room, or the cheapest to raise. A flow that fits nowhere whole is split.
4. What still has no place is unserved, even without the option `shed`, because that traffic is cut already.
5. `slicing` keeps the reserves and the remaining backups where they still fit, and switches off the nodes that have
   neither pieces nor backups.

A failover is valid but not cheap, and a flow that finds no place does not push out one of a lower priority. The solve
that follows sees to both. If the failure cuts only backups, the failover drops them and moves nothing.

Nothing here searches, or loads Numba, SCIP or HiGHS, so the API's process can run it.
"""
