"""`sliceplan sweep sla --type`: prints what one traffic type costs at each SLA, as CSV, a table and a plot."""

import csv
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import typer

from app.cli.progress import progress
from app.cli.tables import ABSENT, counted, money, number, setting, table
from app.cli.terminal import CommandError, ExitCode, printable, say
from app.studies.parameters import Parameter, read_values
from app.studies.quote import Quote, find_type, scaled_slas
from app.studies.quote_curve import PricedCase, QuoteCurve, QuotePoint, UnsolvedCase
from solver import Options, Snapshot
from solver.model.errors import InputError
from solver.model.options import Algorithm
from solver.model.snapshot import TrafficType

_COLUMNS = (
    *("traffic_type", "sla_ms", "status", "type_cost", "type_cost_low", "type_cost_high"),
    *("cost", "lower_bound", "cost_without", "lower_bound_without", "cost_unit"),
    *("planned_for_ms", "exposed_flows", "unreserved_gbps", "note"),
)


def check_flags(parameter: Parameter, algorithms: list[Algorithm], instances: int, noise: float | None) -> None:
    """Raise `InputError` for a flag that a sweep takes but a quote does not."""
    if parameter.name != "sla":
        raise InputError(f"--type: goes only with the parameter sla, not {parameter.name}. Use sla, or leave it out.")
    if len(algorithms) > 1:
        raise InputError("--algorithms: a quote is made by one algorithm. Name one, or leave out --type.")
    if instances > 1 or noise:
        flag = "--instances" if instances > 1 else "--noise"
        raise InputError(f"{flag}: a quote is for the snapshot's own rates. Leave out {flag}, or --type.")


def print_quote(
    snapshot: Snapshot,
    traffic_type: str,
    values: str | None,
    options: Options,
    *,
    jobs: int,
    plot: Path | None,
    name: str,
    quiet: bool,
) -> None:
    """Make a quote and print it.

    The rows come at the end, since each solve may improve the others. Ctrl-C prints those solved so far.
    """
    try:
        kind = find_type(snapshot, traffic_type)
    except InputError as error:
        raise InputError(f"--type: {error}") from None
    quote = Quote(snapshot, traffic_type, None if values is None else _read_slas(values, kind), options)
    if snapshot.cost_weight is not None:
        say("A quote is about cost, so the snapshot's cost_weight is left out, and each plan is the cheapest found.")
    curve, is_interrupted = _run(quote, jobs, quiet)
    if curve:
        writer = csv.DictWriter(sys.stdout, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(_row(quote, curve, point) for point in curve.points)
        sys.stdout.flush()
        if not quiet:
            say("\n".join(_summary(quote, curve)))
        if plot:
            from app.studies.quote_plot import quote_figure

            quote_figure(quote, curve, printable(name)).savefig(plot)
    if crashes := list(quote.crashes()):
        raise CommandError(f"{len(crashes)} of the solves crashed, and count as having no plan: {crashes[0]}.")
    if is_interrupted or not curve:
        raise typer.Exit(ExitCode.INTERRUPTED)
    if all(isinstance(point.network, UnsolvedCase) for point in curve.points):
        raise typer.Exit(ExitCode.NO_PLAN)


def _read_slas(text: str, kind: TrafficType) -> list[float]:
    """Parse `--values` into SLAs: factors on the type's own SLA, or the SLAs themselves if the list ends in `ms`."""
    if text.rstrip().endswith("ms"):
        return read_values(text.replace("ms", ""))
    return scaled_slas(kind, read_values(text))


def _run(quote: Quote, jobs: int, quiet: bool) -> tuple[QuoteCurve | None, bool]:
    """Solve the quote, and return its curve and whether Ctrl-C cut it short."""
    solved = count(1)
    try:
        with progress(quote.solves, quiet=quiet) as show:

            def on_solved(sla_ms: float | None) -> None:
                kind = quote.kind.id
                show(f"without {kind}" if sla_ms is None else f"{kind} at {sla_ms:g} ms", next(solved))

            return quote.run(jobs, on_solved), False
    except KeyboardInterrupt:
        return quote.so_far(), True


def _row(quote: Quote, curve: QuoteCurve, point: QuotePoint) -> dict[str, str]:
    network, units = point.network, quote.snapshot.units
    figures: dict[str, float | None] = {}
    if isinstance(curve.without, PricedCase):
        figures |= {"cost_without": curve.without.cost, "lower_bound_without": curve.without.lower_bound}
    if isinstance(network, PricedCase):
        shortfall = network.found.shortfall
        figures |= {"cost": network.cost, "lower_bound": network.lower_bound, "planned_for_ms": network.found.sla_ms}
        figures |= {"exposed_flows": len(shortfall.exposed), "unreserved_gbps": shortfall.unreserved_gbps}
    if price := point.price:
        figures |= {"type_cost": price.cost, "type_cost_low": price.low, "type_cost_high": price.high}
    return {column: f"{figure:.7g}" for column, figure in figures.items()} | {
        "traffic_type": printable(quote.kind.id),
        "sla_ms": f"{point.sla_ms:.12g}",
        "status": network.status if isinstance(network, UnsolvedCase) else "unlike" if point.caveat else "quoted",
        "cost_unit": printable(units.cost or "") if units else "",
        "note": printable(_note(point)),
    }


def _note(point: QuotePoint) -> str:
    return point.network.reason if isinstance(point.network, UnsolvedCase) else point.caveat or ""


def _summary(quote: Quote, curve: QuoteCurve) -> Iterator[str]:
    kind, units, without = printable(quote.kind.id), quote.snapshot.units, curve.without
    yield ""
    if isinstance(without, PricedCase):
        least = money(without.lower_bound, units)
        yield f"Without {kind}, the network costs {money(without.cost, units)}, and at least {least}."
    else:
        yield f"Even without {kind}, there is no plan. {without.reason}"
    yield ""
    yield from table(
        [">SLA (ms)", ">Network", f">Cost of {kind}", ">At least", ">At most", ""], map(_line, curve.points)
    )
    if notes := [f"At {point.sla_ms:g} ms: {note}" for point in curve.points if (note := _note(point))]:
        yield from ["", *notes]


def _line(point: QuotePoint) -> list[str]:
    network, price = point.network, point.price
    if isinstance(network, UnsolvedCase):
        return [setting(point.sla_ms), *[ABSENT] * 4, "no plan" if network.status == "infeasible" else "none found"]
    figures = map(number, (price.cost, price.low, price.high)) if price else [ABSENT] * 3
    return [setting(point.sla_ms), number(network.cost), *figures, ", ".join(_remarks(point, network))]


def _remarks(point: QuotePoint, network: PricedCase) -> Iterator[str]:
    shortfall = network.found.shortfall
    if point.caveat:
        yield "not like for like"
    if shortfall.exposed:
        yield f"{counted(len(shortfall.exposed), 'flow')} exposed"
    if shortfall.unreserved:
        yield f"{number(shortfall.unreserved_gbps)} Gb/s unreserved"
