"""Runs the `tests` of a design file on the reference model."""

from __future__ import annotations

from .design import Design
from .errors import Problem
from .reference import idle_inputs, model_of


def failed_examples(design: Design) -> list[Problem]:
    """The first mismatch of each example that has one."""
    if not design.examples:
        return []
    model = model_of(design)
    failures = []
    for number, example in enumerate(design.examples, 1):
        cycles = list(model.run([*example.inputs, idle_inputs(design)], example.paused))
        for cycle, index, value, care in sorted(example.expected):
            state, step = cycles[cycle]
            if care & (~step.cares[index] | step.outputs[index] ^ value):
                port = design.outputs[index]
                actual = port.show(step.outputs[index], step.cares[index])
                message = (
                    f"test {number} fails in cycle {cycle}, state {model.label(state)}: {port.name} is "
                    f"{'unspecified' if actual == '-' else actual}, expected {port.show(value, care)}"
                )
                failures.append(Problem(message, example.location))
                break
    return failures
