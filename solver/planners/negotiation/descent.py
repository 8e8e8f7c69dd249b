"""The search for cheaper levels: one site is lowered, and the negotiation makes up for it."""

from solver.planners.negotiation.lowering import Lowering
from solver.planners.negotiation.settling import SettledRoutes
from solver.problem.clock import Clock


def descend(lowering: Lowering, now: SettledRoutes, uphill: float, until_s: float, clock: Clock) -> None:
    """Tries changes until the settlement has done so much work, or none is left. The settlement keeps the best.

    With some `uphill`, it also goes on from levels not seen before that cost up to this share more than the best.
    """
    settlement, tuning = lowering.settlement, lowering.tuning
    best, astray, seen, surveyed = now, 0, {now.level.tobytes()}, None
    while settlement.work_s < until_s and not clock.expired():
        if surveyed is not now:
            lowering.survey(surveyed := now)
        allowance = max(best.price * (1 + uphill) - now.price, 0.0)
        change = lowering.draw(tuning.stretch * allowance, on_credit=bool(uphill))
        if now is not best and (not change or astray >= tuning.astray):
            now, astray = best, 0
            continue
        if not change:
            return
        astray, credit = astray + 1, change.credit if uphill else 0.0
        lowering.note(change)
        settlement.begin_at(change.level, now)
        dearest = settlement.sites.price_at(now.level).sum() + tuning.stretch * allowance + credit
        if not (found := settlement.settle(tuning.turns, clock, change.site, dearest)):
            continue
        found = settlement.save(found, clock)
        leeway = 0.0 if found.level.tobytes() in seen else allowance + credit
        if found.rank < (*now.wishes, now.price + leeway):
            now = found
            seen.add(now.level.tobytes())
            if now.rank < best.rank:
                best, astray = now, 0
