"""A machine that is linear over GF(2), such as a CRC or a scrambler, as a power of its matrix.

A *sum* is a mask of the bits whose XOR it is; its lowest bit stands for the constant 1. Stepping on sums in
place of values gives every later bit straight from the registers and the inputs.

With a `length`, the state goes through a stage for each binary digit of it, which takes that many lanes or
none. That costs about twice the logic of the full word, where a matrix for each length would cost N/2 times.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...logic.algebra import Function
from ...logic.xors import shared_xors
from ...model.bits import set_bits
from ...model.builders import concat, negation
from ...model.expr import Compare, Const, Expr, Mux, Parity
from ...model.ports import Port
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..tree import Assign, bit
from .frame import Frame
from .functions import Functions
from .step import Step
from .stepped import Stepped

ONE = 1


class Matrix(NamedTuple):
    """Sums over the constant, the state's bits, and then the bits of each input in order.

    `outputs` is None unless every output is linear too.
    """

    following: list[int]
    outputs: Mapping[str, list[int]] | None


def _sum_of(functions: Functions, function: Function, terms: Mapping[int, int]) -> int | None:
    space, found = functions.space, 0
    while function not in (space.false, space.true):
        level = space.top(function)
        function, high = space.cofactors(function, level)
        if high != ~function:
            return None
        found |= terms[level]
    return found | (function == space.true)


def matrix_of(functions: Functions) -> Matrix | None:
    variables = [*functions.now, *(bit for bits in functions.inputs.values() for bit in bits)]
    terms = {functions.space.top(variable): 2 << number for number, variable in enumerate(variables)}

    def sums(bits: Sequence[Function]) -> list[int] | None:
        found = [_sum_of(functions, bit, terms) for bit in bits]
        return None if None in found else [mask or 0 for mask in found]

    following = sums(functions.following)
    if not following:
        return None
    outputs = {name: own for name, bits in functions.outputs.items() if (own := sums(bits))}
    return Matrix(following, outputs if len(outputs) == len(functions.outputs) else None)


def _applied(rows: Sequence[int], operands: Sequence[int]) -> list[int]:
    results = []
    for row in rows:
        total = 0
        for term in set_bits(row):
            total ^= operands[term]
        results.append(total)
    return results


class _Power:
    """Some lanes in a row. `operands` has, for each lane, the sums that the matrix is applied to."""

    def __init__(self, frame: Frame, matrix: Matrix, now: Expr, lanes: Sequence[Mapping[str, Expr]]) -> None:
        self.frame = frame
        self._terms: dict[Expr, int] = {}
        self._wanted: list[tuple[Expr, int]] = []
        self.states, self.operands = [self._sums(now)], list[list[int]]()
        for symbols in lanes:
            inputs = [mask for port in frame.plain.inputs for mask in self._sums(symbols[port.name])]
            self.operands.append([ONE, *self.states[-1], *inputs])
            self.states.append(_applied(matrix.following, self.operands[-1]))

    def _sums(self, signal: Expr) -> list[int]:
        bits = (bits_of(signal, position, 1) for position in range(signal.width))
        return [2 << self._terms.setdefault(own, len(self._terms)) for own in bits]

    def drive(self, target: Expr, sums: Sequence[int]) -> Expr:
        self._wanted += [(bits_of(target, position, 1), mask) for position, mask in enumerate(sums)]
        return target

    def add_logic(self) -> None:
        builder, terms = self.frame.builder, list(self._terms)
        distinct = list(dict.fromkeys(mask >> 1 for _, mask in self._wanted))
        gates, sums = shared_xors(distinct, len(terms))
        for gate in gates:
            terms.append(builder.signal(f"xor_{len(builder.signals)}", 1).ref)
            builder.logic.append(Assign(terms[-1], Parity(tuple(terms[term] for term in gate))))
        values = {mask: _parity([terms[term] for term in own]) for mask, own in zip(distinct, sums)}
        for target, mask in self._wanted:
            value = values[mask >> 1]
            builder.logic.append(Assign(target, negation(value) if mask & ONE else value))


def _parity(terms: Sequence[Expr]) -> Expr:
    if not terms:
        return bit(0)
    return terms[0] if len(terms) == 1 else Parity(tuple(terms))


def _symbols(frame: Frame, words: Mapping[Port, Expr], count: int) -> list[dict[str, Expr]]:
    lanes = []
    for lane in range(count):
        symbols = {port.name: frame.lane_of(port, 0) for port in frame.plain.inputs}
        for port, word in words.items():
            symbols[port.name] = bits_of(word, lane * port.width, port.width)
        lanes.append(symbols)
    return lanes


def _in_stages(frame: Frame, matrix: Matrix, now: Expr, words: Mapping[Port, Expr]) -> Expr:
    """The state after `length` lanes, for any length below their number."""
    builder, length = frame.builder, frame.lanes.length_port.signal
    for digit in reversed(range((frame.count - 1).bit_length())):
        count, is_taken = 1 << digit, bits_of(length, digit, 1)
        power = _Power(frame, matrix, now, _symbols(frame, words, count))
        taken = power.drive(builder.signal(f"after_{count}_more", now.width).ref, power.states[-1])
        power.add_logic()
        now = builder.wire(f"state_by_{count}", Mux(is_taken, taken, now, now.width))
        if digit:
            words = {port: _rest(frame, port, word, count, is_taken) for port, word in words.items()}
    return now


def _rest(frame: Frame, port: Port, word: Expr, count: int, is_taken: Expr) -> Expr:
    """The symbols that the later stages can take, which are fewer than this one's `count`."""
    width, start = (count - 1) * port.width, count * port.width
    beyond = min(width, word.width - start)
    later = concat([Const(0, width - beyond), bits_of(word, start, beyond)])
    return frame.builder.wire(
        f"{port.name}_below_{count}", Mux(is_taken, later, bits_of(word, 0, width), width)
    )


def linear(frame: Frame, step: Step, matrix: Matrix, why: str) -> Hardware:
    stepped, count, lanes = Stepped(frame, step), frame.count, frame.lanes
    words: dict[Port, Expr] = {
        port: lanes.widened(port).signal for port in frame.plain.inputs if port.name not in lanes.narrow
    }
    power = _Power(frame, matrix, stepped.now, _symbols(frame, words, count))
    following = power.drive(stepped.state_wire(count), power.states[count])
    if matrix.outputs is None:
        for lane in range(max(map(len, stepped.places.values()))):
            now = power.drive(stepped.state_wire(lane), power.states[lane]) if lane else stepped.now
            stepped.add_lane(lane, now)
    else:
        for name, places in stepped.places.items():
            for place, operands in zip(places, power.operands):
                power.drive(place, _applied(matrix.outputs[name], operands))
    power.add_logic()
    if lanes.length:
        length, fewer = lanes.length_port.signal, _in_stages(frame, matrix, stepped.now, words)
        is_full = Compare(">=", length, Const(count, length.width, style="d"))
        following = frame.builder.wire("state_d", Mux(is_full, following, fewer, fewer.width))
    return stepped.loading(following, "linear", f"a power of the machine's matrix, with shared XORs{why}")
