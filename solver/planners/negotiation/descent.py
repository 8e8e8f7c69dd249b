"""The local search for cheaper levels: one site is lowered, and the pieces negotiate their routes again."""

from solver.planners.negotiation.lowering import LevelNeighbourhood
from solver.planners.negotiation.settling import SettledRoutes
from solver.problem.clock import Clock


def descend(neighbourhood: LevelNeighbourhood, now: SettledRoutes, uphill: float, until_s: float, clock: Clock) -> None:
    """Tries moves of levels from `now`, until `settlement.work_s` reaches `until_s` or no move is left.

    The settlement keeps the best outcome. If `uphill` is above zero, the search also goes on from unseen levels that
    cost up to that share more than the best.
    """
    settlement, tuning = neighbourhood.settlement, neighbourhood.tuning
    best, moves_without_gain, seen, listed_for = now, 0, {now.level.tobytes()}, None
    while settlement.work_s < until_s and not clock.expired():
        if listed_for is not now:
            neighbourhood.list_moves(listed_for := now)
        allowance = max(best.price * (1 + uphill) - now.price, 0.0)
        move = neighbourhood.draw(tuning.allowance_factor * allowance, on_credit=bool(uphill))
        if now is not best and (not move or moves_without_gain >= tuning.moves_without_gain):
            now, moves_without_gain = best, 0
            continue
        if not move:
            return
        moves_without_gain, credit = moves_without_gain + 1, move.credit if uphill else 0.0
        neighbourhood.note(move)
        settlement.begin_at(move.level, now)
        dearest = settlement.sites.price_at(now.level).sum() + tuning.allowance_factor * allowance + credit
        if not (found := settlement.settle(tuning.turns, clock, move.site, dearest)):
            continue
        found = settlement.take_savings(found, clock)
        leeway = 0.0 if found.level.tobytes() in seen else allowance + credit
        if found.rank < (*now.shortfalls, now.price + leeway):
            now = found
            seen.add(now.level.tobytes())
            if now.rank < best.rank:
                best, moves_without_gain = now, 0
