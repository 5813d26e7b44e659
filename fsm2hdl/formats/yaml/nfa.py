"""The body `nfa`, and a `table` whose cells are sets of states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from ...automata.rewrite import unique_names
from ...model import limits
from ...model.errors import Collector, DesignError, counted
from ...model.nfa import Nfa
from ...model.ports import Port, Ranges, merge_ranges
from ..expressions.literals import code_of
from ..nodes import Node, parse_number
from .machines import StateList

EPSILON = ("epsilon", "ε", "λ", "lambda")
NO_STATE = ("-", "∅")


class _Builder:
    def __init__(self, body: Node, what: str, fields: Mapping[str, Node]) -> None:
        self.states, self.fields = StateList(body, what, fields), fields
        limits.NFA_STATES.check(len(self.states.rows), body.location)
        if self.states.accepting is None:
            raise body.error("an nfa needs 'accept', the list of its accepting states")
        self.names = list(self.states.index)
        self.moves: list[list[tuple[Ranges, int]]] = [[] for _ in self.names]
        self.epsilon: list[list[int]] = [[] for _ in self.names]

    def _state(self, name: str) -> int:
        limits.NFA_STATES.check(len(self.names) + 1)
        self.names.append(name)
        self.moves.append([])
        self.epsilon.append([])
        return len(self.names) - 1

    def add(self, source: int, word: Sequence[Ranges], following: Node) -> None:
        """YAML reads the set `{p, q}` as a mapping without values."""
        nodes = (
            [key for key, _ in following.entries("a set")]
            if _is_set(following)
            else following.one_or_more("next states")
        )
        targets = [
            self.states.find(node)
            for node in nodes
            if node.value in self.states.index or node.value not in NO_STATE
        ]
        if targets:
            for codes in word[:-1]:
                step = self._state(f"{self.names[source]}.{len(self.moves[source]) + 1}")
                self.moves[source].append((codes, step))
                source = step
        if word:
            self.moves[source] += [(word[-1], target) for target in targets]
        else:
            self.epsilon[source] += targets

    def nfa(self) -> Nfa:
        given = self.fields["initial"].one_or_more("initial") if "initial" in self.fields else None
        starts = [0] if given is None else list(map(self.states.find, given))
        if len(starts) != 1:
            self.epsilon[self._state("start")] += starts
            starts = [len(self.names) - 1]
        return Nfa(
            tuple(unique_names(self.names)),
            starts[0],
            self.states.accepting or frozenset(),
            tuple(map(tuple, self.moves)),
            tuple(map(tuple, self.epsilon)),
            tuple(key.location for key, _ in self.states.rows),
        )


def _is_set(node: Node) -> bool:
    return node.is_mapping and all(value.is_empty for _, value in node.entries("a set"))


def _entries(row: Node, what: str) -> Iterator[tuple[Node, Node]]:
    """YAML reads `{0, 1: q}` as 0 without a value. A key that has no colon shares the next one's."""
    waiting: list[Node] = []
    for key, value in row.entries(what):
        waiting.append(key)
        after = (
            key.source.line(key.line)[key.column - 1 + len(key.text("")) + 2 * key.quoted :]
            if value.is_empty
            else ":"
        )
        if after.lstrip().startswith(":"):
            yield from ((symbol, value) for symbol in waiting)
            waiting = []
    if waiting:
        raise waiting[0].error(
            f"{waiting[0].value!r} has no next state; for several, write [a, b] after the symbol"
        )


def read_nfa(body: Node, fields: Mapping[str, Node], port: Port) -> Nfa:
    builder, problems = _Builder(body, "the nfa", fields), Collector()
    for number, (key, row) in enumerate(builder.states.rows):
        for label, following in _entries(row, f"state {key.value!r}"):
            with problems.guard():
                for word in _words(port, label):
                    builder.add(number, word, following)
    problems.finish()
    return builder.nfa()


def has_sets(body: Node) -> bool:
    rows = (row for _, row in body.entries("the table") if row.is_list)
    return any(not cell.is_text for row in rows for cell in row.items("a row"))


def read_table_of_sets(body: Node, fields: Mapping[str, Node], port: Port) -> Nfa:
    """One more cell than the input has values holds the empty moves."""
    builder = _Builder(body, "the table", fields)
    limits.LETTERS.check(port.size, body.location)
    words: list[list[Ranges]] = [[((code, code),)] for code in port.codes]
    words.append([])
    for number, (key, row) in enumerate(builder.states.rows):
        cells = row.items(f"row {key.value!r}")
        if len(cells) not in (port.size, port.size + 1):
            raise row.error(
                f"row {key.value!r} has {counted(len(cells), 'cell')}; it needs {port.size}, "
                "or one more for ε"
            )
        for word, cell in zip(words, cells):
            builder.add(number, word, cell)
    return builder.nfa()


def _words(port: Port, node: Node) -> list[list[Ranges]]:
    """A symbol, an empty move, a range such as `a..z`, a word, or a list of those with commas."""
    text = node.text("a symbol")
    if (code := _letter(port, node)) is not None:
        return [[((code, code),)]]
    if text in EPSILON:
        return [[]]
    ends = [_letter(port, node.like(end.strip())) for end in text.split("..", 1)]
    if len(ends) == 2 and ends[0] is not None and ends[1] is not None:
        if ends[0] > ends[1]:
            raise node.error(f"the range {text} is empty")
        return [
            [
                merge_ranges(
                    (max(a, ends[0]), min(b, ends[1]))
                    for a, b in port.ranges
                    if a <= ends[1] and b >= ends[0]
                )
            ]
        ]
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > 1 and all(parts):
        return [word for part in parts for word in _words(port, node.like(part))]
    if port.is_bytes and not parse_number(text) and ".." not in text:
        return [[((byte, byte),) for byte in text.encode("utf-8", "replace")]]
    letters = text.split() if " " in text else list(text)
    if (
        len(letters) < 2
        or (port.size > 10 and not port.symbols)
        or any(_letter(port, node.like(c)) is None for c in letters)
    ):
        letters = text.split("..", 1)  # One of them is at fault.
    return [[((code, code),) for code in (code_of(port, node.like(letter)) for letter in letters)]]


def _letter(port: Port, node: Node) -> int | None:
    """On a port of bytes, a digit is a number and any other character is itself."""
    text = node.text("")
    if port.is_bytes and len(text) == 1 and text.isascii() and not text.isdigit():
        return ord(text)
    with suppress(DesignError):
        return code_of(port, node)
    return None
