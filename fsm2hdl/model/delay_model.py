"""The reference model of a delay that is too long to have a register for each word."""

from __future__ import annotations

from typing import NamedTuple

from .bits import mask
from .design import Design
from .evaluate import evaluator
from .stepping import Model, ModelState, Step, Values
from .streams import Delay


class History(NamedTuple):
    """The first `steps` entries of `words` are the inputs since reset.

    The states of one run share the list, so that a step costs the same however long the delay is.
    """

    words: list[Values]
    steps: int
    cycles: int


class DelayModel(Model):
    def __init__(self, design: Design, path: str, delay: Delay) -> None:
        super().__init__(design, path)
        self.delay = delay
        self._names = [port.name for port in design.inputs]
        self._fills = dict(zip((port.name for port in delay.sources(design.inputs)), delay.fills))
        defaults = {parameter.name: parameter.default for parameter in delay.parameters}
        self.initial = History([], 0, defaults.get(delay.follows, delay.cycles))

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        words, steps, cycles = state
        earlier = dict(zip(self._names, words[steps - cycles])) if steps >= cycles else self._fills
        values = zip(self.delay.values, self.design.outputs)
        outputs = tuple(evaluator(value)(earlier) & mask(port.width) for value, port in values)
        if len(words) > steps and words[steps] != inputs:
            words = words[:steps]
        if len(words) == steps:
            words.append(inputs)
        if self.delay.follows in self._names:
            cycles = max(1, min(inputs[self._names.index(self.delay.follows)], self.delay.cycles))
        return Step(outputs, self._full, History(words, steps + 1, cycles))

    def _label(self, state: ModelState) -> str:
        return "full" if state.steps >= state.cycles else "filling"
