"""The diagram of a design of any kind."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from ..automata.flatten import flatten
from ..automata.minimize.reduce import minimize
from ..formats.yaml.typed import typed_at
from ..model.chart import Controller
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import TRUE, Const, Expr
from ..model.expression_text import expression_text
from ..model.nesting import arc_path
from ..model.nfa import Nfa
from ..model.ports import Port, Ranges, all_values, value_count
from ..model.reference import table_steps
from ..model.stepping import Step
from ..model.table import Assignments, Table
from .chart_diagram import chart_diagram, is_drawn_as_chart
from .diagram import Arrow, Diagram, Node, bundled, in_full, shortened
from .tables import shown
from .transition_labels import Words, label_lines

# Past these sizes a picture stops being readable, so it shows the states nearest the start, or drops labels.
MOST_STATES, MOST_ARROWS, MOST_LABELLED_ARROWS = 120, 400, 120
# A composition or regular expression is drawn as its minimal machine up to this size.
SMALL = 24
LISTED_VALUES, LONGEST_NAME = 16, 48


class _Label(NamedTuple):
    target: int
    text: str
    detail: str = ""
    numbers: Sequence[int] = ()
    lines: Sequence[str] = ()


def _is_generated(design: Design) -> bool:
    """Whether the design's own states would say little: they are parts, positions or one shift register."""
    if isinstance(design.body, Nfa):
        return not design.body.locations
    return not design.has_table


def diagram_of(design: Design, path: str = "", *, as_written: bool = False) -> Diagram:
    is_own, inner = True, partial(diagram_of, as_written=as_written)
    if is_drawn_as_chart(design):
        return chart_diagram(design, inner)
    if _is_generated(design) and not as_written:
        with suppress(LimitError):
            listed = minimize(flatten(design._replace(safety=None), 16 * SMALL).design).design
            if len(listed.table.states) <= SMALL:
                design, is_own = listed, False
    if design.is_composition:
        return _blocks(design.controller)
    body: Table | Nfa
    describe: _NfaStates | _TableStates
    if isinstance(design.body, Nfa):
        body, describe, first = design.body, _NfaStates(design, design.body), 0
    elif design.has_table:
        # In a chart, the root comes before the first row.
        body, describe, first, path = design.table, _TableStates(design), 1, arc_path(path, design.charts[0])
    else:
        return chart_diagram(design, inner, path)
    nodes: dict[int, Node] = {}
    arrows: dict[tuple[int, int], list[_Label]] = {}
    total = len(body.names)
    queue = deque([body.initial, *(range(total) if total <= MOST_STATES else ())])
    while queue and len(nodes) < MOST_STATES and len(arrows) < MOST_ARROWS:
        if (state := queue.popleft()) not in nodes:
            node = describe.node(state)
            lines = [node.lines[0][:LONGEST_NAME], *shortened(node.lines[1:])]
            nodes[state] = node._replace(lines=lines, place=(path, first + state) if is_own else None)
            for label in describe.arrows(state):
                arrows.setdefault((state, label.target), []).append(label)
                queue.append(label.target)
    drawn = [
        _bundled((path, first + ends[0]), *ends, labels)
        for ends, labels in arrows.items()
        if ends[1] in nodes
    ]
    notes = [f"the {len(nodes)} states nearest the start, of {total:,}"] if len(nodes) < total else []
    if len(drawn) > MOST_LABELLED_ARROWS:
        drawn, notes = [arrow._replace(lines=()) for arrow in drawn], [*notes, "too many arrows to label"]
    return Diagram(nodes, drawn, [body.initial], "; ".join(notes))


def _bundled(place: tuple[str, int], source: int, target: int, labels: Sequence[_Label]) -> Arrow:
    arcs = [(*place, number) for label in labels for number in label.numbers]
    detail = in_full(label.detail or label.text for label in labels)
    return Arrow(
        source, target, bundled([label.lines or shortened([label.text]) for label in labels]), detail, arcs
    )


def _blocks(body: Controller) -> Diagram:
    op = body.joined_by
    names = ["inputs", *(item.design.name for item in body.instances), "outputs" if op == "cascade" else op]
    last = len(names) - 1
    links = list(pairwise(range(len(names))))
    if op != "cascade":
        links = [link for part in range(1, last) for link in ((0, part), (part, last))]
    nodes = {number: Node([name]) for number, name in enumerate(names)}
    return Diagram(nodes, [Arrow(*link) for link in links], [0], "the parts of the composition")


def _codes_text(port: Port, ranges: Ranges) -> str:
    def one(code: int) -> str:
        return repr(chr(code)) if port.is_bytes and 32 <= code < 127 else port.show(code)

    if ranges == port.ranges and port.size > 2:
        return "any"
    spans = (
        ",".join(map(one, range(a, b + 1))) if port.symbols or b - a < 2 else f"{one(a)}..{one(b)}"
        for a, b in ranges
    )
    return ",".join(spans)


class _NfaStates:
    def __init__(self, design: Design, nfa: Nfa) -> None:
        self.port, self.nfa = design.inputs[0], nfa

    def node(self, state: int) -> Node:
        return Node([self.nfa.names[state]], state in self.nfa.accepting)

    def arrows(self, state: int) -> Iterator[_Label]:
        labels: dict[int, list[str]] = {}
        for ranges, target in self.nfa.moves[state]:
            labels.setdefault(target, []).append(_codes_text(self.port, ranges))
        for target in self.nfa.epsilon[state]:
            labels.setdefault(target, []).append("ε")
        return (_Label(target, ",".join(texts)) for target, texts in labels.items())


class _TableStates:
    def __init__(self, design: Design) -> None:
        self.design, self.machine = design, design.table
        self.ports = {port.name: port for port in (*design.inputs, *design.outputs)}
        is_narrow = design.inputs and value_count(design.inputs) <= LISTED_VALUES
        self._steps = None
        if self.machine.tabular and design.is_explicit and is_narrow:
            self._steps = table_steps(design, all_values(design.inputs))
        self._words = Words(design)
        # One picture has one notation: outputs stand in all the states, or on all the arrows.
        first = (self.machine.states[index] for index in range(min(len(self.machine.states), MOST_STATES)))
        self._is_moore = all(len(state.assigns) == len(design.outputs) for state in first)

    def _text(self, expr: Expr, port: Port | None = None) -> str:
        return expression_text(expr, self.ports, port, has_times=True)

    def _values(self, assigns: Assignments) -> list[str]:
        def text(name: str, value: Expr) -> str:
            port = self.ports.get(name)
            return (
                port.show(value.value, value.care)
                if port and isinstance(value, Const)
                else self._text(value, port)
            )

        bare = self.machine.tabular and len(self.design.outputs) == 1
        return [
            text(name, value) if bare else f"{name}={text(name, value)}" for name, value in assigns.items()
        ]

    def node(self, index: int) -> Node:
        state = self.machine.states[index]
        if self.design.is_acceptor and (value := state.assigns.get("accept")) and isinstance(value, Const):
            return Node([state.name], bool(value.value))
        values = self._values(state.assigns) if self._is_moore or not self._steps else []
        return Node(
            [state.name, *values], detail=in_full([state.name, state.description, *values], state.location)
        )

    def arrows(self, index: int) -> Iterator[_Label]:
        state = self.machine.states[index]
        if self._steps:
            yield from self._cells(self._steps(index), index)
            return
        is_numbered = not self.machine.tabular and self._words.needs_priorities(
            self.design.charts[0].states[index + 1]
        )
        for number, t in enumerate(state.transitions):
            guard, values = "else" if len(state.transitions) > 1 else "", self._values(t.assigns)
            if t.guard != TRUE:
                guard = typed_at(t.location, "when") or self._text(t.guard)
            if t.target is not None:
                detail = in_full([t.description, guard or "always", *values], t.location)
                text = f"{number + 1}: " * is_numbered + (" ".join(t.description.split()) or guard)
                yield _Label(t.target, text, detail, [number], label_lines(text, values))

    def _cells(self, steps: Sequence[Step], index: int) -> Iterator[_Label]:
        """A table reads best as its own input values."""
        design, cells = self.design, dict[tuple[int, str], dict[str, int]]()
        is_moore = self._is_moore
        for values, step in zip(all_values(design.inputs), steps):
            if step.state:
                outputs = (
                    "" if is_moore else " ".join(shown(design.outputs, step.outputs, step.cares).values())
                )
                cells.setdefault((step.state.leaves[0] - 1, outputs), {})[
                    " ".join(shown(design.inputs, values).values())
                ] = step.arcs[0][2]
        for (target, outputs), numbers in cells.items():
            yield _Label(
                target, ",".join(numbers) + (f" / {outputs}" if outputs else ""), "", list(numbers.values())
            )
