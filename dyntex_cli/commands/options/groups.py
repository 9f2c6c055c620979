"""Turns a function into a subcommand, with groups of options that several commands share.

A group is a function whose parameters are options and which returns a record. A command takes
one as `reading: Annotated[ReadOptions, Group(read_options)]`.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import typer
from typer.core import TyperCommand

from dyntex_cli.runtime import console

ARGUMENTS, EVERYDAY = "Arguments", "Options"
EDITING, WRITING, LEARNING, READING = "Editing", "Writing video", "Learning", "Reading a clip"
BATCHES, CAMERA = "Batches", "Virtual camera (camera models)"
PAPERS = "The papers' controls"
# Help lists a command's own headings first, then these.
SHARED_HEADINGS = (EDITING, WRITING, LEARNING, READING, BATCHES, CAMERA, PAPERS)


@dataclass(frozen=True)
class Group:
    build: Callable[..., object]


class Command(TyperCommand):
    """Help with the options under headings, and the examples as they were typed."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.get_params(ctx) if p.param_type_name == "argument"]
        return ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = ARGUMENTS if parameter.param_type_name == "argument" else EVERYDAY
                heading = getattr(parameter, "rich_help_panel", None) or usual
                name = parameter.metavar if usual == ARGUMENTS else None
                sections.setdefault(heading, []).append((name or record[0], record[1]))
        for heading in SHARED_HEADINGS:
            if heading in sections:
                sections[heading] = sections.pop(heading)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)

    def format_epilog(self: Any, ctx: Any, formatter: Any) -> None:
        formatter.write_paragraph()
        formatter.write(self.epilog)


def examples(lines: str) -> str:
    """The end of a help page."""
    return "Examples:\n" + "".join(f"  {line}\n" for line in lines.strip().splitlines())


def _verbosity(
    quiet: Annotated[
        bool, typer.Option("-q", "--quiet", help="Print only errors and answers.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("-v", "--verbose", help="Say what is being run.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    console.configure(quiet=quiet, verbose=verbose, as_json=as_json)


def _group_of(parameter: inspect.Parameter) -> Group | None:
    return next((item for item in get_args(parameter.annotation) if isinstance(item, Group)), None)


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    flat = []
    for parameter in inspect.signature(function).parameters.values():
        group = _group_of(parameter)
        flat += (
            _parameters(group.build) if group else [parameter.replace(kind=parameter.KEYWORD_ONLY)]
        )
    return flat


def _call(function: Callable[..., object], values: dict[str, Any]) -> object:
    arguments = {}
    for name, parameter in inspect.signature(function).parameters.items():
        group = _group_of(parameter)
        arguments[name] = _call(group.build, values) if group else values[name]
    return function(**arguments)


def declare_command(function: Callable[..., None], summary: str, example_lines: str) -> Any:
    """The command that parses the options of `function` and of its groups, then calls it."""

    def run(**values: Any) -> None:
        _call(_verbosity, values)
        _call(function, values)

    parameters = _parameters(function) + _parameters(_verbosity)
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(
        function.__name__,
        cls=Command,
        help=f"{summary}\n\n{inspect.getdoc(function) or ''}",
        epilog=examples(example_lines),
    )(run)
    return typer.main.get_command(app)
