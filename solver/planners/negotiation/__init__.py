"""The planner of protected networks, which chooses levels, hosts, paths and backups together.

The method is negotiated congestion (McMurchie and Ebeling 1995). Any site or link may be overfilled after any failure,
at a price that rises for as long as it is overfilled. The pieces that have a part in the overflow choose their routes
again at those prices, protected or not. So traffic leaves a detour or a standby that other traffic needs more. A level
rises once its overflow costs more than the step does. A piece is left exposed only when the prices have passed the
price of exposure.

When everything fits, a local search lowers one site or switches it off, perhaps while it raises another, and the prices
settle that too. The cheapest levels that held are kept.

A piece's *route list* has its primary route and then its backups, in order. A *scenario* is a case in which everything
must fit: the planned rates, the caps on utilisation, or one failure.
"""
