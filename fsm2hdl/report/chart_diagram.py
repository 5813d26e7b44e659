"""The diagram of a controller: states inside states, and machines side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..model.chart import ROOT, Chart, ChartState, Move
from ..model.design import Design
from ..model.nesting import arc_path
from ..model.nfa import Nfa
from .diagram import Arrow, Diagram, Node, bundled, in_full, shortened
from .transition_labels import Words

# Past this many states, only the outer levels are drawn.
MOST_STATES = 150


class _Drawer:
    def __init__(self, flat_diagram: Callable[[Design, str], Diagram]) -> None:
        self.diagram, self.flat_diagram = Diagram({}, [], []), flat_diagram
        self.hidden = 0

    def add(self, node: Node) -> int:
        self.diagram.nodes[len(self.diagram.nodes)] = node
        return len(self.diagram.nodes) - 1

    def controller(self, design: Design, path: str, parent: int | None) -> None:
        words = Words(design)
        for chart in design.controller.charts:
            self.chart(words, chart, arc_path(path, chart), parent)
        for item in design.controller.instances:
            box, inner = (
                self.add(Node([f"{item.name}: {item.design.name}"], parent=parent)),
                f"{path}{item.name}.",
            )
            if is_drawn_as_chart(item.design):
                self.controller(item.design, inner, box)
            else:
                self._embed(self.flat_diagram(item.design, inner), box)

    def _embed(self, diagram: Diagram, box: int) -> None:
        numbers = {key: self.add(node._replace(parent=box)) for key, node in diagram.nodes.items()}
        self.diagram.arrows.extend(
            a._replace(source=numbers[a.source], target=numbers[a.target]) for a in diagram.arrows
        )
        self.diagram.initials.extend(numbers[key] for key in diagram.initials)

    def chart(self, words: Words, chart: Chart, path: str, parent: int | None) -> None:
        shown = sorted(
            sorted(range(len(chart.states)), key=lambda index: len(chart.lineage(index)))[:MOST_STATES]
        )
        self.hidden += len(chart.states) - len(shown)
        numbers: dict[int, Any] = {ROOT: parent}
        if chart.name or chart.states[ROOT].moves:
            numbers[ROOT] = self.add(Node([chart.name], parent=parent))
        for index in shown[1:]:
            state = chart.states[index]
            lines = words.assignments(state.actions)
            ends = [
                f"{key}: {text}"
                for key in ("entry", "exit")
                for text in words.assignments(getattr(state, key))
            ]
            detail = in_full([state.name, state.description, *lines, *ends], state.location)
            numbers[index] = self.add(
                Node([state.name, *shortened(lines)], False, numbers[state.parent], detail, (path, index))
            )
        starts = (chart.states[index].initial for index in shown if chart.states[index].children)
        self.diagram.initials.extend(numbers[index] for index in starts if index in numbers)
        for index in shown:
            bundles: dict[int, list[tuple[int, Move]]] = {}
            for number, move in enumerate(chart.states[index].moves):
                way = chart.lineage(index if move.target is None else move.target)
                if not move.is_open and (drawn := [state for state in way if state in numbers]):
                    bundles.setdefault(drawn[-1], []).append((number, move))
            labels = words.labels(chart.states[index])
            for target, moves in bundles.items():
                if numbers[target] is not None:
                    arrow = _arrow(words, chart.states[index], moves, labels)
                    arcs = [(path, index, number) for number, _ in moves]
                    self.diagram.arrows.append(
                        arrow._replace(source=numbers[index], target=numbers[target], arcs=arcs)
                    )


def is_drawn_as_chart(design: Design) -> bool:
    """The others are tables, NFAs, compositions, and shift registers that the compiler made."""
    if isinstance(design.body, Nfa) or design.is_composition or design.has_table:
        return False
    return not design.charts or design.charts[0].states[1].location is not None


def _arrow(
    words: Words, owner: ChartState, moves: Sequence[tuple[int, Move]], labels: Sequence[list[str]]
) -> Arrow:
    lines = bundled([labels[number] for number, _ in moves])
    details = [
        in_full(
            [move.description, words.guard(owner, move) or "always", *words.assignments(move.actions)],
            move.location,
        )
        for _, move in moves
    ]
    return Arrow(0, 0, lines, "\n\n".join(details), is_dashed=all(move.target is None for _, move in moves))


def chart_diagram(design: Design, flat_diagram: Callable[[Design, str], Diagram], path: str = "") -> Diagram:
    """`flat_diagram` draws a design of another kind that is wired in."""
    drawer = _Drawer(flat_diagram)
    drawer.controller(design, path, None)
    return drawer.diagram._replace(
        caption=f"{drawer.hidden:,} more states are not shown" if drawer.hidden else ""
    )


def diagram_of_chart(design: Design, chart: Chart) -> Diagram:
    """One of a controller's machines alone."""
    drawer = _Drawer(lambda *_: Diagram({}, [], []))
    drawer.chart(Words(design), chart._replace(name=""), "", None)
    return drawer.diagram
