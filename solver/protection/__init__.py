"""Shared backup protection: backups for the protected flows of a solution, and the spare capacity that they need.

A solution *covers* a failure if every protected piece that the failure cuts has a backup with room. When a failure
strikes, flows that enter at a failed node are gone. Every other piece that is cut takes its first backup that avoids
the failure, or is dropped. Levels, radio slices and all other paths stay, and each node slices its compute anew. Every
piece that is left must then meet its SLA at the measured rates. Caps on utilisation do not apply. Only one failure
strikes at a time, so backups share their spare capacity with each other and with the peaks. Three sites can stand by
for each other with a third of each kept free. A piece on its own ingress needs no backup, and a partial plan covers
what it serves.

A solve finds the cover in these stages:

1. Any algorithm makes a plan as if nothing were protected. `auto` and `exact` give that less time than usual.
2. `cover`, which is this package, gives each piece the quickest route to another host. It then adds detours round the
   rest of the piece's path, to its own host if that has room. Levels rise where they must.
3. `cover-bound` (`solver.bound.cover`) proves a lower bound that counts failures, and proposes levels.
4. `standby` (`solver.planners.negotiation`) chooses levels, hosts, paths and backups together. `nesf` and the greedy
   rules skip it and keep their hosts and paths. So does `auto` above 8 million pairs of a flow and a host.

Where room is short, higher priorities are covered first. Within a priority, as many flows as possible are covered in
full, and then as many failures as possible. A flow that fits whole is never divided just to give its pieces backups. It
is then listed as exposed, but not as unavoidably so. If time runs out, the pieces that were not reached stay exposed.
`exact` proves nothing about the cover beyond the bound.

In a warm solve, the rung `keep` needs every backup to have its path and its room, and no other slices or levels to
cover more. `reslice` replaces the backups that no longer hold. `levels` may also switch standbys on and off. `repair`
negotiates from the plan in force, with a price on each move. `auto` climbs these rungs until a plan covers all it can,
whatever `replan_tolerance` says. A warm solve computes the cover bound too, so its gap means what a cold one's does.
"""
