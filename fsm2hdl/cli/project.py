"""Commands that set a project up: `init`, `where` and `completion`."""

from __future__ import annotations

import os

import click
from click.shell_completion import get_completion_class

from ..flow.answer import Answer
from ..model.errors import DesignError
from ..tools.files import write_files
from . import options as shared
from .help import examples

PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
TEMPLATES = ("states", "table", "detector", "regex", "timed")
PLACES = {"schema": "schema.json", "fusesoc": "fusesoc"}


@click.command(epilog=examples("fsm2hdl init", "fsm2hdl init lock --template table"))
@click.argument("path", metavar="[NAME]", default="machine", type=shared.FILE)
@click.option("--template", type=click.Choice(TEMPLATES), default="states", show_default=True)
@shared.reporting
def init(path: str, template: str) -> Answer:
    """Write a commented starter design to NAME.yaml."""

    if os.path.isdir(path):
        path = os.path.join(path, "machine")
    path += "" if path.lower().endswith((".yaml", ".yml")) else ".yaml"
    if os.path.lexists(path):
        raise DesignError(f"{path} exists already; choose another name")
    with open(os.path.join(PACKAGE, "templates", f"{template}.yaml"), encoding="utf-8") as file:
        write_files({path: file.read()})
    return Answer({"path": path, "template": template}, f"wrote {path}; next: fsm2hdl build {path}")


@click.command(
    epilog=examples("fsm2hdl where schema", 'fusesoc --cores-root "$(fsm2hdl where fusesoc)" run ...')
)
@click.argument("item", type=click.Choice(list(PLACES)))
@shared.reporting
def where(item: str) -> Answer:
    """Print the path of the JSON Schema or of the FuseSoC generator."""
    path = os.path.join(PACKAGE, PLACES[item])
    return Answer({"path": path}, path)


@click.command(epilog=examples('eval "$(fsm2hdl completion bash)"'))
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@shared.reporting
def completion(shell: str) -> Answer:
    """Print the shell completion script."""

    completer = get_completion_class(shell)
    assert completer is not None
    script = completer(
        click.get_current_context().find_root().command, {}, "fsm2hdl", "_FSM2HDL_COMPLETE"
    ).source()
    return Answer({"script": script}, script)
