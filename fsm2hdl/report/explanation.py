"""The steps of minimization as a course would write them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..automata.alphabet import letters_of
from ..automata.compare import distinguishing_word
from ..automata.flatten import Flat
from ..automata.graph import graph_of
from ..automata.minimize.controllers import MinimizedController
from ..automata.minimize.explain import MOST_STATES, explain, explain_subsets
from ..automata.minimize.reduce import Minimized
from ..model.design import Design
from ..model.errors import DesignError, LimitError
from ..model.expression_text import expression_text
from ..model.machine import Machine
from ..model.ports import value_count
from ..model.reference import MachineModel
from .tables import printable, shown, spelled, table, word_text

MOST_COLUMNS = 16


def explanation(
    design: Design,
    result: Minimized | MinimizedController,
    flat: Flat | None,
    *,
    keep_unreachable: bool = False,
) -> dict[str, Any]:
    if isinstance(result, MinimizedController):
        return _controller_steps(result)
    steps = (explain_subsets(design, flat) if flat else {}) | explain(
        result, keep_unreachable=keep_unreachable
    )
    if "subsets" in steps:
        steps["letters"] = _headings(design)
    if result.states_after <= MOST_STATES and result.design.is_explicit:
        steps |= _reduced_table(result.design)
    return steps


def _controller_steps(result: MinimizedController) -> dict[str, Any]:
    unreachable, classes = [], dict[str, list[str]]()
    for number, chart in enumerate(result.source.controller.charts):
        prefix = f"{chart.name}." if chart.name else ""
        unreachable += [
            prefix + s.name for i, s in enumerate(chart.states) if i not in result.numbers[number]
        ]
        classes |= {prefix + members[0]: members for members in result.members(number).values()}
    return {"unreachable": unreachable, "classes": classes}


def separation(design: Design, first: str, second: str) -> dict[str, Any]:
    """A shortest input after which two states have given different outputs; None if there is none."""
    graph = graph_of(design, listed=True) if isinstance(design.body, Machine) else None
    if graph is None or graph.data is not None:
        raise DesignError(
            "states with registers or timers have no fixed behaviour to compare; add --flatten",
            design.location,
        )
    word = distinguishing_word(graph, design.state_index(first), design.state_index(second))
    return {"states": [first, second], "input": None if word is None else spelled(design.inputs, word)}


def _headings(design: Design) -> list[str]:
    ports = {port.name: port for port in design.inputs}
    letters = letters_of(design)
    if len(letters) == value_count(design.inputs):
        return spelled(design.inputs, (letter.sample for letter in letters))
    return [expression_text(letter.guard, ports) for letter in letters]


def _reduced_table(design: Design) -> dict[str, Any]:
    try:
        letters = letters_of(design)
    except LimitError:
        return {}
    if len(letters) > MOST_COLUMNS:
        return {}
    model, names = MachineModel(design, ""), design.machine.names
    rows = {}
    for index, name in enumerate(names):
        steps = (model.step((index, 0, ()), letter.sample) for letter in letters)
        rows[name] = [
            (names[step.state[0]] if step.state else "-")
            + "/"
            + " ".join(shown(design.outputs, step.outputs, step.cares).values())
            for step in steps
        ]
    return {"reduced_table": {"inputs": _headings(design), "rows": rows}}


def _set(names: Sequence[str]) -> str:
    return "{" + printable(" ".join(names)) + "}"


def explanation_text(steps: dict[str, Any]) -> str:
    return "\n\n".join(f"{title}\n{body}" for title, body in sections(steps))


def sections(steps: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "subsets" in steps:
        yield (
            "Epsilon closures",
            table(["state", "closure"], ((name, _set(c)) for name, c in steps["epsilon_closures"].items())),
        )
        rows = (
            (r["state"], _set(r["members"]), *r["next"], "yes" if r["accept"] else "")
            for r in steps["subsets"]
        )
        yield "Subset construction", table(["state", "NFA states", *steps["letters"], "accept"], rows)
    if "unreachable" in steps:
        yield "Unreachable states", printable(" ".join(steps["unreachable"])) or "none"
    if "partitions" in steps:
        lines = [f"P{k} = {' '.join(map(_set, blocks))}" for k, blocks in enumerate(steps["partitions"], 1)]
        yield "Partitions (Pk groups the states that no input of length k tells apart)", "\n".join(lines)
    if "merger_table" in steps:
        yield from _merger_sections(steps)
    if "classes" in steps:
        title = "Closed cover" if "merger_table" in steps else "Classes"
        yield (
            title,
            "\n".join(f"{printable(name)} = {_set(members)}" for name, members in steps["classes"].items()),
        )
    if reduced := steps.get("reduced_table"):
        yield (
            "Reduced table",
            table(["state", *reduced["inputs"]], ((name, *cells) for name, cells in reduced["rows"].items())),
        )
    if apart := steps.get("distinguishing"):
        answer = "no input tells them apart" if apart["input"] is None else word_text(apart["input"])
        yield printable(f"Shortest input that tells {' from '.join(apart['states'])}"), answer
    if "omitted" in steps:
        yield "Note", steps["omitted"]


def _merger_sections(steps: dict[str, Any]) -> Iterator[tuple[str, str]]:
    cells = {tuple(cell["pair"]): cell for cell in steps["merger_table"]}
    names = list(dict.fromkeys(name for pair in cells for name in pair))
    glue = "" if all(len(name) == 1 for name in names) else "-"

    def pairs(items: Sequence[Sequence[str]]) -> str:
        return printable(" ".join(glue.join(pair) for pair in items))

    def staircase(crossed_out: bool) -> str:
        def text(cell: dict[str, Any] | None) -> str:
            if cell is None:
                return ""
            return (
                "X"
                if cell["outputs_clash"] or (crossed_out and not cell["compatible"])
                else pairs(cell["implied"]) or "ok"
            )

        return table(
            ["", *names[:-1]],
            ([row, *(text(cells.get((column, row))) for column in names[:-1])] for row in names[1:]),
        )

    if cells:
        yield "Merger table (X: the outputs clash; otherwise the implied pairs)", staircase(False)
        yield "After crossing out each pair that implies a crossed pair", staircase(True)
    yield "Compatible pairs", pairs(steps["compatible_pairs"]) or "none"
    yield "Maximal compatibles", " ".join(map(_set, steps["maximal_compatibles"]))
