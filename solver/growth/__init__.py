"""Growth studies: how far traffic can grow, and what to buy, where and when.

`runway` finds how far traffic can grow with nothing bought. `scheduling` finds the purchases. An *offer* is one upgrade
for one link, node or radio, and a period *owns* the offers that have been bought by then. The steps are:

1. Each period is planned with everything bought. That *all-bought plan* shows what can be served, covered and
   reserved, and gives a first schedule.
2. An integer `program` chooses what a period owns. Its `block` for each period is the facility bound's program, with a
   variable for each offer, and with traffic that must fit the links. It is a relaxation: it takes every link and radio
   to be as quick as it could be made, so no real plan is cheaper.
3. In `proposing`, the periods first choose apart. Each pays only its share of each price, as if it could rent (see
   `rents`). The sum of their best choices is the lower bound. They then choose in turn, and pay just the interest on
   what a later period buys anyway. The rents are shifted, and this is repeated.
4. `choice_planning` makes a real plan for each choice. `speedups` solves the program again at that plan's latencies, to
   find where a quicker link or radio saves more compute than it costs.
5. For a small growth study, `all_periods` has one program choose for them all, until its bound meets the best schedule.
6. `trials` tries each purchase later, and not at all. That lowers the total, or gives the purchase its reason.

The bound does not see the waiting on slow links, that a piece takes one path, or full links after a failure. Where the
all-bought plan had to choose which flows to cover or reserve for, the bound leaves that cover or those peaks out. The
gap is widest where these things decide: on microwave trees, on meshes, and with protection.
"""
