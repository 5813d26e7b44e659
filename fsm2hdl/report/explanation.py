"""The steps of minimization as a course would write them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..automata.alphabet import letters_of
from ..automata.compare import distinguishing_word
from ..automata.convert import is_moore, is_written_as_moore
from ..automata.flatten import Flat
from ..automata.graph import graph_of
from ..automata.minimize.explain import MOST_STATES, explain, explain_subsets
from ..automata.minimize.result import Minimized
from ..automata.subsets import set_text
from ..automata.tabulate import tabulated
from ..model.design import Design
from ..model.errors import DesignError, LimitError
from ..model.expr import keys_read
from ..model.expression_text import expression_text
from ..model.nfa import Nfa
from ..model.ports import value_count
from ..model.reference import table_steps
from .diagram import Arrow, Diagram, Node
from .tables import printable, shown, spelled, table, word_text

MOST_COLUMNS, MOST_DRAWN_PAIRS = 16, 120
COMPATIBILITY_TITLE = (
    "Compatibility graph (an arrow leads from a compatible pair to each pair that it implies)"
)


def explanation(
    design: Design,
    result: Minimized,
    flat: Flat | None,
    *,
    keep_unreachable: bool = False,
) -> dict[str, Any]:
    steps = (explain_subsets(design, flat) if flat else {}) | explain(
        result, keep_unreachable=keep_unreachable
    )
    if "subsets" in steps:
        steps["letters"] = _headings(design)
        steps["nfa"] = _nfa_rows(design)
    if result.states_after <= MOST_STATES and (table := tabulated(result.design)):
        steps |= _reduced_table(table, _is_moore(tabulated(result.source) or table))
    return steps


def _nfa_rows(design: Design) -> list[dict[str, Any]]:
    nfa, codes = design.body, [letter.sample[0] for letter in letters_of(design)]
    assert isinstance(nfa, Nfa)

    def targets(state: int, code: int) -> list[str]:
        moves = nfa.moves[state]
        return [
            nfa.names[to]
            for to in sorted({to for ranges, to in moves if any(a <= code <= b for a, b in ranges)})
        ]

    return [
        {
            "state": name,
            "initial": state == nfa.initial,
            "accept": state in nfa.accepting,
            "next": [targets(state, code) for code in codes],
            "epsilon": [nfa.names[target] for target in sorted(set(nfa.epsilon[state]))],
        }
        for state, name in enumerate(nfa.names)
    ]


def separation(design: Design, first: str, second: str) -> dict[str, Any]:
    """A shortest input after which two states have given different outputs; None if there is none.

    A Moore machine shows its output before the last input, which therefore is no part of the answer.
    """
    table = tabulated(design)
    if table is None:
        raise DesignError(
            "states with registers or timers have no fixed behaviour to compare; add --flatten",
            design.location,
        )
    graph = graph_of(table)
    word = distinguishing_word(graph, table.state_index(first), table.state_index(second))
    if word and (is_moore(graph) if design.is_acceptor else is_written_as_moore(graph)):
        word.pop()
    return {"states": [first, second], "input": None if word is None else spelled(design.inputs, word)}


def _headings(design: Design) -> list[str]:
    ports = {port.name: port for port in design.inputs}
    letters = letters_of(design)
    if len(letters) == value_count(design.inputs):
        return spelled(design.inputs, (letter.sample for letter in letters))
    return [expression_text(letter.guard, ports) for letter in letters]


def _is_moore(design: Design) -> bool:
    states = design.table.states
    return (
        len(states) <= MOST_STATES
        and not any(t.assigns for state in states for t in state.transitions)
        and not any(keys_read(state.assigns.values()) for state in states)
        and not keys_read(port.default for port in design.outputs)
    )


def _reduced_table(design: Design, was_moore: bool) -> dict[str, Any]:
    """The cells of `rows` are next/output. A Moore machine also has the two apart."""
    try:
        letters = letters_of(design)
    except LimitError:
        return {}
    if len(letters) > MOST_COLUMNS:
        return {}
    steps_of, names = table_steps(design, [letter.sample for letter in letters]), design.table.names
    following, outputs = {}, {}
    for index, name in enumerate(names):
        steps = steps_of(index)
        following[name] = [names[step.state.leaves[0] - 1] if step.state else "-" for step in steps]
        outputs[name] = [" ".join(shown(design.outputs, step.outputs, step.cares).values()) for step in steps]
    rows = {name: [f"{to}/{text}" for to, text in zip(following[name], outputs[name])] for name in names}
    reduced: dict[str, Any] = {"inputs": _headings(design), "rows": rows}
    if was_moore and all(len(set(texts)) == 1 for texts in outputs.values()):
        reduced |= {"next": following, "outputs": {name: texts[0] for name, texts in outputs.items()}}
        reduced["output_names"] = [port.name for port in design.outputs]
    return {"reduced_table": reduced}


def _set(names: Sequence[str]) -> str:
    return "{" + printable(" ".join(names)) + "}"


def explanation_text(steps: dict[str, Any]) -> str:
    return "\n\n".join(f"{title}\n{body}" for title, body in sections(steps))


def sections(steps: dict[str, Any]) -> Iterator[tuple[str, str]]:
    sets = {row["state"]: set_text(row["members"]) for row in steps.get("subsets", ())}
    if sets:
        yield from _subset_sections(steps, sets)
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
        yield "Reduced table", _reduced_text(reduced, sets)
    if apart := steps.get("distinguishing"):
        answer = "no input tells them apart" if apart["input"] is None else word_text(apart["input"])
        yield printable(f"Shortest input that tells {' from '.join(apart['states'])}"), answer
    if "omitted" in steps:
        yield "Note", steps["omitted"]


def _subset_sections(steps: dict[str, Any], sets: dict[str, str]) -> Iterator[tuple[str, str]]:
    moves = (
        [
            ("-> " if row["initial"] else "") + ("*" if row["accept"] else "") + row["state"],
            *(set_text(targets) if targets else "-" for targets in (*row["next"], row["epsilon"])),
        ]
        for row in steps["nfa"]
    )
    yield (
        "The NFA (-> initial, * accepting, ε the empty moves)",
        table(["state", *steps["letters"], "ε"], moves),
    )
    closures = ((name, set_text(members)) for name, members in steps["epsilon_closures"].items())
    yield "Epsilon closures", table(["state", "closure"], closures)
    rows = (
        (row["state"], sets[row["state"]], *map(sets.get, row["next"]), "yes" if row["accept"] else "")
        for row in steps["subsets"]
    )
    yield "Subset construction", table(["name", "state", *steps["letters"], "accept"], rows)


def _reduced_text(reduced: dict[str, Any], sets: dict[str, str]) -> str:
    """A class of subsets goes by the set of its first member."""
    if "next" not in reduced:
        return table(
            ["state", *reduced["inputs"]], ((name, *cells) for name, cells in reduced["rows"].items())
        )
    rows = (
        (*(sets.get(state, state) for state in (name, *following)), reduced["outputs"][name])
        for name, following in reduced["next"].items()
    )
    return table(["state", *reduced["inputs"], " ".join(reduced["output_names"])], rows)


def compatibility_diagram(steps: dict[str, Any]) -> Diagram:
    """A node for each compatible pair, with an arrow to each pair that it implies."""
    cells = steps["compatibility_graph"][:MOST_DRAWN_PAIRS]
    numbers = {tuple(cell["pair"]): number for number, cell in enumerate(cells)}
    arrows = [
        Arrow(number, numbers[tuple(pair)])
        for number, cell in enumerate(cells)
        for pair in cell["implies"]
        if tuple(pair) in numbers
    ]
    caption = f"the first {len(cells)} pairs" if len(cells) < len(steps["compatibility_graph"]) else ""
    return Diagram({number: Node([", ".join(pair)]) for pair, number in numbers.items()}, arrows, [], caption)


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
    if graph := steps["compatibility_graph"]:
        lines = (pairs([c["pair"]]) + (f" -> {pairs(c['implies'])}" if c["implies"] else "") for c in graph)
        yield COMPATIBILITY_TITLE, "\n".join(lines)
    yield "Maximal compatibles", " ".join(map(_set, steps["maximal_compatibles"]))
