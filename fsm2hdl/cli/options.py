"""Arguments and options that several commands share."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from ..model.design import ENCODINGS, Design, Safety
from ..model.errors import DesignError, Error

if TYPE_CHECKING:
    from ..rtl.compile import Choices
    from ..search.rounds import Goal

Command = Callable[..., Any]
TARGETS = click.Choice(["ice40", "ecp5", "xilinx", "gowin", "generic"])
FILE = click.Path(readable=False)


def _parameters(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, int]:
    from ..formats.nodes import parse_number

    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        if (number := parse_number(value.strip())) is None:
            raise click.BadParameter(f"{text!r} is not NAME=NUMBER")
        values[name.strip()] = number[0]
    return values


def examples(*lines: str) -> str:
    """The end of a help text. The first mark keeps click from rewrapping it."""
    return "\n  ".join(["\b\nExamples:", *lines])


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


parameter_option = click.option(
    "--param",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_parameters,
    help="Override a parameter.",
)
one_design = stacked(click.argument("path", type=FILE), parameter_option)
hardware_options = stacked(
    click.option(
        "--encoding", type=click.Choice(ENCODINGS), help="State codes. [default: the file's, else auto]"
    ),
    click.option("--no-minimize", is_flag=True, help="Keep every state as written."),
    click.option(
        "--circuit",
        type=click.Choice(["auto", "dfa", "nfa"]),
        default="auto",
        help="List every state (dfa), or keep an NFA or composition as it is (nfa).",
    ),
    click.option("--safe", is_flag=True, help="Recover from illegal state codes in one cycle."),
    click.option("--safe-state", metavar="STATE", help="Recover to this state. Implies --safe."),
    click.option(
        "--error-output", metavar="NAME", help="Add an output that flags an illegal code. Implies --safe."
    ),
    click.option(
        "--optimize", type=click.Choice(["area", "speed"]), help="Search for a smaller or faster circuit."
    ),
    click.option(
        "--effort",
        type=click.FloatRange(0, 1000, min_open=True),
        default=1.0,
        help="Scale the search. [default: 1]",
    ),
    click.option(
        "--seed",
        type=click.IntRange(0, 2**32),
        default=0,
        help="Seed of the stimulus and the search. [default: 0]",
    ),
    click.option("-j", "--jobs", type=click.IntRange(1, 256), help="Worker processes. [default: all cores]"),
)


def reporting(command: Command) -> Command:
    """Adds `--json`. The command returns its facts, its text, and its exit status."""

    @click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
    @wraps(command)
    def wrapper(as_json: bool, **options: Any) -> None:
        try:
            facts, text, status = command(**options)
        except Error as error:
            click.echo(str(error), err=True)
            facts, text, status = (
                {"errors": [problem.to_json() for problem in error.problems]},
                "",
                error.exit_status,
            )
        if as_json:
            click.echo(json.dumps({"ok": status == 0, **facts}, indent=2))
        elif text:
            click.echo(text.rstrip("\n"))
        raise SystemExit(status)

    return wrapper


Result = tuple[Mapping[str, Any], str, int]


def open_design(path: str, parameters: Mapping[str, int]) -> Design:
    from ..formats.load import check_parameters, load_file

    design = load_file(path, parameters)
    check_parameters(parameters, design.parameters)
    show_notes(design)
    return design


def show_notes(design: Design) -> None:
    for note in design.notes:
        click.echo(note.render("warning"), err=True)


def with_safety(design: Design, options: Mapping[str, Any]) -> Design:
    from ..rtl.compile import made_safe

    wanted = Safety(options["safe_state"], options["error_output"])
    return made_safe(design, wanted) if options["safe"] or any(wanted) else design


def choices_of(options: Mapping[str, Any]) -> Choices:
    from ..rtl.compile import Choices

    return Choices(options["encoding"], not options["no_minimize"], options["circuit"])


def goal_of(options: Mapping[str, Any], target: str | None) -> Goal | None:
    if not options["optimize"]:
        return None
    from ..search.rounds import Goal

    return Goal(options["optimize"], target or "ice40", options["effort"], options["seed"])


def deliver(text: str, output: str | None, facts: Mapping[str, Any]) -> Result:
    """Text goes to the file if one is named, and otherwise to standard output."""
    if output in (None, "-"):
        return {**facts, "text": text}, text, 0
    from ..tools.files import write_files

    write_files({str(output): text})
    click.echo(f"wrote {output}", err=True)
    return {**facts, "output": output}, "", 0


def writable_kind(output: str | None) -> str | None:
    from ..formats.load import kind_of

    if output in (None, "-"):
        return None
    if (kind := kind_of(str(output))) in (None, "csv"):
        raise DesignError(f"cannot tell what to write to {output}; end its name with .yaml, .kiss2 or .dot")
    return kind
