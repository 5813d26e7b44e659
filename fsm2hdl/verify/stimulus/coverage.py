"""Which states and transitions of the design, as it was written, a run has been through."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from ...automata.graph import design_space, firing_conditions
from ...automata.positions import closures
from ...model.design import Design
from ...model.errors import LimitError
from ...model.expr import set_bits
from ...model.machine import Nfa
from ...model.reference import Arc

MOST_LISTED = 50


class Coverage(NamedTuple):
    """Each pair is (covered, possible). `missed` describes the first transitions that were not taken."""

    states: tuple[int, int]
    transitions: tuple[int, int]
    missed: list[str]

    def to_json(self) -> dict[str, object]:
        pairs = {"states": self.states, "transitions": self.transitions}
        return {key: {"covered": done, "total": total} for key, (done, total) in pairs.items()} | {
            "missed": self.missed
        }


def possible_arcs(design: Design) -> set[Arc]:
    """The transitions that can fire in states that can be reached, whatever the registers hold."""
    arcs: set[Arc] = set()
    for path, leaf in design.leaves():
        if isinstance(leaf.body, Nfa):
            states = {state for closure in closures(leaf.body).values() for state in set_bits(closure)}
            arcs |= {
                (path, state, number) for state in states for number in range(len(leaf.body.moves[state]))
            }
        else:
            arcs |= {(path, *arc) for arc in _machine_arcs(leaf)}
    return arcs


def _machine_arcs(design: Design) -> Iterator[tuple[int, int]]:
    machine = design.machine
    space = design_space(design) if machine.tabular or any(s.transitions for s in machine.states) else None
    valid = space and space.specified(design.inputs)
    order, seen = [machine.initial], {machine.initial, None}
    for index in order:
        state = machine.states[index]
        try:
            fires = [c != space.false for c in firing_conditions(space, valid, state)] if space else [True]
        except (LimitError, MemoryError):
            fires = [True] * (len(state.transitions) + 1)
        if fires[-1]:
            yield index, len(state.transitions)
        for number, transition in enumerate(state.transitions):
            if fires[number] and (
                transition.target is not None or any(v.care for v in transition.assigns.values())
            ):
                yield index, number
                if transition.target is not None and transition.target not in seen:
                    seen.add(transition.target)
                    order.append(transition.target)


def coverage_of(design: Design, possible: Collection[Arc], taken: set[Arc]) -> Coverage:
    states = {arc[:2] for arc in possible}
    missed = sorted(set(possible) - taken)
    leaves = dict(design.leaves())
    return Coverage(
        (len(states & {arc[:2] for arc in taken}), len(states)),
        (len(possible) - len(missed), len(possible)),
        [
            f"{f'part {path[:-1]}: ' * bool(path)}{_describe(leaves[path], *arc)}"
            for path, *arc in missed[:MOST_LISTED]
        ],
    )


def _describe(design: Design, index: int, number: int) -> str:
    body = design.body
    if isinstance(body, Nfa):
        return f"{body.names[index]} -> {body.names[body.moves[index][number][1]]}"
    state = design.machine.states[index]
    if number == len(state.transitions):
        return f"{state.name} staying"
    transition = state.transitions[number]
    target = "-" if transition.target is None else design.machine.states[transition.target].name
    return f"{state.name} -> {target}" + (
        f" (line {transition.location.line})" if transition.location else ""
    )
