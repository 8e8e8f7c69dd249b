"""Every name that a user's program can rely on, as lines of text. Whatever a release had must stay."""

import inspect
from typing import get_args

import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import solver
from app.cli.main import app
from app.settings import PREFIX, Settings


def surface(client):
    """`client` is of a service that holds the networks of `record.py`, so that every metric has a series."""
    return {*_library(), *_commands(), *_settings(), *_metrics(client), *_columns(client)}


def http_surface(openapi):
    """Routes, parameters, replies, fields and their choices. A field goes by its path, whatever its schema's name."""
    lines = set()

    def walk(path, schema):
        lines.add(path)
        if "$ref" in schema:
            walk(path, openapi["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
        for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
            lines.add(f"{path} = {choice}")
        for name, field in schema.get("properties", {}).items():
            walk(f"{path}.{name}", field)
        for part in *schema.get("anyOf", []), *schema.get("oneOf", []), *schema.get("allOf", []):
            walk(path, part)
        for key in "items", "additionalProperties":
            if isinstance(schema.get(key), dict):
                walk(f"{path}[]", schema[key])

    for path, methods in (openapi["paths"] | openapi.get("webhooks", {})).items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            for parameter in operation.get("parameters", []):
                walk(f"{route} {parameter['in']} {parameter['name']}", parameter["schema"])
            for name, message in ({"body": operation.get("requestBody", {})} | operation.get("responses", {})).items():
                lines.add(f"{route} {name}")
                lines.update(f"{route} {name} header {header}" for header in message.get("headers", {}))
                for media_type, content in message.get("content", {}).items():
                    walk(f"{route} {name} {media_type} $", content.get("schema", {}))
    return lines


def _library():
    for name in solver.__all__:
        yield from _python(f"solver.{name}", getattr(solver, name))


def _python(path, thing):
    """A name, with a function's parameters, or a model's fields and methods and those of the models in it."""
    yield path
    if inspect.isroutine(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.name == "self":
                continue
            yield f"{path}({parameter.name}=)"
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{path}({parameter.name} at {place})"
    elif inspect.isclass(thing) and issubclass(thing, BaseModel):
        for name, field in thing.model_fields.items():
            yield from _python(f"{path}.{name}", field.annotation)
        for name in set(dir(thing)) - set(dir(BaseModel)):
            if not name.startswith("_"):
                yield from _python(f"{path}.{name}", getattr(thing, name, None))
    else:
        for part in get_args(thing):
            yield from _python(path, part)


def _commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        path = f"sliceplan {name}".strip()
        yield path
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        yield from (f"{path} argument {place}" for place in range(len(arguments)))
        for option in (parameter for parameter in command.params if parameter not in arguments):
            for flag in *option.opts, *option.secondary_opts:
                yield f"{path} {flag}"
                yield from (f"{path} {flag} {choice}" for choice in option.type_descriptor.choices or ())


def _settings():
    return [PREFIX + name.upper() for name in (*Settings.model_fields, *solver.Options.model_fields)]


def _metrics(client):
    for family in text_string_to_metric_families(client.get("/metrics").raise_for_status().text):
        for sample in family.samples:
            yield f"{family.type} {sample.name}"
            yield from (f"{family.type} {sample.name} by {label}" for label in sample.labels)


def _columns(client):
    header = client.get("/v1/networks/port/plan", params={"format": "csv"}).raise_for_status().text.splitlines()[0]
    return [f"csv column {place} {name}" for place, name in enumerate(header.split(","))]
