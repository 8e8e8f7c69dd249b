"""The `sliceplan` command: its subcommands, and how a failure becomes an exit code."""

import logging
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from app.cli.catalogue import JOBS, SUBCOMMANDS, example_lines
from app.cli.terminal import CommandError, ExitCode, SayingHandler, say
from solver.model.errors import InputError

CONVENTIONS = """A file that is read may be `-`, for standard input. Results go to standard output. Progress, notes and
errors go to standard error. Ctrl-C stops a search and prints what it has, and a second Ctrl-C quits at once."""

EXIT_CODES = {
    ExitCode.DONE: "Done. That includes a partial plan, and a plan printed after Ctrl-C.",
    ExitCode.FAULT: "A fault, such as a service that is down, or an invalid plan.",
    ExitCode.BAD_INPUT: "Bad input. The message says where, and what to do.",
    ExitCode.NO_PLAN: "No plan: for the snapshot, a slot of a replay, a period of growth, or every value of a sweep.",
    ExitCode.INTERRUPTED: "Ctrl-C ended the work early.",
}
"""What each exit code means, for the help and the manual."""

_SUMMARY_WIDTH = 80


class _Commands(TyperGroup):
    """The top-level command. It lists subcommands by job, and turns a failure into a message and an exit code."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for job, names in JOBS.items():
            with formatter.section(job):
                loaded = [name for name in names if name in self.commands]
                formatter.write_dl(
                    [(f"{name:8}", self.commands[name].get_short_help_str(_SUMMARY_WIDTH)) for name in loaded]
                )
        with formatter.section("Exit codes"):
            formatter.write_dl([(str(code.value), meaning) for code, meaning in EXIT_CODES.items()])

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
    """Build the `sliceplan` command. If `wanted` names a subcommand, only that one is loaded, which is quicker."""
    app = typer.Typer(
        name="sliceplan",
        cls=_Commands,
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
        epilog=CONVENTIONS,
    )
    for name in [wanted] if wanted in SUBCOMMANDS else SUBCOMMANDS:
        module, function = SUBCOMMANDS[name].function.split(".")
        # The \b keeps Typer from joining the lines.
        epilog = "\n".join(["\b", "For example:", *example_lines(name), f"See docs/{SUBCOMMANDS[name].guide}."])
        app.command(name, epilog=epilog)(getattr(import_module(f"app.cli.{module}"), function))
    return app
