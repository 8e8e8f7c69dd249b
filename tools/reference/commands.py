"""The reference of commands, made from their `--help`.

It reads the commands' declarations and not the help that Typer prints, whose layout depends on the terminal and on
Typer's version.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any, Literal, NamedTuple, get_args, get_origin

import typer

from app.cli.catalogue import JOBS, SUBCOMMANDS, example_lines
from app.cli.commands import CONVENTIONS, EXIT_CODES
from app.cli.main import app
from tools.reference.markdown import table

_CODE = re.compile(r"`[^`]*`|(\"[^\"]*=[^\"]*\"|--[a-z][a-z-]*|[\w,]+[_=][\w,.=*%-]*(?<![,.]))")
"""Matches text that is marked as code, or else captures what should be: a flag, a field's name or a value with `=`."""


class Parameter(NamedTuple):
    """A flag or an argument of a command. Two commands share it if all of this is equal."""

    name: str
    spelling: str
    """How it is typed: all its names, and then its choices or a word for its value."""
    default: str
    meaning: str


def page() -> str:
    """The text of docs/reference/commands.md."""
    return "\n\n".join(_paragraphs())


def _paragraphs() -> Iterator[str]:
    yield "# Commands"
    yield "This page has the same text as each command's `--help`. The examples run in order from a checkout."
    yield table(["Job", "Commands"], [(job, ", ".join(map(_link, names))) for job, names in JOBS.items()])
    yield _markdown(CONVENTIONS)
    yield table(["Exit code", "Meaning"], [(str(code.value), meaning) for code, meaning in EXIT_CODES.items()])
    group: Any = typer.main.get_command(app)
    functions = {command.name: command.callback for command in app.registered_commands}
    listed_under: dict[Parameter, str] = {}
    for name in SUBCOMMANDS:
        yield from _command(name, group.commands[name], functions[name], listed_under)


def _command(name: str, command: Any, function: Any, listed_under: dict[Parameter, str]) -> Iterator[str]:
    """A command's section. `listed_under` says which earlier section has each parameter, and gains the new ones."""
    declared = inspect.signature(function).parameters
    shown = [each for each in command.params if each.name in declared and not getattr(each, "hidden", False)]
    usage = [each.metavar if each.required else f"[{each.metavar}]" for each in shown if _is_argument(each)]
    yield f"## {name}"
    yield f"`{' '.join(['sliceplan', name, *usage])}`"
    yield from map(_markdown, (inspect.getdoc(function) or "").split("\n\n"))
    yield "\n".join(["```console" if SUBCOMMANDS[name].needs_server else "```sh", *example_lines(name), "```"])

    by_section: dict[str, list[Parameter]] = {}
    for each in shown:
        parameter = _parameter(each, declared[each.name])
        by_section.setdefault(listed_under.setdefault(parameter, name), []).append(parameter)
    if own := by_section.pop(name, None):
        yield "\n".join(map(_item, own))
    sentences = [
        f"As for {_link(section)}: {', '.join(flags)}."
        for section, parameters in by_section.items()
        if (flags := [f"`{each.name}`" for each in parameters if each.name.startswith("-")])
    ]
    guide = PurePosixPath(SUBCOMMANDS[name].guide)
    yield " ".join([*sentences, f"See [{guide.stem}](../{guide})."])


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _parameter(parsed: Any, declared: inspect.Parameter) -> Parameter:
    """Join what Typer has parsed of a parameter with its declaration in the command's signature."""
    kind, info = get_args(declared.annotation)
    meaning, _, default = (info.help or "").removesuffix("]").partition("  [default: ")
    if declared.default not in (None, declared.empty) and not isinstance(declared.default, bool):
        default = str(declared.default).removesuffix(".0")
    names = [parsed.metavar] if _is_argument(parsed) else [*parsed.opts, *parsed.secondary_opts]
    # A switch that is off by default needs no mention of its --no- form, unless its help says that it can be on.
    names = [name for name in names if not name.startswith("--no-") or "by default" in meaning]
    value = "" if _is_argument(parsed) else "|".join(_choices(kind)) or info.metavar or ""
    return Parameter(names[0], f"{'/'.join(names)} {value}".strip(), default, meaning)


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for part in get_args(kind) for choice in _choices(part)]


def _item(parameter: Parameter) -> str:
    default = f" Default: {_markdown(parameter.default)}." if parameter.default else ""
    return f"- `{parameter.spelling}`: {_markdown(parameter.meaning)}{default}"


def _link(name: str) -> str:
    return f"[`{name}`](#{name})"


def _markdown(text: str) -> str:
    """A paragraph of help on one line, with its flags and field names as code."""
    return _CODE.sub(lambda found: f"`{found[1]}`" if found[1] else found[0], " ".join(text.split()))
