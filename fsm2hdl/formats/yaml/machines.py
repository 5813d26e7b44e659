"""The body `table`, and the list of states that it shares with other bodies."""

from __future__ import annotations

from array import array
from collections.abc import Mapping, Sequence

from ...automata.minimize.tables import ARRAY_STATES
from ...model import limits
from ...model.chart import Controller, controller_of
from ...model.errors import Collector, counted, suggestion
from ...model.expr import Expr
from ...model.ports import Port, all_values, has_values, value_count
from ...model.table import Assignments, DenseRows, Row, Table, Transition
from ..expressions.literals import value_of
from ..nodes import Node


class StateList:
    """The rows of a body, and its state names for look-up."""

    def __init__(self, body: Node, what: str, fields: Mapping[str, Node]) -> None:
        self.rows = body.entries(what)
        if not self.rows:
            raise body.error(f"{what} has no states")
        limits.STATES.check(len(self.rows), body.location)
        self.index = {key.text("a state"): number for number, (key, _) in enumerate(self.rows)}
        if "-" in self.index:
            raise self.rows[self.index["-"]][0].error("'-' means unspecified, so it cannot name a state")
        self._fields = fields

    def find(self, node: Node) -> int:
        name = node.text("a state")
        if name not in self.index:
            raise node.error(f"unknown state {name!r}{suggestion(name, self.index)}")
        return self.index[name]

    def target(self, node: Node) -> int | None:
        return None if node.value == "-" else self.find(node)

    @property
    def initial(self) -> int:
        return self.find(self._fields["initial"]) if "initial" in self._fields else 0

    @property
    def accepting(self) -> frozenset[int] | None:
        node = self._fields.get("accept")
        return frozenset(map(self.find, node.one_or_more("accept"))) if node else None


class _TableReader:
    def __init__(self, states: StateList, outputs: Sequence[Port], columns: int) -> None:
        self.states, self.outputs, self.columns = states, outputs, columns
        self.accepting = states.accepting
        self.assignments: list[Assignments] = []
        self._effects: dict[str, int] = {}

    def effect(self, node: Node) -> int:
        """The index in `assignments` of a cell's outputs."""
        text = node.value if isinstance(node.value, str) else f"\n{id(node)}"
        if text not in self._effects:
            self.assignments.append(self._values(node))
            self._effects[text] = len(self.assignments) - 1
        return self._effects[text]

    def _values(self, node: Node) -> dict[str, Expr]:
        ports = {port.name: port for port in self.outputs}
        if node.is_mapping:
            given = {
                name: value_of(ports[name], value) for name, value in node.fields("output", ports).items()
            }
            return {name: given.get(name, port.default) for name, port in ports.items()}
        if node.value == "-":
            parts = [node] * len(ports)
        elif node.is_list or len(ports) == 1:
            parts = node.one_or_more("output") or [node]
        else:
            parts = [node.like(word) for word in node.text("output").split()]
        if len(parts) != len(ports):
            raise node.error(f"expected {len(ports)} output values ({' '.join(ports)}), found {len(parts)}")
        return {name: value_of(port, part) for (name, port), part in zip(ports.items(), parts)}

    def row(self, number: int, key: Node, row: Node) -> tuple[int | None, list[tuple[int | None, int]]]:
        """The state's own effect if it has one, and each cell's target and effect."""
        what, own = f"row {key.value!r}", None
        if self.accepting is not None:
            own = self.effect(key.like(str(int(number in self.accepting))))
        elif row.is_mapping:
            fields = row.fields(what, ["next", "output"], ["next", "output"])
            own, row = self.effect(fields["output"]), fields["next"]
        cells = row.one_or_more(what)
        if len(cells) != self.columns:
            raise row.error(
                f"{what} has {counted(len(cells), 'cell')}; it needs {self.columns}, one per input value"
            )
        if own is not None:
            return own, [(self.states.target(cell), own) for cell in cells]
        return None, [self._mealy_cell(cell) for cell in cells]

    def _mealy_cell(self, cell: Node) -> tuple[int | None, int]:
        text = cell.text("a cell")
        name, slash, values = text.partition("/")
        if not slash and text != "-":
            raise cell.error(
                f"cell {text!r} must be next/output; for bare next states, give 'accept' or Moore rows"
            )
        outputs = cell.like(values.strip() if slash else "-", len(name) + len(slash) + cell.quoted)
        return self.states.target(cell.like(name.strip(), cell.quoted)), self.effect(outputs)


def read_table(
    body: Node, fields: Mapping[str, Node], inputs: Sequence[Port], outputs: Sequence[Port]
) -> Controller:
    states = StateList(body, "the table", fields)
    limits.TABLE_COLUMNS.check(value_count(inputs), body.location)
    letters = [has_values(inputs, values) for values in all_values(inputs)]
    reader, problems = _TableReader(states, outputs, len(letters)), Collector()
    large = len(states.rows) >= ARRAY_STATES
    listed, targets, effects = [], array("i"), array("i")
    for number, (key, row) in enumerate(states.rows):
        with problems.guard():
            own, cells = reader.row(number, key, row)
            if large:
                targets.extend(-1 if target is None else target for target, _ in cells)
                effects.extend(effect for _, effect in cells)
                continue
            transitions = tuple(
                Transition(letter, target, reader.assignments[effect] if own is None else {}, key.location)
                for letter, (target, effect) in zip(letters, cells)
            )
            listed.append(
                Row(key.text(""), {} if own is None else reader.assignments[own], transitions, key.location)
            )
    with problems.guard():
        initial = states.initial
    problems.finish()
    table = DenseRows(list(states.index), letters, targets, effects, reader.assignments)
    return controller_of(Table(table if large else listed, initial, tabular=True))
