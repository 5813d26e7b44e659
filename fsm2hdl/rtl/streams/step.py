"""One step of a design as a module without flip-flops.

It is the design's ordinary circuit, cut open at its registers: they all come in through one port, and what
they would load goes out through another. A registered output gives what the step assigns to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.builders import concat
from ...model.chart import Controller
from ...model.design import Design
from ...model.expr import Compare, Const, Element, Expr, Mux, Ref, Slice, names_read, operands, with_operands
from ...model.ports import Clocking, OnReset, Port
from ...model.reshape import undeclared
from ..lower.builder import Builder, reads_reset, used_constants
from ..lower.design import Hardware, Library
from ..lower.header import SOURCE_LINES
from ..lower.sizing import bits_of
from ..paths import banks_in_modules
from ..tree import (
    Assign,
    Block,
    Case,
    FlipFlops,
    If,
    Keep,
    Logic,
    Module,
    Signal,
    Statement,
    Submodule,
    base,
    clocked_body,
    word_of,
)
from .frame import balanced


class Register(NamedTuple):
    """`name` is the ordinary circuit's, `low` the place in the state, and `start` the power-on value."""

    name: str
    low: int
    bank: FlipFlops
    start: Expr | None
    # The wire behind a barrier, through which the ordinary circuit reads it.
    barrier: str | None

    @property
    def width(self) -> int:
        return self.bank.q.width


class Step(NamedTuple):
    """`now` and `following` name the ports for the state. Only a safe machine keeps an `enable`."""

    module: Module
    ordinary: Hardware
    registers: Sequence[Register]
    now: str
    following: str
    enable: str | None

    @property
    def width(self) -> int:
        return sum(register.width for register in self.registers)


def for_one_step(plain: Design) -> Design:
    """A registered output that nothing reads is no state. The wide circuit has the flip-flops for it."""
    read = names_read(plain.controller.expressions(plain.outputs)) if plain.storage else set()
    outputs = []
    for port in plain.outputs:
        is_ordinary = port.on_reset is OnReset.LOAD and port.power_on is None
        if port.registered and is_ordinary and not port.hold and port.name not in read:
            port = port._replace(registered=False, initial=None, attributes=())
        outputs.append(port)
    plain = plain._replace(outputs=tuple(outputs), port_order=(), examples=(), properties=())
    return undeclared(_never_held(plain))


def _never_held(design: Design) -> Design:
    """Reset holds a register for the whole word, so that is not for a step to do."""
    if not isinstance(design.body, Controller):
        return design

    def unheld(ports: Sequence[Port]) -> tuple[Port, ...]:
        return tuple(p._replace(on_reset=OnReset.IGNORE) if p.on_reset is OnReset.HOLD else p for p in ports)

    parts = tuple(item._replace(design=_never_held(item.design)) for item in design.instances)
    body = design.body._replace(registers=unheld(design.body.registers), instances=parts)
    return design._replace(outputs=unheld(design.outputs), body=body)


def step_of(ordinary: Hardware, library: Library) -> Step:
    registers, low = [], 0
    for name, bank, owner in banks_in_modules(ordinary.module):
        keeps = (item for item in owner.logic if isinstance(item, Keep) and item.source == bank.q.ref)
        barrier = next((name.removesuffix(bank.q.name) + base(item.target) for item in keeps), None)
        registers.append(Register(name, low, bank, owner.start_of(bank), barrier))
        low += bank.q.width
    assigned = {port.name for port in ordinary.design.outputs if port.registered}
    cut = _Cut(ordinary.module, library, assigned)
    module = library.named(cut.module(["One step: the outputs and the next state, from a state."]), "step")
    return Step(
        module, ordinary, registers, cut.now.name, cut.following.name, ordinary.module.clocking.enable
    )


class _Cut:
    """The outputs in `assigned` show their registers' next values."""

    def __init__(self, whole: Module, library: Library, assigned: set[str]) -> None:
        self.whole, self.library, self.assigned = whole, library, assigned
        self.builder = Builder.beside(whole)
        width = sum(bank.q.width for _, bank, _ in banks_in_modules(whole))
        self.now, self.following = (Signal(self.builder.name(name), width) for name in ("now", "following"))
        self._pieces: list[Expr] = []

    def module(self, remarks: Sequence[str]) -> Module:
        whole = self.whole
        logic: list[Logic] = []
        updates: list[Logic] = []
        loads: dict[Expr, Expr] = {}
        for bank in whole.flip_flops:
            logic.append(Assign(bank.q.ref, self._next_bits_of_now(bank.q.width)))
            loads[bank.q.ref] = load = self.builder.signal(f"{bank.q.name}_next", bank.q.width).ref
            self._pieces.append(load)
            updates.append(self._update(bank, load))
        for item in whole.logic:
            if isinstance(item, Assign) and base(item.target) in self.assigned:
                item = item._replace(value=loads[item.value])
            logic.append(self._part(item) if isinstance(item, Submodule) else _logic_on_vectors(item))
        inputs = [*(Signal(name, 1) for name in filter(None, [whole.clocking.enable])), *whole.inputs]
        outputs = list(whole.outputs)
        if self._pieces:
            inputs.append(self.now)
            outputs.append(self.following)
            updates.append(Assign(self.following.ref, concat(reversed(self._pieces))))
        cut = whole._replace(
            header=[*whole.header[:SOURCE_LINES], *remarks],
            inputs=inputs,
            outputs=outputs,
            constants=[group._replace(kind="") for group in whole.constants],
            signals=[
                *(signal._replace(kind="", depth=0) for signal in whole.signals),
                *(signal._replace(section=None) for signal in self.builder.signals),
            ],
            flip_flops=(),
            logic=[*logic, *updates],
            port_order=(),
        )
        cut = cut._replace(constants=used_constants(cut, cut.constants))
        needs_reset = reads_reset(cut) or any(item.module.clocking.reset for item in cut.submodules)
        return cut._replace(clocking=Clocking("", whole.clocking.reset if needs_reset else None))

    def _next_bits_of_now(self, width: int) -> Expr:
        return bits_of(self.now.ref, sum(piece.width for piece in self._pieces), width)

    def _update(self, bank: FlipFlops, load: Ref) -> Logic:
        body = _on_vectors(clocked_body(self.whole, [bank]), {bank.q.name: load})
        if len(body) == 1 and isinstance(body[0], Assign) and body[0].target == load:
            return body[0]
        return Block(f"What {bank.q.name} becomes", [Assign(load, bank.q.ref), *body])

    def _part(self, item: Submodule) -> Submodule:
        inner = _Cut(item.module, self.library, set())
        module = inner.module(item.module.header[SOURCE_LINES:])
        links = dict(item.links)
        if width := inner.now.width:
            links[inner.now.name] = self._next_bits_of_now(width)
            links[inner.following.name] = self.builder.signal(f"{item.label}_next", width).ref
            self._pieces.append(links[inner.following.name])
        links = {signal.name: links[signal.name] for signal, _ in module.ports}
        hint = item.module.name.removeprefix(self.library.top)
        return Submodule(item.label, self.library.named(module, f"{hint} step"), links, item.parameters)


def _logic_on_vectors(item: Assign | Block | Keep) -> Logic:
    if isinstance(item, Block):
        return item._replace(body=_on_vectors(item.body, {}))
    if isinstance(item, Assign):
        return item._replace(value=_read(item.value))
    return item


def _read(expr: Expr) -> Expr:
    """An array is a plain vector here, since no language lets every tool pass one through a port."""
    if word := word_of(expr):
        low = expr.low if isinstance(expr, Slice) else 0
        terms: list[Expr] = []
        for here, start in _words(word):
            part = bits_of(word.array, start + low, expr.width)
            terms.append(Mux(here, part, Const(0, expr.width), expr.width) if here else part)
        return balanced("|", terms)
    parts = operands(expr)
    changed = [_read(part) for part in parts]
    return expr if all(a is b for a, b in zip(parts, changed)) else with_operands(expr, changed)


def _words(word: Element) -> Iterator[tuple[Expr | None, int]]:
    """The lowest bit of each word that the index can name, and when it does. None is for always."""
    index = _read(word.index)
    if isinstance(index, Const):
        yield None, index.value * word.width
        return
    for number in range(min(word.depth, 1 << index.width)):
        yield Compare("==", index, Const(number, index.width, style="d")), number * word.width


def _on_vectors(body: Sequence[Statement], targets: Mapping[str, Ref]) -> list[Statement]:
    """Assignments to the signals in `targets` go to those instead."""
    changed: list[Statement] = []
    for item in body:
        if isinstance(item, If):
            branches = [(_read(test), _on_vectors(inner, targets)) for test, inner in item.branches]
            changed.append(If(branches, _on_vectors(item.otherwise, targets), item.exclusive))
        elif isinstance(item, Case):
            arms = [(label, _on_vectors(inner, targets)) for label, inner in item.items]
            default = _on_vectors(item.default, targets)
            changed.append(item._replace(subject=_read(item.subject), items=arms, default=default))
        else:
            changed += _redirected(item._replace(value=_read(item.value)), targets.get(base(item.target)))
    return changed


def _redirected(item: Assign, signal: Ref | None) -> Iterator[Statement]:
    target = item.target
    if signal is None:
        yield item
    elif word := word_of(target):
        low = target.low if isinstance(target, Slice) else 0
        for here, start in _words(word):
            write = Assign(bits_of(signal, start + low, target.width), item.value)
            yield If([(here, [write])]) if here else write
    else:
        yield item._replace(target=replace(target, operand=signal) if isinstance(target, Slice) else signal)
