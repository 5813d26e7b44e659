"""The reference model: runs a design as it was written, one cycle at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from .controller_model import ControllerModel
from .delay_model import DelayModel
from .design import Design
from .expr import ACTIVE, Slot
from .lanes_model import LanesModel
from .nfa import Nfa
from .stepping import Model, ModelState, Step, Values
from .streams import Delay, Unrolled


class NfaModel(Model):
    """The state is the set of NFA states that some run is in."""

    def __init__(self, design: Design, path: str, nfa: Nfa) -> None:
        super().__init__(design, path)
        self.nfa = nfa
        self.initial = self.closure([nfa.initial])
        self._moves_on = lru_cache(1 << 16)(self._find_moves)

    def _find_moves(self, source: int, code: int) -> list[tuple[int, int, int]]:
        return [
            (source, number, target)
            for number, (ranges, target) in enumerate(self.nfa.moves[source])
            for low, high in ranges
            if low <= code <= high
        ]

    def closure(self, states: Iterable[int]) -> frozenset[int]:
        pending = list(states)
        found = set(pending)
        for state in pending:
            fresh = [target for target in self.nfa.epsilon[state] if target not in found]
            found.update(fresh)
            pending += fresh
        return frozenset(found)

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        taken = [move for source in state for move in self._moves_on(source, inputs[0])]
        accept = int(not state.isdisjoint(self.nfa.accepting))
        arcs = tuple((self.path, source, number) for source, number, _ in taken)
        return Step((accept,), (1,), self.closure(target for _, _, target in taken), arcs)

    def signals(self, state: ModelState) -> dict[Slot, int]:
        return {ACTIVE.within(self.path): sum(1 << member for member in state)}

    def _label(self, state: ModelState) -> str:
        names = [self.nfa.names[member] for member in sorted(state)]
        return "{" + " ".join(names[:12]) + (" ...}" if len(names) > 12 else "}")


def model_of(design: Design, path: str = "") -> Model:
    if isinstance(design.body, Nfa):
        return NfaModel(design, path, design.body)
    if isinstance(design.body, Unrolled):
        return LanesModel(design, path, model_of(design.body.plain, path), design.body.lanes)
    if isinstance(design.body, Delay):
        return DelayModel(design, path, design.body)
    return ControllerModel(design, path, model_of)


def table_steps(design: Design, words: Sequence[Values]) -> Callable[[int], list[Step]]:
    """For an explicit design: a function from a row of its table to its step on each input."""
    model = ControllerModel(design, "", model_of)
    return lambda row: [model.step(model.moved(model.initial, 0, row + 1), inputs) for inputs in words]


def idle_inputs(design: Design) -> Values:
    """A specified input, for looking at a Moore output after the last edge."""
    return tuple(port.codes[0] for port in design.inputs)
