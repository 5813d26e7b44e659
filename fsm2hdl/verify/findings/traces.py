"""A model checker's run as rows of inputs and states."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.chart import Chart
from ...model.findings import Row, Trace
from ..proof.runs import Run
from ..specification.circuit import bus_values
from .explorer import Explorer


def trace_of(
    explorer: Explorer, run: Run, roots: Sequence[int], machines: Sequence[tuple[str, str, Chart]]
) -> Trace:
    """It shows the inputs and the machines on which the `roots` depend. A machine has a name and a path."""
    aig, design, specification = explorer.aig, explorer.design, explorer.specification
    cone = set(aig.cone(roots, through_latches=True))
    inputs = {
        port: bus for port, bus in zip(design.inputs, specification.pins.inputs) if cone.intersection(bus)
    }
    latches = specification.storage.latches
    shown = [
        (name, chart, bus)
        for name, path, chart in machines
        if cone.intersection(bus := latches[chart.slot.within(path)])
    ]
    buses = [[specification.pins.reset], *inputs.values(), *(bus for _, _, bus in shown)]
    rows: list[Row] = []
    values = bus_values(run.circuit or aig, run.frames, buses)
    for (reset, *numbers), lasts in zip(values, run.lengths):
        states = tuple(
            chart.states[1 + number].name for (_, chart, _), number in zip(shown, numbers[len(inputs) :])
        )
        row = Row(
            tuple(numbers[: len(inputs)]), ("-",) * len(states) if reset else states, bool(reset), lasts
        )
        if (
            rows
            and rows[-1][:3] == row[:3]
            and len(rows) < len(values) - 1
            and values[-1] != (reset, *numbers)
        ):
            row = row._replace(lasts=rows.pop().lasts + lasts)
        rows.append(row)
    return Trace(design.clocking, list(inputs), [name for name, _, _ in shown], rows)
