"""The options that shape the circuit, which `build`, `sim`, `prove` and `synth` share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from ..flow.hardware import HardwareOptions, hardware_on_workers
from ..model.chart import Safety
from ..model.design import CIRCUITS, ENCODINGS
from ..rtl.lower.design import Hardware
from ..rtl.planning import Choices
from ..search.goal import Goal
from .options import open_design, stacked

hardware_options = stacked(
    click.option(
        "--encoding", type=click.Choice(ENCODINGS), help="State codes. [default: the file's, else auto]"
    ),
    click.option("--no-minimize", is_flag=True, help="Keep every state as written."),
    click.option(
        "--circuit",
        type=click.Choice(CIRCUITS),
        default="auto",
        help="Force a kind of circuit. [default: the file's, else auto]",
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


def hardware_settings(options: Mapping[str, Any], target: str | None) -> HardwareOptions:
    wanted = Safety(options["safe_state"], options["error_output"])
    goal = None
    if options["optimize"]:
        goal = Goal(options["optimize"], target or "ice40", options["effort"], options["seed"])
    return HardwareOptions(
        Choices(options["encoding"], not options["no_minimize"], options["circuit"], target or "ice40"),
        wanted if options["safe"] or any(wanted) else None,
        goal,
        options["jobs"],
    )


def open_hardware(options: Mapping[str, Any]) -> Hardware:
    design = open_design(options["path"], options["parameters"])
    return hardware_on_workers(design, hardware_settings(options, options.get("target")))
