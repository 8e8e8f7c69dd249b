"""A quote: what one traffic type adds to the network's cost at each of several SLAs.

`Quote(snapshot, "xr", [3, 6, 12], options).run()` gives the points with their plans. It solves in child processes, so a
script must call it under `if __name__ == "__main__":`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from app.studies.quote_curve import PricedCase, QuoteCurve, SolvedCase, UnsolvedCase, build_curve
from app.studies.runs import SolveFigures, plan_each
from app.studies.shortfall import PlanShortfall
from solver import Options, Plan, Snapshot
from solver.model.errors import InputError, parse, quote, suggest
from solver.model.snapshot import RATE_FIELDS, TrafficType

USUAL_FACTORS = (0.25, 0.5, 0.75, 1, 1.5, 2, 4, 8)
"""The default SLAs, as factors on the type's own.

They range widely, because the cost falls only in steps, as each cheaper site comes within reach.
"""


class Quote:
    """Plans a network without one traffic type, and with it at each SLA, to find what the type costs.

    A `cost_weight` is left out, so that each plan and bound is for the cost. No traffic is shed.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        traffic_type: str,
        slas_ms: Iterable[float] | None = None,
        options: Options | None = None,
    ) -> None:
        self.snapshot, self.options = snapshot.model_copy(update={"cost_weight": None}), options or Options()
        self.kind = find_type(snapshot, traffic_type)
        self.slas_ms = sorted(set(scaled_slas(self.kind, USUAL_FACTORS) if slas_ms is None else slas_ms))
        if not self.slas_ms:
            raise InputError("a quote needs at least one SLA.")
        for sla in self.slas_ms:
            self._kind_at(sla)
        self._without: list[SolvedCase | UnsolvedCase] = []
        self._solved: dict[float, SolvedCase | UnsolvedCase] = {}

    @property
    def solves(self) -> int:
        """The number of solves: one for each SLA, and one without the type."""
        return len(self.slas_ms) + 1

    def run(self, jobs: int = 1, on_solved: Callable[[float | None], None] = lambda sla_ms: None) -> QuoteCurve:
        """Solve every case, up to `jobs` at a time.

        `on_solved` is called with each SLA, and with None for the network without the type.
        """
        self._without, self._solved = [], {}
        cases = [None, *self.slas_ms]
        with closing(plan_each(((self.network(sla), self.options, None) for sla in cases), jobs)) as results:
            for sla, result in zip(cases, results, strict=True):
                if sla is None:
                    self._without.append(self._outcome(sla, result))
                else:
                    self._solved[sla] = self._outcome(sla, result)
                on_solved(sla)
        self._improve_without()
        return build_curve(self.kind.id, self._without, self._solved)

    def so_far(self) -> QuoteCurve | None:
        """The curve of the SLAs that were solved before `run` was interrupted, if there are any."""
        return build_curve(self.kind.id, self._without, self._solved) if self._solved else None

    def crashes(self) -> Iterator[str]:
        """Yield the reason for each solve that crashed."""
        results = *self._without, *self._solved.values()
        return (each.reason for each in results if isinstance(each, UnsolvedCase) and each.status == "crashed")

    def network(self, sla_ms: float | None) -> Snapshot:
        """The snapshot with the type at this SLA, or for None without the type."""
        if sla_ms is None:
            return _without_type(self.snapshot, self.kind.id)
        kinds = [self._kind_at(sla_ms) if kind.id == self.kind.id else kind for kind in self.snapshot.traffic_types]
        return self.snapshot.model_copy(update={"traffic_types": kinds})

    def _kind_at(self, sla_ms: float) -> TrafficType:
        try:
            return parse(TrafficType, self.kind.model_dump() | {"max_latency_ms": sla_ms})
        except InputError as error:
            raise InputError(f"with an SLA of {sla_ms:g} ms, {error.problems[0]} Leave that value out.") from None

    def _improve_without(self) -> None:
        """If a plan with the type beats the solve without it, replan from there to give up the type's capacity."""
        best = build_curve(self.kind.id, self._without, self._solved).without
        if isinstance(best, PricedCase) and best.found.sla_ms is not None:
            options = self.options.model_copy(update={"replan_tolerance": 0.0})
            [result] = plan_each([(self.network(None), options, best.found.plan)])
            self._without.append(self._outcome(None, result))

    def _outcome(self, sla_ms: float | None, result: Plan | SolveFigures) -> SolvedCase | UnsolvedCase:
        if isinstance(result, SolveFigures):
            if result.status == "refused":
                raise InputError(f"{self.options.algorithm}: {result.remark}")
            return UnsolvedCase(result.status, result.remark or "")
        if not result.usable:
            return UnsolvedCase(result.status, result.diagnosis.message if result.diagnosis else "")
        return SolvedCase(sla_ms, result, PlanShortfall.of(self.network(sla_ms), result))


def find_type(snapshot: Snapshot, name: str) -> TrafficType:
    """Look up a traffic type by name. Raises `InputError` if it is unknown, or has no traffic to quote for."""
    kinds = {kind.id: kind for kind in snapshot.traffic_types}
    if name not in kinds:
        raise InputError(f"unknown traffic type {quote(name)}. {suggest(name, kinds)}")
    if all(kind != name for _, kind in snapshot.flow_rates() | snapshot.peak_rates()):
        raise InputError(
            f"the type {quote(name)} has no traffic to quote for. Give it a rate at an ingress that is up."
        )
    return kinds[name]


def scaled_slas(kind: TrafficType, factors: Iterable[float]) -> list[float]:
    """The type's own SLA times each factor, in ms, without the product's rounding error."""
    return [float(f"{kind.max_latency_ms * factor:.12g}") for factor in factors]


def _without_type(snapshot: Snapshot, name: str) -> Snapshot:
    document = snapshot.to_dict()
    document["traffic_types"] = [kind for kind in document["traffic_types"] if kind["id"] != name]
    document["pins"] = [pin for pin in document.get("pins", []) if pin["traffic_type"] != name]
    for ingress in document["ingresses"]:
        for field in RATE_FIELDS:
            ingress.get(field, {}).pop(name, None)
    return parse(Snapshot, document)
