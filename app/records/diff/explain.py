"""Finds the reason for each change, by putting the earlier plan to the test of the later snapshot.

A flow that could not stay has the reason why not. One that made room for such a flow has that flow's reason. A node
has the reason of whatever needs its new level. Only a change that none of these explain is put down to cost.
"""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise

from app.records.diff.decisions import Differences, FlowKey, PlanIndex, PoolKey
from app.records.diff.protection import protection_change
from app.records.diff.whys import Why, Whys, flow_name, most_pressing, place_digest
from solver.allocation.plan_check import Hop, PlanCheck
from solver.model.outages import Outages, planned_outages
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot
from solver.verifier.losses import Losses

_SLACK = 1 + 1e-6
"""A figure must pass a limit by this factor to count, so that rounding gives no reason."""


def explain(earlier: Snapshot | None, before: Plan | None, snapshot: Snapshot, after: Plan) -> Whys:
    """Find the reason for each difference between the plans `before` and `after`.

    `before` was made for the snapshot `earlier`, and `after` for `snapshot`. With no `earlier`, the SLAs and caps are
    taken to be unchanged.
    """
    return _MoveExplainer(earlier or snapshot, snapshot, Differences(before, after)).whys()


class _HostRules:
    """Where a snapshot lets flows go, whatever is down."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.kinds = {kind.id: kind for kind in snapshot.traffic_types}
        self.ingresses = {ingress.node for ingress in snapshot.ingresses}
        self._nodes, self._names = {node.id: node for node in snapshot.nodes}, snapshot.node_ids()
        self._hops = {ends for link in snapshot.links for ends in link.directions}
        self._pins = {(pin.ingress, pin.traffic_type): set(pin.nodes) for pin in snapshot.pins}
        self._hosts = {kind.id: set(kind.hosts) for kind in snapshot.traffic_types if kind.hosts is not None}
        self._levels = snapshot.compute.levels_gbps

    def levels(self, name: str) -> list[float]:
        own = self._nodes[name].levels_gbps if name in self._nodes else None
        return (self._levels if own is None else own) if name in self._names else []

    def hops(self, kind: str, path: list[str]) -> list[Hop]:
        """The link directions that a path of this type loads."""
        return list(pairwise(path[::-1] if self.kinds[kind].direction == "downlink" else path))

    def allow(self, key: FlowKey, path: list[str]) -> bool:
        return (
            key[0] in self.ingresses
            and key[1] in self.kinds
            and any(self.levels(path[-1]))
            and all(rule is None or path[-1] in rule for rule in (self._pins.get(key), self._hosts.get(key[1])))
            and all(self._nodes[name].transit for name in path[1:-1] if name in self._nodes)
            and self._hops.issuperset(self.hops(key[1], path))
        )


class _MoveExplainer:
    """Works out the reasons for one diff: first each flow's own, and from those the nodes', slices' and pools'."""

    def __init__(self, earlier: Snapshot, snapshot: Snapshot, changed: Differences) -> None:
        self.earlier, self.snapshot, self.changed = earlier, snapshot, changed
        self.old, self.new = changed.old, changed.new
        self.rules, self.outages, self.rates = _HostRules(snapshot), Outages(snapshot), snapshot.flow_rates()
        self.failures = Outages(snapshot, besides=planned_outages(self.new.plan))
        margin = 1 + (self.new.plan.margin_achieved or 0.0)
        self.served = {key: flow.rate_gbps for key, flow in self.new.flows.items()}
        self.reserved = {
            key: max(flow.reserved_gbps or 0.0, flow.rate_gbps * margin) for key, flow in self.new.flows.items()
        }
        self.unchanged = PlanCheck(snapshot, self.old.plan, self.rates)
        self.budget = math.inf if snapshot.compute.budget_gbps is None else snapshot.compute.budget_gbps * _SLACK

    def whys(self) -> Whys:
        old, new, changed = self.old, self.new, self.changed
        routes = {key: self._own_reason(key) for key in changed.routes}
        backups = {key: self._backups_reason(key) for key in changed.backups}
        self._pass_on(routes, backups)
        given_up = self._pass_on_losses(routes, backups)
        at_radio, at_node = self._pressures(routes)
        rising = {name for name in changed.levels if new.levels.get(name, 0.0) > old.levels.get(name, 0.0)}
        raised = {name: self._raise_reason(name, at_node.get(name)) for name in sorted(rising)}
        unforced = self._budget_reason(raised)
        lowered = {
            name: self._lower_reason(name) or most_pressing([unforced, given_up.get(name)])
            for name in changed.levels
            if name not in rising
        }
        for key, why in routes.items():
            if why == "cost" and key in new.flows:
                routes[key] = most_pressing(lowered.get(name) for name in old.hosts(key) - new.hosts(key))
        resliced = {(cut.kind, cut.node) for cut in changed.slices}
        compute = {
            name: most_pressing([at_node.get(name), raised.get(name), lowered.get(name), self._left.get(name)])
            for name in {name for kind, name in resliced if kind == "compute"} | {name for name, _ in changed.pools}
        }
        return Whys(
            raised=raised,
            lowered=lowered,
            routes={flow_name(key): (why, place_digest(old.shares(key))) for key, why in routes.items()},
            backups={flow_name(key): why for key, why in backups.items()},
            radio={name: at_radio.get(name, "cost") for kind, name in resliced if kind == "radio"},
            compute=compute,
            pools={flow_name(pool): why for pool, why in self._pool_reasons(routes, compute).items()},
        )

    @cached_property
    def forced_reasons(self) -> dict[FlowKey, Why]:
        """The reason for each flow of the earlier plan that could not stay just as it was."""
        found: dict[FlowKey, Why] = {}
        if self.reserved != self.served:
            found |= dict.fromkeys(PlanCheck(self.snapshot, self.old.plan, self.rates | self.reserved).broken, "peak")
        found |= dict.fromkeys(self.unchanged.broken, "sla")
        if self.unchanged.broken and (lenient := self._with_earlier_limits()):
            found |= dict.fromkeys(
                self.unchanged.broken - PlanCheck(lenient, self.old.plan, self.rates).broken, "request"
            )
        for key, flow in self.old.flows.items():
            if why := self._cut_reason(key, [piece.path for piece in flow.pieces]):
                found[key] = why
            elif not all(self.rules.allow(key, piece.path) for piece in flow.pieces):
                found[key] = "request"
        return found

    def _cut_reason(self, key: FlowKey, paths: list[list[str]]) -> Why | None:
        """Why one of these paths is cut, or None. An outage in the calendar counts as the user's `request`."""
        if any(self.failures.cut(key[1], path) for path in paths):
            return "failure"
        return "request" if any(self.outages.cut(key[1], path) for path in paths) else None

    def _with_earlier_limits(self) -> Snapshot | None:
        """The later snapshot under the earlier SLAs and caps, unless those are the same."""
        earlier, snapshot = self.earlier, self.snapshot
        kinds = {kind.id: kind for kind in earlier.traffic_types}
        limits = {
            "traffic_types": [kinds.get(kind.id, kind) for kind in snapshot.traffic_types],
            "max_utilisation": earlier.max_utilisation,
            "message_size_mbit": earlier.message_size_mbit,
        }
        same = all(getattr(snapshot, field) == value for field, value in limits.items())
        return None if same else snapshot.model_copy(update=limits)

    def _own_reason(self, key: FlowKey) -> Why:
        if key not in self.old.flows:
            return "sla" if self.served[key] else "peak"
        if key not in self.new.flows:
            return most_pressing([self.forced_reasons.get(key), "sla" if key in self.rates else None])
        why = self.forced_reasons.get(key, "cost")
        return "protection" if why in ("peak", "cost") and self._gains_cover(key) else why

    def _gains_cover(self, key: FlowKey) -> bool:
        """Whether a protected flow is exposed to fewer failures than it was, or has lost a backup that it needed."""
        if not self.rules.kinds[key[1]].protected:
            return False
        was, now = (self._losses.exposing(plan.flows[key]) for plan in (self.old, self.new))
        return len(now) < len(was) or self._lost_backups(key) is not None

    @cached_property
    def _losses(self) -> Losses:
        return Losses(self.snapshot)

    def _lost_backups(self, key: FlowKey) -> Why | None:
        paths = [path for paths in self.old.backups(key).values() for path in paths]
        if why := self._cut_reason(key, paths):
            return why
        wanted = self.rules.kinds[key[1]].protected
        return None if all(wanted and self.rules.allow(key, path) for path in paths) else "request"

    def _backups_reason(self, key: FlowKey) -> Why:
        if why := self._lost_backups(key):
            return why
        gone = self.old.standbys(key) - self.new.standbys(key)
        saves = any(self.new.levels.get(name, 0.0) < self.old.levels.get(name, 0.0) for name in gone)
        return "cost" if saves and not self._gains_cover(key) else "protection"

    def _pass_on_losses(self, routes: dict[FlowKey, Why], backups: dict[FlowKey, Why]) -> dict[str, Why]:
        """Give each flow that loses protection the reason of what took it away, since no plan gives it up to save.

        Returns those reasons by the nodes that stood by for such flows.
        """
        change, given_up = protection_change(self.old.plan, self.new.plan), dict[str, Why]()
        if not (change and change.weakened):
            return given_up
        cause = self._cause_of_losses()
        for flow in change.weakened:
            key = flow.ingress, flow.traffic_type
            why = self._lost_backups(key) or ("request" if flow.change == "unprotected" else cause)
            for reasons in routes, backups:
                if reasons.get(key) in ("cost", "protection"):
                    reasons[key] = why
            given_up |= {name: most_pressing([given_up.get(name), why]) for name in self.old.standbys(key)}
        return given_up

    def _cause_of_losses(self) -> Why:
        """Why a flow lost protection although its backups are still allowed: a failure, more traffic, or a request."""
        if not Outages(self.earlier).include(self.failures):
            return "failure"
        earlier = self.earlier.flow_rates()
        has_grown = any(rate > earlier.get(key, 0.0) for key, rate in self.rates.items())
        return "sla" if has_grown else "request"

    def _pass_on(self, routes: dict[FlowKey, Why], backups: dict[FlowKey, Why]) -> None:
        """Gives a flow that left a node or a link the reason of what needed room there, and so on down the chain."""
        pressed: dict[str | Hop, Why] = {}

        def press(places: set[str] | set[Hop], why: Why) -> None:
            for place in places:
                pressed[place] = most_pressing([pressed.get(place), why])

        for key, why in self.forced_reasons.items():
            if key in self.rates and self._may_stay(key):
                press(self.old.hosts(key), why)
        for key, why in (backups | routes).items():
            if why != "cost":
                press(self.new.standbys(key) - self.old.standbys(key), "protection")
        fresh = [key for key, why in routes.items() if why != "cost" and key in self.new.flows]
        waiting = [key for key, why in routes.items() if why == "cost" and key in self.new.flows]
        waiting += [key for key, why in routes.items() if why == "sla" and key not in self.new.flows]
        arriving: dict[Hop, float] = defaultdict(float)
        while waiting:
            for key in fresh:
                press(self.new.hosts(key) - self.old.hosts(key), routes[key])
                for hop in self._hops(self.new, key) - self._hops(self.old, key):
                    arriving[hop] += self.reserved[key]
                    if arriving[hop] > self.unchanged.room[hop]:
                        press({hop}, routes[key])
            whys = {key: most_pressing([routes[key], *map(pressed.get, self._vacated(key))]) for key in waiting}
            if not (fresh := [key for key in waiting if whys[key] != routes[key]]):
                return
            waiting = [key for key in waiting if whys[key] == routes[key]]
            routes |= whys

    def _may_stay(self, key: FlowKey) -> bool:
        paths = [piece.path for piece in self.old.flows[key].pieces]
        return not self._cut_reason(key, paths) and all(self.rules.allow(key, path) for path in paths)

    def _vacated(self, key: FlowKey) -> set[str | Hop]:
        """The nodes and link directions where a flow now has a smaller share, or none."""
        return {*self._nodes_left(key), *(self._hops(self.old, key) - self._hops(self.new, key))}

    def _nodes_left(self, key: FlowKey) -> set[str]:
        on_node = {path[-1]: share for path, share in self.new.shares(key).items()}
        return {path[-1] for path, share in self.old.shares(key).items() if on_node.get(path[-1], 0.0) < share}

    def _hops(self, plan: PlanIndex, key: FlowKey) -> set[Hop]:
        return {hop for path in plan.shares(key) for hop in self.rules.hops(key[1], list(path))}

    def _pressures(self, routes: dict[FlowKey, Why]) -> tuple[dict[str, Why], dict[str, Why]]:
        """The most pressing reason among the flows that each radio, and each node, has now."""
        at_radio: dict[str, Why] = {}
        at_node: dict[str, Why] = {}
        for key, why in (self.forced_reasons | routes).items():
            at_radio[key[0]] = most_pressing([at_radio.get(key[0]), why])
            for name in self.new.hosts(key):
                at_node[name] = most_pressing([at_node.get(name), why])
        return at_radio, at_node

    def _pool_reasons(self, routes: dict[FlowKey, Why], compute: dict[str, Why]) -> dict[PoolKey, Why]:
        """A pool grows for the flows that it has now, and shrinks for those that left.

        If nothing pressed those, a pool that stays was cut anew with the rest of its node.
        """
        old, new = self.old.pools, self.new.pools
        found: dict[PoolKey, Why] = dict.fromkeys(self.changed.pools, "cost")
        for key, why in (self.forced_reasons | routes).items():
            hosts = self.new.hosts(key)
            for name in self.old.hosts(key) | hosts:
                if (pool := (name, key[1])) in found:
                    grows = new.get(pool, 0.0) > old.get(pool, 0.0)
                    if name in (hosts if grows else self._nodes_left(key)):
                        found[pool] = most_pressing([found[pool], why])
        return {
            pool: compute[pool[0]] if why == "cost" and pool in old and pool in new else why
            for pool, why in found.items()
        }

    @cached_property
    def _left(self) -> dict[str, Why]:
        """The nodes that lose flows to an outage."""
        left: dict[str, Why] = {}
        for key, flow in self.old.flows.items():
            if why := self._cut_reason(key, [piece.path for piece in flow.pieces]):
                left |= {name: most_pressing([left.get(name), why]) for name in self.old.hosts(key)}
        return left

    @cached_property
    def _least_levels(self) -> tuple[dict[str, float], dict[str, float]]:
        """What the later plan's nodes need for the measured rates, and for the reserved ones."""
        measured = PlanCheck(self.snapshot, self.new.plan, self.served).least_levels
        if self.reserved == self.served:
            return measured, measured
        return measured, PlanCheck(self.snapshot, self.new.plan, self.reserved).least_levels

    @cached_property
    def _standing_by(self) -> set[str]:
        return {name for key in self.new.flows for name in self.new.standbys(key)}

    def _raise_reason(self, name: str, pressure: Why | None) -> Why:
        was = self.old.levels.get(name, 0.0)
        if was and was not in self.rules.levels(name):
            return "request"
        measured, reserved = (least.get(name, 0.0) > was * _SLACK for least in self._least_levels)
        if measured:
            return pressure or "sla"
        if reserved:
            return "peak"
        return "protection" if name in self._standing_by else pressure or "cost"

    def _lower_reason(self, name: str) -> Why | None:
        if name in self.outages.nodes:
            return "failure" if name in self.failures.nodes else "request"
        return None if self.old.levels[name] in self.rules.levels(name) else "request"

    def _budget_reason(self, raised: dict[str, Why]) -> Why:
        """Why nodes that could have kept their levels are lowered."""
        total = sum(level for name, level in self.old.levels.items() if name not in self.outages.nodes)
        if total > self.budget:
            return "request"
        added = sum(self.new.levels[name] - self.old.levels.get(name, 0.0) for name in raised)
        return most_pressing(raised.values()) if total + added > self.budget else "cost"
