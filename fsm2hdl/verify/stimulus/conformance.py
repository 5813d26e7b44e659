"""A complete test suite by the Wp method.

Any deterministic circuit that resets reliably, has at most `extra` more states than the minimal machine,
and passes the suite, is equivalent to the design.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from ...automata.compare import distinguishing_word
from ...automata.convert import listed_graph
from ...automata.graph import reachable
from ...automata.minimize.reduce import minimize
from ...model import limits
from ...model.controller_model import ControllerModel
from ...model.design import Design
from ...model.errors import DesignError
from ...model.ports import all_values, value_count
from ...model.reference import model_of
from ...model.stepping import Values

CYCLES_BETWEEN_WORDS = 2

Word = tuple[Values, ...]


def wp_suite(design: Design, extra: int = 0) -> list[Word]:
    if design.clocking.reset is None:
        raise DesignError("a conformance suite needs a reset between its words", design.location)
    limits.LETTERS.check(value_count(design.inputs), design.location)
    graph = listed_graph(design._replace(safety=None))
    if not graph.is_complete_on(reachable(graph.edges, [graph.design.table.initial])):
        raise DesignError("a conformance suite needs a completely specified machine", design.location)
    graph = listed_graph(minimize(graph.design).design)
    model, letters = ControllerModel(graph.design, "", model_of), all_values(design.inputs)

    def respond(state: int, word: Word) -> tuple[int, tuple[Values, ...]]:
        outputs = []
        for inputs in word:
            step = model.step(model.moved(model.initial, 0, state + 1), inputs)
            state = step.state.leaves[0] - 1
            outputs.append(step.outputs)
        return state, tuple(outputs)

    access: dict[int, Word] = {graph.design.table.initial: ()}
    continuations, at_least = len(letters) ** min(extra + 1, 64), 0
    for state in (order := list(access)):
        # The suite reaches each state once for every continuation. That alone is often too much.
        at_least += continuations * (len(access[state]) + 1 + CYCLES_BETWEEN_WORDS)
        limits.CYCLES.check(at_least, design.location)
        for edge in graph.edges[state]:
            if edge.target not in access:
                access[edge.target] = (*access[state], graph.inputs_for(edge.guard))
                order.append(edge.target)
    # Split the states word by word. The words on a state's way down identify it; all of them form W.
    identifiers: dict[int, list[Word]] = {state: [] for state in order}
    for group in (groups := [order]):
        if len(group) > 1:
            word = tuple(distinguishing_word(graph, group[0], group[1]) or ())
            by_response: dict[object, list[int]] = {}
            for state in group:
                identifiers[state].append(word)
                by_response.setdefault(respond(state, word)[1], []).append(state)
            groups += by_response.values()
    everything = list(dict.fromkeys(word for words in identifiers.values() for word in words))

    def words() -> Iterator[Word]:
        for state, prefix in access.items():
            for length in range(extra + 2):
                for middle in product(letters, repeat=length):
                    endings = everything if length <= extra else identifiers[respond(state, middle)[0]]
                    yield from ((*prefix, *middle, *ending) for ending in endings or [()])

    suite, total = set(), 0
    for word in words():
        suite.add(word)
        limits.CYCLES.check(total := total + len(word) + CYCLES_BETWEEN_WORDS, design.location)
    ordered = sorted(suite)
    return [word for word, later in zip(ordered, [*ordered[1:], ()]) if later[: len(word)] != word]
