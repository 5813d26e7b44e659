"""Arguments and options that several commands share."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from ..flow import opening
from ..flow.answer import Answer
from ..formats.nodes import parse_number
from ..formats.options import ReadOptions
from ..formats.registry import WRITERS, kind_of
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import DesignError, Error
from ..model.shell import Spelt
from ..tools.files import write_files

Command = Callable[..., Any]
Texts = tuple[str, ...]
# What only Verilog and VHDL take: a negative or real number, a Boolean, a string, or a type in a package.
HDL_VALUE = re.compile(r'-?\d[\d_]*(?:\.\d+)?(?:[eE][-+]?\d+)?|(?i:true|false)|"[\w ./+,()-]*"|\w+::\w+')
FILE = click.Path(readable=False)


if TYPE_CHECKING:
    from ..formats.expressions import units
else:
    units = lazy_import("..formats.expressions.units", __package__)


def _parameters(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, int]:
    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        if frequency := re.fullmatch(r"\s*(\d{1,12}(?:\.\d{1,9})?)\s*([kMG]?Hz)\s*", value):
            value = str(units.amount_of(*frequency.groups()))
        if number := parse_number(value.strip()):
            values[name.strip()] = number[0]
        elif HDL_VALUE.fullmatch(value.strip()):
            values[name.strip()] = Spelt(value.strip())
        else:
            raise click.BadParameter(f"{text!r} is not NAME=NUMBER")
    return values


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def parameter_option(command: Command) -> Command:
    """Adds the options that say how to read a file. The command gets them as `parameters`."""

    @click.option(
        "--param",
        "parameters",
        multiple=True,
        metavar="NAME=VALUE",
        callback=_parameters,
        help="Override a parameter.",
    )
    @click.option("--sheet", help="The sheet of an .xlsx or .ods file.")
    @click.option("--port-names", is_flag=True, help="Name a KISS2 file's ports as its .ilb and .ob do.")
    @click.option("--lanes", type=click.IntRange(1), help="Take so many symbols in a cycle.")
    @wraps(command)
    def wrapper(**options: Any) -> Any:
        given = ReadOptions(*(options.pop(key) for key in ("parameters", "sheet", "port_names", "lanes")))
        return command(parameters=given, **options)

    return wrapper


one_design = stacked(click.argument("path", type=FILE), parameter_option)


def hdl_options(command: Command) -> Command:
    """Adds the options that say how to read Verilog or VHDL. The command gets them as `hdl`."""

    @click.option("--top", help="The top module of Verilog or VHDL files. [default: the outermost]")
    @click.option(
        "-I", "--include", multiple=True, type=FILE, help="A folder with included files and modules."
    )
    @click.option("-D", "--define", multiple=True, metavar="NAME[=VALUE]", help="Define a macro.")
    @click.option("-f", "--filelist", multiple=True, type=FILE, help="A list of files, folders and macros.")
    @click.option(
        "-F",
        "--relative-filelist",
        multiple=True,
        type=FILE,
        help="The same, with paths from the list's folder.",
    )
    @click.option("-y", "--library", multiple=True, type=FILE, help="A folder with a file for each module.")
    @click.option("--state", multiple=True, metavar="REGISTER", help="Take just these registers as machines.")
    @wraps(command)
    def wrapper(**options: Any) -> Any:
        keys = ("top", "include", "define", "filelist", "state", "library", "relative_filelist")
        hdl = opening.HdlOptions(*(options.pop(key) for key in keys))
        return command(hdl=hdl, **options)

    return wrapper


def reporting(command: Command) -> Command:
    """Adds `--json`. The command returns an `Answer`."""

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


def open_design(
    paths: str | Texts, parameters: Mapping[str, int], hdl: opening.HdlOptions = opening.NO_OPTIONS
) -> Design:
    design = opening.open_design([paths] if isinstance(paths, str) else paths, parameters, hdl)
    for note in design.notes:
        click.echo(note.render("warning"), err=True)
    return design


def deliver(text: str, output: str | None, facts: Mapping[str, Any]) -> Answer:
    """Text goes to the file if one is named, and otherwise to standard output."""
    if output in (None, "-"):
        return Answer({**facts, "text": text}, text)
    write_files({str(output): text})
    click.echo(f"wrote {output}", err=True)
    return Answer({**facts, "output": output}, "")


def writable_kind(output: str | None) -> str | None:
    if output in (None, "-"):
        return None
    if (kind := kind_of(str(output))) not in WRITERS:
        raise DesignError(f"cannot tell what to write to {output}; end its name with .yaml, .kiss2 or .dot")
    return kind
