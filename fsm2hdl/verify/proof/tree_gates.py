"""The RTL tree as the cells that Yosys would make of its text, so that a proof of it needs no outside tool.

Each assignment becomes a multiplexer between its value and whatever was assigned before, under the
conditions that lead to it. Each operator becomes one cell of its own width.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...model.errors import VerificationError
from ...model.expr import (
    RESET,
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Const,
    Element,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Slice,
)
from ...model.limits import Limit
from ...rtl.ranging import with_parameters_as_inputs
from ...rtl.tree import (
    Assign,
    Block,
    FlipFlops,
    If,
    Keep,
    Module,
    Statement,
    Submodule,
    as_chain,
    base,
    clocked_body,
    reset_body,
    statements,
    with_first_branch,
    word_of,
)
from .gates import Cell, Gates, Net
from .subjects import Subject

OPERATOR_CELLS = {
    "+": "$add",
    "-": "$sub",
    "*": "$mul",
    "/": "$div",
    "%": "$mod",
    "&": "$and",
    "|": "$or",
    "^": "$xor",
    "<<": "$shl",
    ">>": "$shr",
    "==": "$eq",
    "!=": "$ne",
    "<": "$lt",
    "<=": "$le",
    ">": "$gt",
    ">=": "$ge",
}
JUNCTION_CELLS = {And: "$reduce_and", Or: "$reduce_or", Parity: "$reduce_xor"}
ORIGIN = "the compiled circuit"

Nets = list[Net]
# What a process has assigned so far, by signal. A bit that it has not assigned is None.
Assigned = dict[str, list[Net | None]]


def tree_subject(module: Module, limit: Limit | None = None, *, keeps_memories: bool = False) -> Subject:
    """Open parameters become inputs. `limit` bounds the nets.

    With `keeps_memories`, an array has ports and no nets. It must be written in one place, a word at a time.
    """
    ranging = with_parameters_as_inputs(module)
    cells = _Cells(limit)
    if keeps_memories:
        shapes = (signal for signal in module.signals if signal.depth)
        cells.memories = {s.name: {"width": s.word_width, "size": s.depth, "start_offset": 0} for s in shapes}
    _Scope(cells, ranging, "", {}).add_logic()
    ports = {
        signal.name: {"direction": "input" if is_input else "output", **cells.wires[signal.name]}
        for signal, is_input in ranging.ports
    }
    gates = Gates(
        {"ports": ports, "netnames": cells.wires, "cells": cells.cells, "memories": cells.memories}, ORIGIN
    )
    return Subject(gates, {name: name for name in cells.wires}, is_netlist=True, has_ranges=True)


class _Cells:
    """A flat module in the form of Yosys's JSON."""

    def __init__(self, limit: Limit | None) -> None:
        self.wires: dict[str, dict[str, Any]] = {}
        self.cells: dict[str, Cell] = {}
        self.memories: dict[str, dict[str, int]] = {}
        self._limit, self._count = limit, 0

    def nets(self, width: int) -> Nets:
        self._count += width
        if self._limit:
            self._limit.check(self._count)
        return list(range(self._count - width, self._count))

    def add(self, kind: str, connections: Mapping[str, Nets], **parameters: int | str) -> None:
        outputs = ["DATA"] if kind == "$memrd" else connections.keys() & {"Q", "Y"}
        self.cells[f"cell{len(self.cells)}"] = {
            "type": kind,
            "connections": connections,
            "port_directions": dict.fromkeys(outputs, "output"),
            "parameters": parameters,
            "attributes": {},
        }

    def result(self, kind: str, width: int, *operands: Nets, is_signed: bool = False) -> Nets:
        nets = self.nets(width)
        self.add(kind, {"Y": nets, **dict(zip("ABS", operands))}, A_SIGNED=is_signed, B_SIGNED=is_signed)
        return nets

    def both(self, first: Net, second: Net) -> Net:
        return second if first == "1" else self.result("$and", 1, [first], [second])[0]

    def either(self, first: Net, second: Net) -> Net:
        return second if first == "0" else self.result("$or", 1, [first], [second])[0]

    def inverse(self, net: Net) -> Net:
        return self.result("$not", 1, [net])[0]


def _digits(value: Expr) -> str:
    assert isinstance(value, Const)
    return f"{value.value:0{value.width}b}"


class _Scope:
    """One instance of a module. `links` has the nets that its ports are connected to."""

    def __init__(self, cells: _Cells, module: Module, prefix: str, links: Mapping[str, Nets]) -> None:
        self.cells, self.module, self.prefix = cells, module, prefix
        self.signals: dict[str, Nets] = {}
        self._values: dict[Expr, Nets] = {}
        for signal in (*module.pins, *module.outputs, *module.signals):
            if signal.name in cells.memories:
                continue
            self.signals[signal.name] = links.get(signal.name) or cells.nets(signal.width)
            cells.wires[prefix + signal.name] = {"bits": self.signals[signal.name], "attributes": {}}

    def value(self, expr: Expr) -> Nets:
        if expr not in self._values:
            self._values[expr] = self._value(expr)
        return self._values[expr]

    def _value(self, expr: Expr) -> Nets:
        cells, reset = self.cells, self.module.clocking.reset
        match expr:
            case Const():
                return list(reversed(_digits(expr)))
            case Ref(name):
                return self.signals[name]
            case Builtin() if reset:
                (pin,) = self.signals[reset.name]
                return [cells.inverse(pin) if reset.active_low else pin]
            case Slice(operand, low, width):
                return self.value(operand)[low : low + width]
            case Element(Ref(name), index, width) if name in cells.memories:
                word = cells.nets(width)
                cells.add("$memrd", {"DATA": word, "ADDR": self.value(index)}, MEMID=name)
                return word
            case Element(array, index, width):
                word = cells.nets(width)
                cells.add("$bmux", {"Y": word, "A": self.value(array), "S": self.value(index)})
                return word
            case Concat(parts):
                return [net for part in reversed(parts) for net in self.value(part)]
            case Not(operand) | Invert(operand):
                return cells.result("$not", expr.width, self.value(operand))
            case And(terms) | Or(terms) | Parity(terms):
                bits = [net for term in terms for net in self.value(term)]
                return cells.result(JUNCTION_CELLS[type(expr)], 1, bits)
            case Mux(condition, then, otherwise):
                return cells.result("$mux", expr.width, *map(self.value, (otherwise, then, condition)))
            case Compare(op, left, right) | Binary(op, left, right):
                is_signed = isinstance(expr, Compare) and expr.signed
                sides = self.value(left), self.value(right)
                return cells.result(OPERATOR_CELLS[op], expr.width, *sides, is_signed=is_signed)
        raise TypeError(f"{expr} is not RTL")

    def add_logic(self) -> None:
        for item in self.module.logic:
            if isinstance(item, Submodule):
                links = {port: self.value(link) for port, link in item.links.items()}
                _Scope(self.cells, item.module, f"{self.prefix}{item.label}.", links).add_logic()
            elif isinstance(item, Block):
                self._drive(item.body)
            else:
                self._drive([Assign(item.target, item.source) if isinstance(item, Keep) else item])
        for bank in self.module.flip_flops:
            if bank.q.name in self.cells.memories:
                self._add_write_port(bank)
            else:
                self._add_flip_flops(bank)

    def _add_write_port(self, bank: FlipFlops) -> None:
        (write,) = bank.updates
        assert isinstance(write, Assign) and isinstance(write.target, Element) and not bank.is_reset
        pins = {
            "CLK": self.signals[self.module.clocking.clock],
            "EN": self.value(self.module.enable_of(bank) or Const(1, 1)) * write.target.width,
            "ADDR": self.value(write.target.index),
            "DATA": self.value(write.value),
        }
        self.cells.add("$memwr", pins, MEMID=bank.q.name, CLK_POLARITY=1)

    def _drive(self, body: Sequence[Statement]) -> None:
        assigned: Assigned = {}
        self._run(body, "1", assigned)
        for name, sources in assigned.items():
            pairs = [(net, source) for net, source in zip(self.signals[name], sources) if source is not None]
            self.cells.add("$buf", {"Y": [net for net, _ in pairs], "A": [source for _, source in pairs]})

    def _add_flip_flops(self, bank: FlipFlops) -> None:
        clock, reset, _ = self.module.clocking
        name, body = bank.q.name, clocked_body(self.module, [bank])
        connections, kind = {"CLK": self.signals[clock], "Q": self.signals[name]}, "$dff"
        parameters: dict[str, int | str] = {"CLK_POLARITY": 1}
        if reset and bank.is_reset and bank.initial and reset.asynchronous:
            connections["ARST"], kind = self.signals[reset.name], "$adff"
            parameters |= {"ARST_POLARITY": not reset.active_low, "ARST_VALUE": _digits(bank.initial)}
        elif reset and bank.is_reset:
            body = [with_first_branch(Builtin(RESET, 1), reset_body([bank]), body)]
        assigned: Assigned = {name: list(self.signals[name])}
        self._run(body, "1", assigned)
        self.cells.add(kind, connections | {"D": _or_unknown(assigned[name])}, **parameters)
        if start := self.module.start_of(bank):
            self.cells.wires[self.prefix + name]["attributes"]["init"] = _digits(start)

    def _run(self, body: Sequence[Statement], when: Net, assigned: Assigned) -> None:
        for item in body:
            if isinstance(item, Assign):
                self._assign(item.target, self.value(item.value), when, assigned)
            else:
                self._branch(as_chain(item), when, assigned)

    def _branch(self, item: If, when: Net, assigned: Assigned) -> None:
        cells = self.cells
        earlier: Net = "0"
        clash: Net = "0"
        for condition, body in item.branches:
            (holds,) = self.value(condition)
            if item.exclusive:
                clash = cells.either(clash, cells.both(earlier, holds))
            self._run(body, cells.both(when, cells.both(cells.inverse(earlier), holds)), assigned)
            earlier = cells.either(earlier, holds)
        self._run(item.otherwise, cells.both(when, cells.inverse(earlier)), assigned)
        if item.exclusive:  # The languages disagree on which of two true branches wins.
            targets = (inner.target for inner in statements([item]) if isinstance(inner, Assign))
            for target in dict.fromkeys(targets):
                self._assign(target, ["x"] * target.width, cells.both(when, clash), assigned)

    def _assign(self, target: Expr, value: Nets, when: Net, assigned: Assigned) -> None:
        name = base(target)
        low = target.low if isinstance(target, Slice) else 0
        if word := word_of(target):
            for number in range(word.depth):
                (here,) = self.value(Compare("==", word.index, Const(number, word.index.width)))
                place = Slice(word.array, number * word.width + low, target.width)
                self._assign(place, value, self.cells.both(when, here), assigned)
            return
        bits = assigned.setdefault(name, [None] * len(self.signals[name]))
        if len(value) != target.width:
            raise VerificationError(f"{ORIGIN} gives {len(value)} bits to {target.width} of {name!r}")
        if when != "1":
            before = _or_unknown(bits[low : low + target.width])
            value = self.cells.result("$mux", target.width, before, value, [when])
        bits[low : low + target.width] = value


def _or_unknown(nets: Sequence[Net | None]) -> Nets:
    return ["x" if net is None else net for net in nets]
