"""JFLAP's finite automata, Mealy machines and Moore machines."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ..automata.rewrite import unique_names
from ..model import limits
from ..model.design import Design
from ..model.errors import DesignError, Location, Source
from .labels.machine import design_of
from .labels.sketch import Arrow, Sketch
from .nodes import Node
from .xml import scan

OTHER_KINDS = {
    "pda": "a pushdown automaton",
    "turing": "a Turing machine",
    "turingbb": "a Turing machine of building blocks",
    "grammar": "a grammar",
    "re": "a regular expression",
    "lsystem": "an L-system",
    "pumping lemma": "a pumping lemma",
}
KNOWN = {
    "x",
    "y",
    "id",
    "name",
    "label",
    "initial",
    "final",
    "output",
    "from",
    "to",
    "read",
    "transout",
    "controlx",
    "controly",
    "",
}

# A state or a transition: its attributes and its children by name, and itself under the empty name.
Element = dict[str, Node]


def _elements(source: Source) -> tuple[Node, list[Element], list[Element]]:
    kind, found = Node("", source, 1, 1), {"state": list[Element](), "transition": list[Element]()}

    def on_element(path: list[str], attributes: Mapping[str, str], at: Location) -> None:
        here = Node("", source, at.line, at.column)
        if path[1:] == ["type"]:
            kind.line, kind.column = at.line, at.column
        elif path[-1] in found:
            found[path[-1]].append({"": here} | {name: here.like(text) for name, text in attributes.items()})
        elif len(path) > 1 and path[-2] in found:
            found[path[-2]][-1][path[-1]] = here

    def on_text(path: list[str], text: str) -> None:
        if path[1:] == ["type"]:
            kind.value = kind.text("") + text.strip().lower()
        elif len(path) > 1 and path[-2] in found and path[-1] not in found:
            node = found[path[-2]][-1][path[-1]]
            node.value = node.text("") + text
            limits.LABEL_LENGTH.check(len(node.value), node.location)

    limits.TABLE_BYTES.check(len(source.text), source.at())
    # The text is already decoded, and a declaration must not follow an empty line.
    scan(source, re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", source.text), on_element, on_text)
    return kind, found["state"], found["transition"]


def _child(element: Element, name: str) -> Node:
    node = element.get(name, element[""])
    return node.like(node.text("").strip() or node.text("")[:1].strip("\n\t\r"))


def read_jflap(source: Source, *_: object) -> Design:
    kind, states, transitions = _elements(source)
    if kind.value not in ("fa", "mealy", "moore"):
        what = (
            OTHER_KINDS.get(kind.text(""), f"of the type {kind.value!r}")
            if kind.value
            else "not from JFLAP: it has no <type>"
        )
        raise kind.error(
            f"this file is {what}; only finite automata, Mealy machines and Moore machines can be read"
        )
    if not transitions:
        raise DesignError("this automaton has no transitions", source.at())
    sketch = Sketch(source, is_drawing=True)
    names = [_child(state, "name").text("") or f"q{_child(state, 'id').value}" for state in states]
    sketch.states = [state[""].like(name) for state, name in zip(states, unique_names(names))]
    index = {_child(state, "id").text(""): number for number, state in enumerate(states)}
    if len(index) < len(states):
        raise DesignError("two states have the same id", source.at())
    sketch.initial = [number for number, state in enumerate(states) if "initial" in state]
    if not sketch.initial:
        raise DesignError("no state is the initial one; mark one in JFLAP", source.at())
    sketch.left_out += (
        f"<{name}>" for element in (*states, *transitions) for name in element if name not in KNOWN
    )
    if kind.value == "fa":
        sketch.accepting = {number for number, state in enumerate(states) if "final" in state}
        if not sketch.accepting:
            raise kind.error(
                "this automaton has no final state, so it has no output; mark one, "
                "or draw a Mealy or Moore machine"
            )
    elif kind.value == "moore":
        sketch.moore = {number: {"y": _child(state, "output")} for number, state in enumerate(states)}
    for transition in transitions:
        ends = [_child(transition, side) for side in ("from", "to")]
        if stray := next((end for end in ends if end.value not in index), None):
            raise stray.error(f"no state has the id {stray.value!r}")
        read, (first, last) = _child(transition, "read"), (index[end.text("")] for end in ends)
        if kind.value == "fa":
            _add_word(sketch, first, last, read)
            continue
        if not read.value:
            raise read.error(
                "this transition reads nothing, and a clocked machine takes an input in every step"
            )
        outputs = {"y": _child(transition, "transout")} if kind.value == "mealy" else {}
        sketch.arrows.append(Arrow(first, last, {"x": read}, outputs, read))
    sketch.states = [
        node.like(name)
        for node, name in zip(sketch.states, unique_names([n.text("") for n in sketch.states]))
    ]
    sketch.arrows.sort(
        key=lambda arrow: arrow.inputs["x"].text("")
    )  # The alphabet is numbered in this order.
    return design_of(sketch)


def _add_word(sketch: Sketch, first: int, last: int, read: Node) -> None:
    """JFLAP reads a longer label letter by letter."""
    text = read.text("")
    letters = list(text) or ["ε"]
    if re.fullmatch(r"\[\w-\w\]", text):
        letters = [text]
    elif re.fullmatch(r"\S(\s*,\s*\S)+", text):
        sketch.warn(
            read, f"{text!r} is read as a choice of letters, although JFLAP itself would read it as one word"
        )
        letters = [text]
    elif len(text) > 1:
        sketch.warn(read, f"{text!r} is read as {len(text)} letters in a row, as JFLAP does")
    for place, letter in enumerate(letters, 1):
        target = last
        if place < len(letters):
            target = len(sketch.states)
            limits.NFA_STATES.check(target, read.location)
            sketch.states.append(read.like(f"{sketch.states[first].value}.{letter}"))
        sketch.arrows.append(Arrow(first, target, {"x": read.like(letter)}, {}, read))
        first = target
