"""The `fsm2hdl` command."""

from __future__ import annotations

import gc
import io
import keyword
import os
import signal
import sys
from collections import UserDict
from typing import Any

import click

from .. import __version__
from ..lazy import import_named
from ..tools.progress import show_on_stderr
from .help import examples

INTERNAL_ERROR = 3
# Each command, and the module that holds it.
COMMANDS = {
    **{name: name for name in ("build", "check", "sim", "prove", "synth")},
    **{name: name for name in ("run", "minimize", "convert", "equiv", "query", "draw")},
    **dict.fromkeys(["init", "where", "completion"], "project"),
    "import": "importing",
}


class _Commands(UserDict[str, Any]):
    """Imports a command when it is asked for, so that none pays for the others at start-up."""

    def __getitem__(self, name: str) -> Any:
        module = self.data[name]
        return import_named(f".{module}:{module if keyword.iskeyword(name) else name}", __package__)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=examples("fsm2hdl init", "fsm2hdl build machine.yaml --prove --synth ice40 --report")
    + "\n\nExit status: 0 done, 1 a check failed, 2 bad input or usage, 3 an outside tool is missing or "
    "failed.",
    commands=_Commands(COMMANDS),
)
@click.version_option(__version__, prog_name="fsm2hdl")
def cli() -> None:
    """Compile finite state machines to minimized, proven Verilog, SystemVerilog, VHDL and Amaranth."""
    show_on_stderr(True)


def _interrupt(number: int, frame: object) -> None:
    # Not KeyboardInterrupt, which click would turn into the status of a failed check.
    signal.signal(number, signal.SIG_IGN)
    raise SystemExit(128 + number)


def main() -> None:
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    # Large machines are millions of small objects without cycles; frequent collections only rescan them.
    gc.set_threshold(200_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="fsm2hdl")
    except MemoryError:
        click.echo("error: out of memory, or over the limit on BDD nodes", err=True)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("FSM2HDL_DEBUG"):
            raise
        click.echo(
            f"internal error: {type(error).__name__}: {error}\nThis is a bug in fsm2hdl; "
            "FSM2HDL_DEBUG=1 shows where.",
            err=True,
        )
        sys.exit(INTERNAL_ERROR)
