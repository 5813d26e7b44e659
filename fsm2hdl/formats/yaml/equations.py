"""The body `equations`: an acceptor as its state equations, in the textbook's syntax.

In `A: 0A + 1B + λ`, a state stands for the words that lead from it to acceptance. With `accept`, the states
come first in their terms, as in `A: A0 + B1 + λ`. Each then stands for the words that lead to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...automata.languages.patterns import EMPTY_WORD, Pattern
from ...generators.thompson import nfa_of_paths
from ...model.errors import DesignError
from ...model.nfa import Nfa
from ...model.ports import Port
from ..expressions.regex import parse_regex
from ..nodes import Node
from .machines import StateList


def _terms(node: Node) -> Iterator[Node]:
    text, depth, start = node.name("an equation") + "+", 0, 0
    for position, char in enumerate(text):
        depth += (char in "([<") - (char in ")]>")
        if char in "+|∪" and (depth <= 0 or position == len(text) - 1):
            term = text[start:position]
            yield node.like(term.strip(), node.quoted + start + len(term) - len(term.lstrip()))
            start = position + 1


def _split(term: Node, states: StateList, port: Port, *, state_first: bool) -> tuple[int | None, Pattern]:
    text = term.name("a term of the equation")
    parts = (
        (text[:size], text[size:]) if state_first else (text[-size:], text[:-size])
        for size in range(len(text), 0, -1)
    )
    name, rest = next((part for part in parts if part[0] in states.index), ("", text))
    try:
        pattern = parse_regex(rest, port, term.location, textbook=True) if rest.strip() else EMPTY_WORD
    except DesignError as error:
        if not any(other in rest for other in states.index):
            raise
        rule = (
            "with 'accept', a state comes first in its term"
            if state_first
            else "a state comes last in its term; if all come first, add 'accept'"
        )
        raise term.error(f"cannot read the term {text!r}: {rule}") from error
    return states.index.get(name), pattern


def read_equations(body: Node, fields: Mapping[str, Node], port: Port) -> Nfa:
    states, paths = StateList(body, "the equations", fields), list[tuple[int | None, Pattern, int | None]]()
    accepting = states.accepting
    if accepting is not None and "initial" in fields:
        raise fields["initial"].error("with 'accept', the λ in an equation marks the initial state")
    symbols = {name for name, _ in port.symbols} or set("0123456789")
    for number, (key, equation) in enumerate(states.rows):
        if port.is_bytes or symbols.issuperset(key.text("")) or key.value in symbols:
            raise key.error(
                f"{key.value!r} could be a state or symbols of {port.name!r}; give the state another name"
            )
        for term in _terms(equation):
            other, pattern = _split(term, states, port, state_first=accepting is not None)
            paths.append((number, pattern, other) if accepting is None else (other, pattern, number))
    initial = states.initial if accepting is None else None
    return nfa_of_paths(list(states.index), paths, initial, accepting or frozenset())._replace(
        locations=tuple(key.location for key, _ in states.rows)
    )
