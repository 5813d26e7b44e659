"""Input words whose outputs show that a machine is in one state and not in any other."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence

from ...model.controller_model import ControllerModel
from ...model.stepping import ModelState, Step, Values

# The model steps that finding words may take in all, and the pairs of states that one search may visit.
MOST_STEPS, MOST_PAIRS = 60_000, 1_000
# A word is not extended past this: a long one costs more than going back for another.
LONG_ENOUGH = 4

Word = list[Values]
Pair = tuple[ModelState, ModelState]


def _clash(a: Step, b: Step) -> bool:
    return a.outputs != b.outputs and any(
        (x ^ y) & one & other for x, y, one, other in zip(a.outputs, b.outputs, a.cares, b.cares)
    )


class Identifier:
    """`ways` gives the inputs worth trying in a state. Only the control state is in doubt, not the data."""

    def __init__(
        self,
        model: ControllerModel,
        controls: Collection[int],
        ways: Callable[[ModelState], Sequence[tuple[Values, Step]]],
    ) -> None:
        self._model, self._controls, self._ways = model, sorted(controls), ways
        self._steps_left = MOST_STEPS
        self._found: dict[ModelState, tuple[list[Word], Iterator[Word]]] = {}

    def word(self, state: ModelState, number: int) -> Word:
        """The words from number 0 on rule out ever more of the other states. Past the last, it is empty."""
        words, more = self._found.setdefault(state, ([], self._words(state)))
        while len(words) <= number:
            words.append(next(more, []))
        return words[number]

    def _step(self, state: ModelState, inputs: Values) -> Step:
        self._steps_left -= 1
        return self._model.step(state, inputs)

    def _words(self, state: ModelState) -> Iterator[Word]:
        suspects = {
            leaf: self._model.moved(state, 0, leaf) for leaf in self._controls if leaf not in state.leaves
        }
        while True:
            word: Word = []
            real, shadows = state, dict(suspects)
            while len(word) < LONG_ENOUGH and (ending := self._nearest_difference(real, shadows.values())):
                word += ending
                for inputs in ending:
                    step = self._step(real, inputs)
                    others = {control: self._step(at, inputs) for control, at in shadows.items()}
                    real, shadows = step.state, {}
                    for control, other in others.items():
                        if _clash(step, other):
                            del suspects[control]
                        elif real is not None and other.state not in (None, real):
                            shadows[control] = other.state
            if not word:
                return
            yield word

    def _nearest_difference(self, real: ModelState, others: Collection[ModelState]) -> Word:
        words: dict[Pair, Word] = {(real, other): [] for other in others}
        for pair in (order := list(words)):
            if self._steps_left <= 0 or len(order) > MOST_PAIRS:
                break
            for inputs in dict.fromkeys(inputs for state in pair for inputs, _ in self._ways(state)):
                step, other = self._step(pair[0], inputs), self._step(pair[1], inputs)
                if _clash(step, other):
                    return [*words[pair], inputs]
                following = step.state, other.state
                if None not in following and step.state != other.state and following not in words:
                    words[following] = [*words[pair], inputs]
                    order.append(following)
        return []
