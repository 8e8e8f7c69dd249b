"""The `sliceplan` command: its subcommands, and how a failure becomes an exit code."""

import logging
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from app.cli.terminal import CommandError, ExitCode, SayingHandler, say
from solver.model.errors import InputError

_SUBCOMMANDS = {
    "plan": "plan.plan",
    "verify": "verify.verify",
    "allocate": "allocate.allocate",
    "simulate": "simulate.simulate",
    "failures": "failures.failures",
    "grow": "grow.grow",
    "import": "importing.import_",
    "export": "export.export",
    "serve": "service.serve",
    "api": "service.api",
    "worker": "service.worker",
    "backup": "service.backup",
    "restore": "service.restore",
    "pull": "pull.pull",
    "replay": "replay.replay",
    "generate": "generate.generate",
    "sweep": "sweep.sweep",
    "bench": "bench.bench",
}
"""Each with its module and function."""


class _Commands(TyperGroup):
    """Turns the failures that a user can cure into a message and an exit code."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for problem in error.problems:
                say(f"error: {problem}")
            raise typer.Exit(ExitCode.BAD_INPUT) from None
        except BrokenPipeError:
            raise  # The reader has seen enough, as `head` does. Typer ends quietly.
        except (CommandError, OSError) as error:
            say(f"error: {error}")
            raise typer.Exit(ExitCode.FAULT) from None


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sliceplan {version('sliceplan')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan edge compute, radio and compute slices, and routes under latency SLAs."""
    logging.lastResort = SayingHandler(logging.WARNING)


def application(wanted: str | None = None) -> typer.Typer:
    """With all subcommands, or only with the one that is wanted, as loading the others takes time."""
    app = typer.Typer(
        name="sliceplan",
        cls=_Commands,
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
        epilog="Exits with 1 on a fault or an invalid plan, 2 on bad input, and 3 when there is no plan.",
    )
    for name in [wanted] if wanted in _SUBCOMMANDS else _SUBCOMMANDS:
        module, function = _SUBCOMMANDS[name].split(".")
        app.command(name)(getattr(import_module(f"app.cli.{module}"), function))
    return app
