"""The failure study: what each single failure would cut from a plan, and what replanning would win back.

`effects` ranks all failures exactly, even if that takes longer than the time limit. The rest of the time goes to
`replanning`, worst failure first. Each failure gets a quick restoration, as in a failover. If that places all the
traffic that is within reach of a host, no plan does better. After all quick tries, the other failures each get a whole
solve with shedding. Replanning only serves the measured traffic: it may cost more, and neither protects nor reserves.

A link through a waypoint counts as three failures: the waypoint, and each half.
"""
