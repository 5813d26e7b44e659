"""A run as a VCD file, with the design's state by name."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence

from vcd import VCDWriter

from ...model.design import Design
from ...model.ports import cube_text
from ...model.reference import model_of
from ...rtl.names import Names
from ...rtl.tree import Module
from ..cycles import Cycle, driven_ports, expected_values, first_cycles, length_of, observed_ports, pin_values
from .simulate import split_bits

PERIOD = 10


def vcd_text(design: Design, module: Module, cycles: Sequence[Cycle], observed: Sequence[str]) -> str:
    """The ports as simulated. The scope `model` has the reference model's state and expected outputs."""
    names, model, file = Names(module, "verilog"), model_of(design), io.StringIO()
    inputs, outputs = driven_ports(design), observed_ports(design)
    with VCDWriter(file, timescale="1 ns", date="") as writer:
        clock = writer.register_var([module.name], names[design.clocking.clock], "wire", 1, 0)
        pins = [
            writer.register_var([module.name], names[p.name], "wire", p.width) for p in (*inputs, *outputs)
        ]
        state = writer.register_var([module.name, "model"], "state", "string")
        expected = [
            writer.register_var([module.name, "model"], f"{names[p.name]}_expected", "wire", p.width)
            for p in outputs
        ]
        # The clock stands still in a long wait.
        for number, cycle, bits in zip(first_cycles(cycles), cycles, observed):
            time = number * PERIOD
            writer.change(clock, time, 0)
            writer.change(state, time, re.sub(r"[\s\\]|[^ -~]", "_", model.label(cycle.state)))
            wanted = [
                cube_text(v, c, p.width).replace("-", "x")
                for p, v, c in zip(outputs, *expected_values(design, cycle))
            ]
            values: list[int | str] = [
                *pin_values(design, cycle),
                *split_bits(outputs, re.sub("[^01]", "x", bits)),
                *wanted,
            ]
            for variable, value in zip([*pins, *expected], values):
                writer.change(variable, time, value)
            writer.change(clock, time + PERIOD // 2, 1)
        writer.flush(length_of(cycles[: len(observed)]) * PERIOD)
    return file.getvalue()
