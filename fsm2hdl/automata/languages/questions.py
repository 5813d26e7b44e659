"""Questions about the language of an acceptor."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ...model import limits
from ...model.bits import set_bits
from ...model.builders import equals
from ...model.chart import Controller
from ...model.controller_model import ControllerModel
from ...model.design import ACCEPT, Design
from ...model.errors import DesignError, suggestion
from ...model.nesting import arc_path
from ...model.nfa import Nfa
from ...model.ports import Ranges, merge_ranges
from ...model.reference import NfaModel, idle_inputs, model_of
from ...model.stepping import Model, ModelState, Values
from ..alphabet import letters_of
from ..compare import path_between, shortest_path
from ..compose import product
from ..convert import to_acceptor
from ..flatten import flatten
from ..graph import graph_of
from ..minimize.reduce import minimize
from ..positions import closures, useful_states
from ..rewire import wiring


def state_path(design: Design, source: str, target: str) -> list[Values] | None:
    """A shortest input between two named states, or None. Registers and timers start as after reset."""
    if isinstance(design.body, Controller) and not design.is_explicit:
        return _controller_path(design, source, target)
    start, end = design.state_index(source), design.state_index(target)
    if isinstance(design.body, Nfa):
        nfa = design.body
        closure = closures(nfa._replace(initial=start))
        path = shortest_path(
            start, lambda p: _position_moves(nfa, closure, p), lambda p: bool(closure[p] >> end & 1)
        )
        return None if path is None else [(ranges[0][0],) for ranges in path]
    return path_between(graph_of(design), start, end)


def _model_path(model: Model, start: ModelState, goal: tuple[str, int]) -> list[Values] | None:
    letters = letters_of(model.design)

    def moves(state: ModelState) -> Iterator[tuple[Values, ModelState]]:
        steps = ((letter.sample, model.step(state, letter.sample).state) for letter in letters)
        return (step for step in steps if step[1] is not None)

    return shortest_path(start, moves, lambda state: goal in model.active(state))


def _place(design: Design, name: str) -> tuple[int, int]:
    """The number of a state's machine, and its own."""
    charts, places = design.controller.charts, dict[str, tuple[int, int]]()
    for number, chart in enumerate(charts):
        for index, state in list(enumerate(chart.states))[1:]:
            places.setdefault(state.name, (number, index))
            places[f"{chart.name}.{state.name}"] = number, index
    if name not in places:
        raise DesignError(f"{design.name} has no state {name!r}{suggestion(name, places)}", design.location)
    return places[name]


def state_named(model: Model, name: str) -> ModelState:
    """The reference model in that state. Its registers, timers and other machines are as after reset."""
    design = model.design
    if isinstance(model, NfaModel):
        return model.closure([design.state_index(name)])
    assert isinstance(model, ControllerModel)
    number, index = _place(design, name)
    return model.moved(model.initial, number, design.charts[number].first_leaf(index))


def _controller_path(design: Design, source: str, target: str) -> list[Values] | None:
    model = model_of(design)
    start, (number, index) = state_named(model, source), _place(design, target)
    return _model_path(model, start, (arc_path("", design.controller.charts[number]), index))


def as_nfa(design: Design) -> Nfa:
    """The design's language as an NFA. An output machine accepts the words whose last output is 1."""
    if isinstance(design.body, Nfa):
        return design.body
    if len(design.inputs) != 1:
        raise DesignError(
            f"a language needs exactly one input port; {design.name} has {len(design.inputs)}",
            design.location,
        )
    graph = graph_of(to_acceptor(design))
    if not graph.is_complete:
        raise DesignError(f"{design.name} has don't-cares, so it has no one language", design.location)
    port, space = design.inputs[0], graph.space
    limits.LETTERS.check(port.size, design.location)
    values = [(code, space.truth(equals(port.signal, code))) for code in port.codes]
    guards = {edge.guard for row in graph.edges for edge in row}
    ranges = {
        g: merge_ranges((code, code) for code, value in values if g & value != space.false) for g in guards
    }
    machine = graph.design.table
    accepting = frozenset(state for state, row in enumerate(graph.edges) if row[0].value)
    moves = tuple(tuple((ranges[edge.guard], edge.target) for edge in row) for row in graph.edges)
    return Nfa(tuple(machine.names), machine.initial, accepting, moves, ((),) * len(moves))


def _position_moves(nfa: Nfa, closure: dict[int, int], position: int) -> Iterator[tuple[Ranges, int]]:
    return (move for state in set_bits(closure[position]) for move in nfa.moves[state] if move[0])


def shortest_word(design: Design) -> list[Values] | None:
    """A shortest accepted word; None if the language is empty."""
    nfa = as_nfa(design)
    closure, accepting = closures(nfa), sum(1 << state for state in nfa.accepting)
    path = shortest_path(
        nfa.initial, lambda p: _position_moves(nfa, closure, p), lambda p: bool(closure[p] & accepting)
    )
    return None if path is None else [(ranges[0][0],) for ranges in path]


def is_finite(design: Design) -> bool:
    nfa = as_nfa(design)
    closure, useful = closures(nfa), useful_states(nfa)
    moves = {p: {to for _, to in _position_moves(nfa, closure, p)} & useful for p in closure if p in useful}
    try:
        TopologicalSorter(moves).prepare()
    except CycleError:
        return False
    return True


def word_outside(inner: Design, outer: Design) -> list[Values] | None:
    """A shortest word that `inner` accepts and `outer` does not; None if there is none."""
    wiring(inner.inputs, outer.inputs)
    parts = tuple(Design(d.name, inner.inputs, (ACCEPT,), as_nfa(d)) for d in (inner, outer))
    return shortest_word(product(parts[0]._replace(location=inner.location), "minus", parts))


class Pump(NamedTuple):
    """The word is `prefix loop suffix`, and stays accepted with any number of copies of `loop`."""

    prefix: Sequence[Values]
    loop: Sequence[Values]
    suffix: Sequence[Values]
    state: str


def pump(design: Design, word: Sequence[Values]) -> Pump:
    """The first loop that an accepted word makes in the minimal DFA."""
    dfa = minimize(flatten(to_acceptor(design)).design).design
    model = model_of(dfa)
    cycles = list(model.run([*word, idle_inputs(dfa)]))
    if not cycles[-1][1].outputs[0]:
        raise DesignError(f"{design.name} does not accept this word, so there is nothing to pump")
    first_seen: dict[object, int] = {}
    for end, (state, _) in enumerate(cycles):
        start = first_seen.setdefault(state, end)
        if start < end:
            return Pump(word[:start], word[start:end], word[end:], model.label(state))
    raise DesignError(
        f"this word visits no state twice; any accepted word of {len(dfa.table.states)} symbols or more does"
    )
