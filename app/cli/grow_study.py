"""The growth study that `sliceplan grow` is given: a JSON file, a price list, flags, or some of each."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from app.cli.files import blaming, file_name, read_file
from app.cli.options import parse_flags
from app.cli.tables import abridged
from app.cli.terminal import printable, say
from app.formats.cost_periods import money_and_period
from app.formats.documents import read_json
from app.formats.numerals import read_bounded
from app.formats.period_length import period_length_warning
from app.formats.prices import read_price_list
from app.formats.text import decode
from solver import Snapshot, Study
from solver.model.errors import InputError, InputFault, parse, quote, suggest
from solver.model.horizon import Horizon
from solver.model.study import MAX_GROWTH, MAX_PERIODS, Period

DEFAULT_PERIODS = 5

_JSON = re.compile(r"\s*(?:\{|\[\s*[{\]])")


class StudyFlags(NamedTuple):
    """The flags of `grow` that describe a growth study, as typed. One that was left out is None or empty."""

    growth: list[str]
    periods: int | None
    first_period: int | None
    hours: float | None
    discount_rate: str | None

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        """Raise an `InputError` with this reason if any of the named flags was given."""
        for name in names:
            if getattr(self, name) not in (None, []):
                raise InputError(f"--{name.replace('_', '-')}: {reason}")


def runway_rate(flags: StudyFlags) -> float | None:
    """The growth in each period, as a share, by which to date a runway's limits. None without `--growth`."""
    flags.refuse(StudyFlags._fields[1:], "is for a schedule of purchases. Give a study or a price list too.")
    if not flags.growth:
        return None
    if len(flags.growth) > 1 or "=" in flags.growth[0] or (rate := _percentage("--growth", flags.growth[0])) <= 0:
        raise InputError("--growth: the runway grows all traffic alike. Give one percentage above 0, such as 30%.")
    return rate


def load_horizon(
    snapshot: Snapshot, snapshot_file: Path, study_file: Path | None, prices_file: Path | None, flags: StudyFlags
) -> Horizon | None:
    """The study applied to the snapshot, or None if no file gives one. An error names the file or flag at fault."""
    path = study_file or prices_file
    if path is None:
        return None
    data = read_file(path, bytes)
    sources = {"cost_weight": file_name(snapshot_file), "upgrades": file_name(prices_file or path)}
    if study_file and _is_json(data, study_file):
        flags.refuse(StudyFlags._fields[:3], f"is for a price list. {file_name(path)} has periods of its own.")
        sources["periods"] = file_name(path)
        with blaming(path):
            study = parse(Study, read_json(data))
        price_list = read_file(prices_file, bytes) if prices_file else None
    elif study_file and prices_file:
        raise InputError(f"--prices: {file_name(path)} is not a JSON study. Give one price list only.")
    else:
        study, price_list = _yearly_study(snapshot, flags), data
    study = _with_settings(study, flags)
    if price_list is not None:
        if study.upgrades:
            say(f"note: {sources['upgrades']} takes the place of the study's own upgrades.")
        known = _all_places(_horizon(snapshot, study.model_copy(update={"upgrades": []}), sources))
        with blaming(prices_file or path):
            study = study.model_copy(update={"upgrades": read_price_list(price_list, known, say)})
    horizon = _horizon(snapshot, study, sources)
    _note_doubts(horizon)
    return horizon


def _is_json(data: bytes, path: Path) -> bool:
    with blaming(path):
        return path.suffix.lower() == ".json" or bool(_JSON.match(decode(data)))


def _yearly_study(snapshot: Snapshot, flags: StudyFlags) -> Study:
    """The study for a price list. Each period is a year, counted in the time that the snapshot's costs are for."""
    periods, (_, cost_period) = _periods(snapshot, flags), money_and_period(snapshot.units)
    return Study(periods=periods, hours=cost_period.in_a_year) if cost_period else Study(periods=periods)


def _periods(snapshot: Snapshot, flags: StudyFlags) -> list[Period]:
    """The periods that the flags describe. Traffic has grown once in the first: the snapshot is the period before."""
    if not flags.growth:
        raise InputError("a price list has no traffic. Say how that grows in each period, as in --growth 30%.")
    count = DEFAULT_PERIODS if flags.periods is None else flags.periods
    if not 1 <= count <= MAX_PERIODS:
        raise InputError(f"--periods: should be from 1 to {MAX_PERIODS}.")
    first = 1 if flags.first_period is None else flags.first_period
    if not 0 <= first <= 9999:
        raise InputError("--first-period: should be from 0 to 9999, such as a year.")
    rates = _rates(flags.growth, [kind.id for kind in snapshot.traffic_types])
    if count * math.log1p(max([0.0, *rates.values()])) > math.log(MAX_GROWTH):
        raise InputError(f"--growth: comes to more than a million times the traffic in {count} periods. Lower it.")
    return [
        Period(id=str(first + step), growth={kind: (1 + rate) ** (step + 1) for kind, rate in rates.items()})
        for step in range(count)
    ]


def _rates(texts: list[str], kinds: list[str]) -> dict[str, float]:
    """Each traffic type's growth in a period, as a share. A `--growth` that names no type is for all the others."""
    rates: dict[str, float] = {}
    for kind, _, percentage in (text.rpartition("=") for text in texts):
        if kind and kind not in kinds:
            raise InputError(f"--growth: unknown traffic type {quote(kind)}. {suggest(kind, kinds)}")
        if kind in rates:
            raise InputError(f"--growth: is given twice for {quote(kind) if kind else 'all types'}. Keep one.")
        rates[kind] = _percentage("--growth", percentage)
    if "" not in rates and (others := [kind for kind in kinds if kind not in rates]):
        say(f"note: --growth gives nothing for {printable(', '.join(others))}, whose traffic stays as it is.")
    return {kind: rates.get(kind, rates.get("", 0.0)) for kind in kinds}


def _percentage(flag: str, text: str) -> float:
    """Read "30%" as 0.3. The sign is required, because a bare 1.3 could be a factor, a share or a percentage."""
    if not text.rstrip().endswith("%"):
        raise InputError(f"{flag}: {quote(text)} should be a percentage for each period, with its sign, such as 30%.")
    return read_bounded(flag, text.rstrip().removesuffix("%"), -100) / 100


def _with_settings(study: Study, flags: StudyFlags) -> Study:
    given: dict[str, Any] = {} if flags.hours is None else {"hours": flags.hours}
    if (text := flags.discount_rate) is not None:
        is_share = "%" not in text
        rate = read_bounded("--discount-rate", text) if is_share else _percentage("--discount-rate", text)
        if not 0 <= rate < 1:
            raise InputError(f"--discount-rate: {quote(text)} should be from 0% to below 100%, as in 8% or 0.08.")
        given["discount_rate"] = rate
    return parse_flags(Study, {name: getattr(study, name) for name in study.model_fields_set} | given)


def _horizon(snapshot: Snapshot, study: Study, sources: dict[str, str]) -> Horizon:
    """Apply the study to the snapshot, with errors that name the file or flag at fault.

    `sources` maps a field to the file that gave it. Any other field was made from the flags.
    """

    def placed(problem: InputFault) -> InputFault:
        source = sources.get(str(problem.location[0]))
        flag = "--growth:" if problem.location[-1] == "growth" else "--periods: they"
        return InputFault((), f"{source}: {problem}" if source else f"{flag} {problem.message}")

    try:
        return Horizon(snapshot, study)
    except InputError as error:
        raise InputError(map(placed, error.problems)) from None


def _all_places(horizon: Horizon) -> Snapshot:
    """A snapshot with the links, nodes and ingresses of every period, against which to read a price list."""
    networks = horizon.networks
    fields: dict[str, dict[Any, Any]] = {
        "nodes": {node.id: node for each in networks for node in each.nodes},
        "links": {(link.source, link.target): link for each in networks for link in each.links},
        "ingresses": {entry.node: entry for each in networks for entry in each.ingresses},
    }
    return networks[-1].model_copy(update={name: list(entries.values()) for name, entries in fields.items()})


def _note_doubts(horizon: Horizon) -> None:
    """Point out what is probably a mistake: an upgrade that adds nothing, or costs that are not for an hour."""
    study, useful = horizon.study, {offer.upgrade for offer in horizon.offers}
    if idle := [upgrade.id for upgrade in study.upgrades if upgrade.id not in useful]:
        say(f"note: the network already has all that {abridged([quote(idle[0])], len(idle))} would bring.")
    if warning := period_length_warning(study, horizon.snapshot.units, "--hours"):
        say(f"warning: the snapshot's {warning}")
