"""KISS2, the table format of the MCNC benchmarks and of SIS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ...automata.convert import listed_graph
from ...automata.graph import NOWHERE
from ...automata.minimize.tables import ARRAY_STATES
from ...automata.rewrite import unique_names
from ...lazy import lazy_import
from ...logic.cover import cube_fields, irredundant_cover, matches
from ...model import limits
from ...model.bits import mask, set_bits
from ...model.builders import all_of
from ...model.design import Design
from ...model.errors import Collector, DesignError, Location, Source
from ...model.expr import TRUE, UNSPECIFIED, Expr
from ...model.ports import Port, cube_text, parse_cube, widths
from ...model.table import Row, Table, Transition
from ..nodes import Node
from ..options import options_of
from .header import Header

if TYPE_CHECKING:
    from . import arrays
else:
    arrays = lazy_import(".arrays", __package__)

ANY_STATE = ("*", "-")


class _Row(NamedTuple):
    value: int
    care: int
    target: str | None
    out: int
    out_care: int
    location: Location


def _words(source: Source, number: int, line: str) -> list[Node]:
    return [Node(m[0], source, number, m.start() + 1) for m in re.finditer(r"\S+", line.partition("#")[0])]


def _lines(source: Source) -> Iterator[tuple[int, list[Node]]]:
    """The words of each line, with where it starts. A backslash continues a directive."""
    words: list[Node] = []
    for number, match in enumerate(re.finditer(r".*\n?", source.text), 1):
        words += _words(source, number, match[0])
        if words and words[-1].value == "\\" and words[0].text("").startswith("."):
            words.pop()
        elif words:
            yield match.start(), words
            words = []


def read_kiss2(source: Source, parameters: Mapping[str, int], *_: object) -> Design:
    return read_table(source, port_names=options_of(parameters).port_names)


def read_table(source: Source, *, port_names: bool) -> Design:
    header, problems = Header(source, port_names), Collector()
    order: dict[str, Location] = {}
    rows: list[tuple[str, _Row]] = []
    inputs: list[Port] = []
    outputs: list[Port] = []
    for start, words in _lines(source):
        if words[0].text("").startswith("."):
            header.take(words)
            continue
        if not outputs:
            inputs, outputs = (header.ports(directive, words[0].location) for directive in (".i", ".o"))
            if large := _read_large(header, start, inputs, outputs):
                return large
        with problems.guard():
            rows.append(_read_row(words, sum(widths(inputs)), sum(widths(outputs)), order))
    problems.finish()
    if not order:
        raise DesignError("the file has no rows that name a state", source.at())
    limits.STATES.check(len(order), source.at())
    machine = Table(list(_states(order, rows, inputs, outputs)), header.reset(list(order)), tabular=True)
    return header.design(machine, inputs, outputs, len(rows))


def _read_large(header: Header, start: int, inputs: Sequence[Port], outputs: Sequence[Port]) -> Design | None:
    if len(inputs) != 1 or len(outputs) != 1 or header.source.text.count("\n") < 2 * ARRAY_STATES:
        return None
    reset = header.values.get(".r")
    machine = arrays.read_dense_rows(
        header.source.text[start:], inputs[0], outputs[0], reset.text("") if reset else None
    )
    return machine and header.design(machine, inputs, outputs, len(machine.states) * inputs[0].size)


def _fields(ports: Sequence[Port], value: int, care: int) -> Iterator[tuple[Port, int, int]]:
    low = sum(widths(ports))
    for port in ports:
        low -= port.width
        yield port, value >> low & mask(port.width), care >> low & mask(port.width)


def _read_row(
    words: list[Node], input_bits: int, output_bits: int, order: dict[str, Location]
) -> tuple[str, _Row]:
    first = words[0]
    if not input_bits:
        words = [first.like(""), *words]
    if len(words) != 4:
        raise first.error(f"a row has four fields (input, state, next state, output), not {len(words)}")
    cube, state, target, outputs = (word.text("") for word in words)
    for node, text, bits, kind in (
        (words[0], cube, input_bits, "input"),
        (words[3], outputs, output_bits, "output"),
    ):
        if len(text) != bits or text.strip("01-"):
            raise node.error(
                f"the {kind} {text!r} must be {bits} characters of 0, 1 and -, as .{kind[0]} says"
            )
    for node, name in ((words[1], state), (words[2], target)):
        if name not in ANY_STATE:
            order.setdefault(name, node.location)
    return state, _Row(
        *parse_cube(cube), None if target in ANY_STATE else target, *parse_cube(outputs), first.location
    )


def _states(
    order: dict[str, Location],
    rows: Sequence[tuple[str, _Row]],
    inputs: Sequence[Port],
    outputs: Sequence[Port],
) -> Iterator[Row]:
    index = {name: number for number, name in enumerate(order)}
    own: dict[str, list[_Row]] = {name: [] for name in order}
    for state, row in rows:
        sources = order if state in ANY_STATE else (state,)
        for name in sources:
            own[name].append(row)

    @cache
    def guard(*cube: int) -> Expr:
        tests = [
            matches(port, cube_text(value, care, port.width))
            for port, value, care in _fields(inputs, *cube)
            if care
        ]
        return tests[0] if len(tests) == 1 else all_of(tests)

    @cache
    def assigns(*cube: int) -> dict[str, Expr]:
        return {port.name: port.constant(value, care) for port, value, care in _fields(outputs, *cube)}

    uncovered = Transition(TRUE, None, {port.name: UNSPECIFIED for port in outputs})
    for name, location in order.items():
        transitions = [
            Transition(
                guard(r.value, r.care),
                index[r.target] if r.target else None,
                assigns(r.out, r.out_care),
                r.location,
            )
            for r in _resolved(name, own[name])
        ]
        yield Row(name, {}, (*transitions, uncovered), own[name][0].location if own[name] else location)


def _resolved(state: str, rows: Sequence[_Row]) -> list[_Row]:
    """Rows in which any two that overlap say exactly the same, so that their order does not matter."""
    if len({row.care for row in rows}) == 1 and len({row.value for row in rows}) == len(rows):
        return list(rows)
    done: list[_Row] = []
    for position, row in enumerate(rows):
        met = [old for old in done if _meet(old, row) and old[2:5] != row[2:5]]
        if not met:
            done.append(row)
            continue
        _check_agreement(state, row, rows[:position])
        done = [old for old in done if old not in met]
        rest = [row]
        for old in met:
            merged = (
                old.value | row.value,
                old.care | row.care,
                old.target or row.target,
                old.out | row.out,
                old.out_care | row.out_care,
            )
            done += [*_without(old, row), _Row(*merged, old.location)]
            rest = [piece for part in rest for piece in _without(part, old)]
            limits.CUBES.check(len(done) + len(rest), row.location)
        done += rest
    return done


def _meet(a: _Row, b: _Row) -> bool:
    return not (a.value ^ b.value) & a.care & b.care


def _check_agreement(state: str, row: _Row, earlier: Sequence[_Row]) -> None:
    for old in (old for old in earlier if _meet(old, row)):
        targets_differ = old.target and row.target and old.target != row.target
        if targets_differ or (old.out ^ row.out) & old.out_care & row.out_care:
            what = f"go to {old.target!r} and {row.target!r}" if targets_differ else "give different outputs"
            raise DesignError(
                f"line {old.location.line} and line {row.location.line} overlap in state {state!r} but "
                f"{what}",
                row.location,
            )


def _without(row: _Row, removed: _Row) -> Iterator[_Row]:
    if not _meet(row, removed):
        yield row
        return
    for bit in (1 << position for position in set_bits(removed.care & ~row.care)):
        yield row._replace(value=row.value | bit & ~removed.value, care=row.care | bit)
        row = row._replace(value=row.value | bit & removed.value, care=row.care | bit)


def write_kiss2(design: Design) -> str:
    """Ports are laid side by side, the first leftmost."""
    if design.clocking.enable:
        raise DesignError(f"KISS2 cannot hold the enable of {design.name}", design.location)
    graph = listed_graph(design)
    machine, bits = graph.design.table, sum(widths(design.outputs))
    names = unique_names([re.sub(r"[\s#]|^[*.-]", "_", name) for name in machine.names])
    cubes = cache(
        lambda guard: [
            "".join(cube_fields(graph.space, cube, design.inputs))
            for cube in irredundant_cover(graph.space, guard, guard)
        ]
    )
    rows = []
    for name, edges in zip(names, graph.edges):
        for guard, target, value, care in [e for e in edges if e.target != NOWHERE or e.care] or edges:
            tail = (
                f"{name} {'*' if target == NOWHERE else names[target]} "
                f"{cube_text(value, care & mask(bits), bits)}"
            )
            rows += [f"{cube} {tail}".lstrip() for cube in cubes(guard)]
    head = [
        f".i {sum(widths(design.inputs))}",
        f".o {bits}",
        f".p {len(rows)}",
        f".s {len(names)}",
        f".r {names[machine.initial]}",
    ]
    return "\n".join([*head, *rows, ".e", ""])
