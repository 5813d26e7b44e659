"""The diagram of a controller: states inside states, and machines side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ..formats.yaml.spelling import Speller
from ..model.chart import ROOT, Actions, Chart, ChartState, Move
from ..model.design import Design
from ..model.expr import TRUE
from ..model.nesting import arc_path
from ..model.nfa import Nfa
from .diagram import LONGEST_LINE, Arrow, Diagram, Node, in_full, shortened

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
        speller = Speller(design)
        for chart in design.controller.charts:
            self._chart(speller, chart, arc_path(path, chart), parent)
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

    def _chart(self, speller: Speller, chart: Chart, path: str, parent: int | None) -> None:
        shown = sorted(
            sorted(range(len(chart.states)), key=lambda index: len(chart.lineage(index)))[:MOST_STATES]
        )
        self.hidden += len(chart.states) - len(shown)
        numbers: dict[int, Any] = {ROOT: parent}
        if chart.name or chart.states[ROOT].moves:
            numbers[ROOT] = self.add(Node([chart.name], parent=parent))
        for index in shown[1:]:
            state = chart.states[index]
            lines = _assignments(speller, state.actions)
            ends = [
                f"{key}: {text}"
                for key in ("entry", "exit")
                for text in _assignments(speller, getattr(state, key))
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
            for target, moves in bundles.items():
                if numbers[target] is not None:
                    arrow = _arrow(speller, chart.states[index], moves)
                    arcs = [(path, index, number) for number, _ in moves]
                    self.diagram.arrows.append(
                        arrow._replace(source=numbers[index], target=numbers[target], arcs=arcs)
                    )


def is_drawn_as_chart(design: Design) -> bool:
    """The others are tables, NFAs, compositions, and shift registers that the compiler made."""
    if isinstance(design.body, Nfa) or design.is_composition or design.has_table:
        return False
    return not design.charts or design.charts[0].states[1].location is not None


def _assignments(speller: Speller, actions: Actions) -> list[str]:
    return [
        f"{name}={' '.join(value.split())}"
        for group in speller.assignments(actions).values()
        for name, value in group.items()
    ]


def _arrow(speller: Speller, owner: ChartState, moves: Sequence[tuple[int, Move]]) -> Arrow:
    labels, details = [], []
    for _, move in moves:
        parts = [f"after {speller.expression(move.after)}"] if move.after else []
        if move.guard != TRUE:
            parts.append(speller.expression(move.guard))
        labels.append(", ".join(parts) or ("else" if len(owner.moves) > 1 else ""))
        actions = _assignments(speller, move.actions)
        details.append(in_full([move.description, labels[-1] or "always", *actions], move.location))
        if move.description:
            labels[-1] = " ".join(move.description.split())
        elif actions and len(whole := f"{labels[-1]} / {', '.join(actions)}") <= LONGEST_LINE:
            labels[-1] = whole
    return Arrow(
        0, 0, shortened(labels), "\n\n".join(details), is_dashed=all(m.target is None for _, m in moves)
    )


def chart_diagram(design: Design, flat_diagram: Callable[[Design, str], Diagram], path: str = "") -> Diagram:
    """`flat_diagram` draws a design of another kind that is wired in."""
    drawer = _Drawer(flat_diagram)
    drawer.controller(design, path, None)
    return drawer.diagram._replace(
        caption=f"{drawer.hidden:,} more states are not shown" if drawer.hidden else ""
    )
