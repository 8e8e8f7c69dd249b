"""`sliceplan generate`: makes up a network, or the links between a user's sites."""

from pathlib import Path
from typing import Annotated, Self

import typer
from pydantic import Field, model_validator

from app.cli.files import check_writable, file_name, read_file
from app.cli.importing import DEFAULTS
from app.cli.options import flags_for
from app.cli.snapshot_text import snapshot_text
from app.cli.terminal import say
from app.formats.topology.options import ImportOptions
from app.studies.day import day_as_csv
from app.studies.recipe import Recipe
from solver.model.errors import InputError, InputFault, refuse
from solver.model.snapshot import Snapshot

_WITH_SITES = {"sites", "seed", "ring_cells", "ring_bandwidth", "protected", "pooled", "cost_weight"}
"""The fields of a recipe that also apply with --sites."""
_OF_IMPORT = {
    "encoding",
    "traffic_unit",
    "delay_per_km",
    "preset",
    "sla",
    "fixed_latency",
    "message_size",
    "radio_capacity",
    "hosts",
    "levels",
}
"""The flags of `import` that --sites takes too. To use any other, pass the snapshot through `import`."""


class _Flags(Recipe):
    """A recipe, or a file of sites in place of its topology."""

    sites: Path | None = Field(
        default=None,
        description="Make up only the links, between the sites of this CSV table or GeoJSON map",
    )

    @model_validator(mode="after")
    def _check_topology(self) -> Self:
        if self.sites is None:
            self.check_fields_apply()
        elif foreign := self.model_fields_set - _WITH_SITES:
            refuse([InputFault((field,), "does not apply to --sites. Leave it out.") for field in sorted(foreign)])
        return self


@flags_for("options", without=ImportOptions.model_fields.keys() - _OF_IMPORT, defaults=DEFAULTS)
@flags_for("recipe")
def generate(
    recipe: _Flags,
    options: ImportOptions,
    trace: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write a day of traffic for `replay` to this file.")
    ] = None,
) -> None:
    """Make up a network, or links between your sites.

    The same flags give the same network, and it has a plan. The flags from --nodes to --delays are for the paper's
    topologies, and those from --cells to --cost-weight for an operator's. With --sites, you may give --seed, --pooled,
    --protected, --cost-weight, the rings' flags, and the flags from --encoding to --levels. Set anything else
    afterwards, with `import`.
    """
    from app.studies import generate as generator

    check_writable(trace)
    if recipe.sites is None and (given := sorted(options.model_fields_set)):
        raise InputError(f"--{given[0].replace('_', '-')}: applies only to a table of sites. Add --sites FILE.")
    if recipe.sites is None:
        snapshot = generator.generate(recipe)
    else:
        snapshot = generator.with_protection_and_pools(_for_sites(recipe.sites, recipe, options), recipe)
    if trace:
        with trace.open("w", encoding="utf-8", newline="") as file:
            day_as_csv(snapshot, recipe.seed, file)
    print(snapshot_text(snapshot))


def _for_sites(path: Path, recipe: Recipe, options: ImportOptions) -> Snapshot:
    from app.formats.topology.entry import File
    from app.studies.generate.sites import network_for_sites

    return network_for_sites(
        File(file_name(path), read_file(path, bytes)),
        options.model_copy(
            update={"seed": recipe.seed, "cost_weight": recipe.cost_weight, "pooled": "yes" if recipe.pooled else None}
        ),
        report=say,
        ring_cells=recipe.ring_cells,
        ring_bandwidth=recipe.ring_bandwidth,
    )
