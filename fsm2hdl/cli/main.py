"""The `fsm2hdl` command."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys

import click

from .. import __version__
from ..tools.progress import show_on_stderr
from . import build, hardware, machines, project
from .options import examples

INTERNAL_ERROR = 3


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=examples("fsm2hdl init", "fsm2hdl build machine.yaml --prove --synth ice40 --report")
    + "\n\nExit status: 0 done, 1 a check failed, 2 bad input or usage, 3 an outside tool is missing or "
    "failed.",
    commands=[
        *(build.build, build.check, hardware.sim, hardware.prove, hardware.synth),
        *(machines.run, machines.minimize, machines.convert, machines.equiv, machines.query, machines.draw),
        *(project.init, project.where, project.completion),
    ],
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
