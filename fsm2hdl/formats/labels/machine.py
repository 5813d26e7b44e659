"""A sketch as a design. Arrows that contradict each other are refused, except in an acceptor."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from itertools import combinations

from ...automata.minimize.tables import ARRAY_STATES
from ...automata.rewrite import unique_names
from ...logic.space import make_space
from ...model import limits
from ...model.bits import mask, pack
from ...model.chart import controller_of
from ...model.design import ACCEPT, Body, Design, check_pins
from ...model.errors import DesignError
from ...model.expr import TRUE, UNSPECIFIED, Const, keys_read
from ...model.nfa import Nfa
from ...model.ports import Port, Ranges, all_values, has_values, merge_ranges, value_count, widths
from ...model.table import Assignments, DenseRows, Row, Table, Transition
from ...tools.text import stem
from .sides import Move, Outputs, read_inputs
from .sketch import Sketch
from .words import named_values

# Conditions on at most so many bits are checked for gaps and overlaps.
MOST_CHECKED_BITS, MOST_CHECKED_MOVES = 14, 64


def design_of(sketch: Sketch) -> Design:
    at = sketch.source.at()
    limits.STATES.check(len(sketch.states), at)
    inputs, moves = read_inputs(sketch)
    rows: list[list[Move]] = [[] for _ in sketch.states]
    for move in sorted(moves, key=lambda move: move.is_otherwise):
        rows[move.arrow.source].append(move)
    has_conditions = any(move.cube is None and not (move.is_otherwise or move.is_empty) for move in moves)
    has_conditions |= _tests_flags_by_name(sketch, inputs, rows)
    body: Body
    outputs: tuple[Port, ...]
    if sketch.accepting is not None and not has_conditions and _is_nfa(sketch, inputs, rows):
        outputs, body = (ACCEPT,), _nfa(sketch, inputs, rows)
    else:
        if len(sketch.initial) > 1:
            raise sketch.states[sketch.initial[-1]].error("two states are marked as the initial one")
        builder = _MachineBuilder(sketch, inputs, has_conditions)
        outputs, body = builder.ports, controller_of(builder.machine(rows))
    notes, left_out = tuple(dict.fromkeys(sketch.notes)), tuple(dict.fromkeys(sketch.left_out))
    design = Design(stem(sketch.source), inputs, outputs, body, location=at, notes=notes, left_out=left_out)
    check_pins(design)
    return design


def _tests_flags_by_name(sketch: Sketch, inputs: Sequence[Port], rows: Sequence[Sequence[Move]]) -> bool:
    """Whoever draws only `start=1` means a condition, and that the machine otherwise stays."""
    if not sketch.is_drawing or sketch.accepting is not None or any(port.width > 1 for port in inputs):
        return False
    if not any(named_values(label) for arrow in sketch.arrows for label in arrow.inputs.values()):
        return False
    if len(inputs) > MOST_CHECKED_BITS:
        return True
    space = make_space({port.name: 1 for port in inputs})
    return any(space.any(space.truth(move.guard) for move in row) != space.true for row in rows)


def _meet(first: Move, second: Move) -> bool:
    assert first.cube and second.cube
    return not (first.cube[0] ^ second.cube[0]) & first.cube[1] & second.cube[1]


def _overlaps(row: Sequence[Move], bits: int) -> Iterator[tuple[Move, Move]]:
    exact: dict[int, Move] = {}
    cubes: list[Move] = []
    for move in row:
        if move.cube is None:
            continue
        yield from ((other, move) for other in cubes if _meet(other, move))
        if move.cube[1] != mask(bits):
            yield from ((other, move) for other in exact.values() if _meet(other, move))
            cubes.append(move)
            limits.PATTERNS.check(len(cubes), move.arrow.at.location)
        elif (other := exact.setdefault(move.cube[0], move)) is not move:
            yield other, move


def _codes(port: Port, move: Move) -> list[int]:
    assert move.cube
    value, care = move.cube
    if care == mask(port.width):
        return [value]
    limits.LETTERS.check(port.size, move.arrow.at.location)
    return [code for code in port.codes if code & care == value]


def _is_nfa(sketch: Sketch, inputs: Sequence[Port], rows: Sequence[Sequence[Move]]) -> bool:
    if sketch.is_nfa or len(sketch.initial) > 1 or any(move.is_empty for row in rows for move in row):
        return True
    if not sketch.is_drawing or len(inputs) != 1:
        return False
    for row in rows:
        if any(
            first.arrow.target != second.arrow.target for first, second in _overlaps(row, inputs[0].width)
        ):
            return True
        covered = {code for move in row if move.cube for code in _codes(inputs[0], move)}
        if len(covered) < inputs[0].size and not any(move.is_otherwise for move in row):
            return True
    return False


def _nfa(sketch: Sketch, inputs: Sequence[Port], rows: Sequence[Sequence[Move]]) -> Nfa:
    limits.NFA_STATES.check(len(rows), sketch.source.at())
    if len(inputs) != 1:
        raise DesignError(f"an NFA needs exactly one input, and this has {len(inputs)}", sketch.source.at())
    moves: list[tuple[tuple[Ranges, int], ...]] = []
    epsilon: list[tuple[int, ...]] = []
    for row in rows:
        own = [(_codes(inputs[0], move), move.arrow.target) for move in row if move.cube]
        for move in (move for move in row if move.is_otherwise):
            taken = {code for codes, _ in own for code in codes}
            own.append(
                (
                    [c for c in _codes(inputs[0], move._replace(cube=(0, 0))) if c not in taken],
                    move.arrow.target,
                )
            )
        moves.append(
            tuple((merge_ranges((c, c) for c in codes), to) for codes, to in own if to is not None and codes)
        )
        epsilon.append(
            tuple(move.arrow.target for move in row if move.is_empty and move.arrow.target is not None)
        )
    names, start = [node.text("") for node in sketch.states], sketch.initial[0]
    if len(sketch.initial) > 1:
        names, start = unique_names([*names, "start"]), len(names)
        moves.append(())
        epsilon.append(tuple(sketch.initial))
    return Nfa(tuple(names), start, frozenset(sketch.accepting or ()), tuple(moves), tuple(epsilon))


class _MachineBuilder:
    """Where no arrow applies, a machine with conditions stays where it is, and any other is unspecified."""

    def __init__(self, sketch: Sketch, inputs: Sequence[Port], has_conditions: bool) -> None:
        self.sketch, self.inputs, self.has_conditions = sketch, inputs, has_conditions
        self.outputs = Outputs(sketch)
        self.ports = self.outputs.ports
        if sketch.accepting is not None:
            self.ports = (ACCEPT,)
        elif not self.ports:
            raise DesignError(
                "this machine has no outputs and no accepting state; write next/output, "
                "or mark the accepting states",
                sketch.source.at(),
            )
        self._mealy = {name for arrow in sketch.arrows for name in self.outputs.values(arrow.outputs)}
        self._open = dict.fromkeys(
            (name for name in self._mealy if not self.outputs.is_named(name)), UNSPECIFIED
        )

    def _own(self, state: int) -> Assignments:
        if self.sketch.accepting is not None:
            return {ACCEPT.name: Const(int(state in self.sketch.accepting))}
        return self.outputs.values(self.sketch.moore.get(state, {}))

    def _effect(self, move: Move) -> tuple[int | None, Assignments]:
        values = self.outputs.values(move.arrow.outputs)
        return move.arrow.target, values if values.keys() >= self._open.keys() else {**self._open, **values}

    def machine(self, rows: Sequence[Sequence[Move]]) -> Table:
        for state, row in enumerate(rows):
            self._check(self.sketch.states[state].text(""), row)
        if table := self._table(rows):
            return Table(table, self.sketch.initial[0], tabular=True)
        missing = (
            () if self.has_conditions else (Transition(TRUE, None, dict.fromkeys(self._mealy, UNSPECIFIED)),)
        )
        states = [
            Row(
                node.text(""),
                self._own(state),
                (
                    *(Transition(move.guard, *self._effect(move), move.arrow.at.location) for move in row),
                    *missing,
                ),
                node.location,
            )
            for state, (node, row) in enumerate(zip(self.sketch.states, rows))
        ]
        return Table(states, self.sketch.initial[0], tabular=not self.has_conditions)

    def _check(self, name: str, row: Sequence[Move]) -> None:
        last = [move for move in row if move.is_otherwise]
        for first, second in (*_overlaps(row, sum(widths(self.inputs))), *combinations(last[:2], 2)):
            if self._effect(first) != self._effect(second):
                shown = " ".join(node.text("") for node in second.arrow.inputs.values())
                tip = "" if self.inputs else "; head each input column 'input NAME'"
                raise second.arrow.at.error(
                    f"state {name!r} has two different "
                    f"{'edges' if self.sketch.is_drawing else 'cells'} for input "
                    f"{shown!r}; the other is on line {first.arrow.at.line}{tip}"
                )
        if self.has_conditions and row:
            self._check_conditions(name, row)

    def _check_conditions(self, name: str, row: Sequence[Move]) -> None:
        signals = keys_read(move.guard for move in row)
        if sum(signals.values()) > MOST_CHECKED_BITS or len(row) > MOST_CHECKED_MOVES:
            self.sketch.warn(
                row[0].arrow.at,
                f"in state {name!r} the first condition that holds wins, and if none does the machine stays",
            )
            return
        space = make_space(signals)
        tested = [(move, space.truth(move.guard)) for move in row if not move.is_otherwise]
        for (first, one), (second, other) in combinations(tested, 2):
            if one & other != space.false and self._effect(first) != self._effect(second):
                message = (
                    f"in state {name!r} this can hold together with the condition on line "
                    f"{first.arrow.at.line}, which wins"
                )
                self.sketch.warn(second.arrow.at, message)
        if len(tested) == len(row) and space.any(truth for _, truth in tested) != space.true:
            message = (
                f"if no condition of state {name!r} holds, the machine stays there; an 'else' says so, "
                "or says otherwise"
            )
            self.sketch.warn(row[0].arrow.at, message)

    def _table(self, rows: Sequence[Sequence[Move]]) -> DenseRows | None:
        """A large machine that has a cell for everything is held in arrays."""
        count, every = value_count(self.inputs), mask(sum(widths(self.inputs)))
        if len(rows) < ARRAY_STATES or any(len(row) != count for row in rows):
            return None
        letters = all_values(self.inputs)
        cubes = [(pack(values, widths(self.inputs)), every) for values in letters]
        targets, effects, numbers = array("i"), array("i"), dict[tuple[tuple[str, object], ...], int]()
        assignments: list[Assignments] = []
        defaults = {port.name: port.default for port in self.ports}
        for state, row in enumerate(rows):
            by_cube, own = {move.cube: move for move in row}, self._own(state)
            if not all(cube in by_cube for cube in cubes):
                return None
            for cube in cubes:
                target, values = self._effect(by_cube[cube])
                values = {**defaults, **own, **values}
                if (number := numbers.setdefault(tuple(values.items()), len(numbers))) == len(assignments):
                    assignments.append(values)
                targets.append(-1 if target is None else target)
                effects.append(number)
        names = [node.text("") for node in self.sketch.states]
        return DenseRows(
            names, [has_values(self.inputs, values) for values in letters], targets, effects, assignments
        )
