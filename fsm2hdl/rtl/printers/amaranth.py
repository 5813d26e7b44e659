"""Prints a stand-alone Amaranth component. Its clock and reset are those of the `sync` domain."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property

from ...model.expr import (
    And,
    Binary,
    Compare,
    Concat,
    Const,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Slice,
    operands,
)
from ..tree import Assign, Block, Case, If, Signal, Statement, bank_groups
from .base import Printer, grouped, symbol_of

SPELLINGS = {"and": "&", "or": "|"}
# Amaranth recurses over a chain of operators, so longer ones become a reduction.
LONGEST_CHAIN = 8
REDUCTIONS = {"and": "all", "or": "any", "^": "xor"}
# Operators whose result Amaranth makes wider than their operands.
GROWING = ("+", "-", "<<")
IMPORTS = "IMPORTS"


class AmaranthPrinter(Printer):
    language = "amaranth"
    comment_mark = "#"
    step = "    "

    def name(self, name: str) -> str:
        return f"self.{self.names[name]}" if name in self.ports else self.names[name]

    @cached_property
    def ports(self) -> set[str]:
        return set(self.names.ports)

    def loose(self, expr: Expr) -> str:
        """The value where its width does not matter: beside a sized operand, or assigned."""
        match expr:
            case Const(name=name) if name:
                return self.name(name)
            case Const(value):
                return str(int(value)) if value < 256 else hex(value)
            case Binary(op, left, right) if op in GROWING:
                return f"{self.operand(left)} {op} {self.beside(right)}"
        return self.expr(expr)

    def expr(self, expr: Expr) -> str:
        """The value at exactly its width."""
        match expr:
            case Const():
                return f"C({self.loose(expr)}, {expr.width})"
            case Ref(name):
                return self.name(name)
            case Slice():
                return f"{self.expr(expr.operand)}[{self.bit_range(expr)}]"
            case Concat(parts):
                return f"Cat({', '.join(map(self.expr, reversed(parts)))})"
            case Binary(op) if op in GROWING:
                return f"({self.loose(expr)})[:{expr.width}]"
            case Mux():
                return f"Mux({', '.join(map(self.expr, operands(expr)))})"
            case Not(operand) | Invert(operand):
                return "~" + self.operand(operand)
            case Binary() | Compare() | And() | Or() | Parity():
                return self.chain(symbol_of(expr), operands(expr))
        raise TypeError(f"{expr} is not RTL")

    def chain(self, op: str, terms: Sequence[Expr]) -> str:
        if len(terms) > LONGEST_CHAIN:
            return f"Cat({', '.join(map(self.expr, terms))}).{REDUCTIONS[op]}()"
        return f" {SPELLINGS.get(op, op)} ".join([self.operand(terms[0]), *map(self.beside, terms[1:])])

    def bit_range(self, expr: Slice) -> str:
        if expr.label:
            return self.name(expr.label)
        return f"{expr.low}:{expr.low + expr.width}" if expr.width > 1 else str(expr.low)

    def operand(self, expr: Expr) -> str:
        is_cut = isinstance(expr, Binary) and expr.op in GROWING
        return grouped(self.expr(expr), expr, is_cut or isinstance(expr, Not | Invert | Mux))

    def beside(self, expr: Expr) -> str:
        return self.loose(expr) if isinstance(expr, Const) else self.operand(expr)

    def text(self) -> str:
        text = super().text()
        code = "\n".join(line.partition("#")[0] for line in text.split("\n"))
        used = [
            name
            for name in ("C", "Cat", "Module", "Mux", "Signal")
            if re.search(rf"(?<![\w.]){name}\(", code)
        ]
        return text.replace(f"\n{IMPORTS}\n", f"\nfrom amaranth.hdl import {', '.join(used)}\n", 1)

    def write(self) -> None:
        module, names, clocking = self.module, self.names, self.module.clocking
        inputs = [*([Signal(clocking.enable, 1)] if clocking.enable else []), *module.inputs]
        if any(bank.keep for bank in module.flip_flops):
            self.line("# Amaranth cannot stop synthesis from merging redundant state bits. To keep the")
            self.line("# protection against upsets, use the Verilog through an Instance.")
        for line in (
            "",
            IMPORTS,
            "from amaranth.lib import wiring",
            f"from amaranth.lib.wiring import {'In, Out' if inputs else 'Out'}",
        ):
            self.line(line)
        for group in module.constants:
            self.line()
            self.line(self.remark(group.comment))
            for member in group.members:
                value = f"0b{member.value:0{member.width}b}" if group.kind and member.width else member.value
                self.line(f"{names[member.name]} = {value}", member.comment)
        self.line()
        with self.indented(f"\nclass {names.module}(wiring.Component):"):
            self.line(f'"""{self.docstring()}"""')
            self.line()
            for way, signals in (("In", inputs), ("Out", module.outputs)):
                for signal in signals:
                    self.line(f"{names[signal.name]}: {way}({signal.width})")
            self.line()
            with self.indented("def elaborate(self, platform):"):
                self.elaborate()
                self.line("return m")

    def docstring(self) -> str:
        reset = self.module.clocking.reset
        if reset and reset.asynchronous:
            return "Runs in the `sync` domain; declare that with `async_reset=True`."
        return f"Runs in the `sync` domain, and {'takes' if reset else 'ignores'} its reset."

    def elaborate(self) -> None:
        module = self.module
        banks = {bank.q.name: bank for bank in module.flip_flops}
        self.line("m = Module()")
        for signal in module.signals:
            options = [str(signal.width)]
            if bank := banks.get(signal.name):
                options.append(f"init={self.loose(bank.initial)}")
                if not module.clocking.reset:
                    options.append("reset_less=True")
                # Every Amaranth signal has a power-on value, so none is marked `keep`; see `marked_keep`.
                if bank.is_state:
                    options.append('attrs={"fsm_encoding": "none"}')
            self.line(f"{self.name(signal.name)} = Signal({', '.join(options)})")
        self.line()
        for item in module.logic:
            if isinstance(item, Block):
                self.line()
                self.line(self.remark(item.comment))
                self.body(item.body)
                self.line()
            else:
                self.assign(Assign(item[0], item[1]))
        for group in bank_groups(module):
            self.line()
            loads = module.enable_of(group[0])
            with self.indented(f"with m.If({self.expr(loads)}):") if loads else nullcontext():
                for bank in group:
                    self.wrapped(f"m.d.sync += {self.name(bank.q.name)}.eq({self.loose(bank.d)})")

    def wrapped(self, text: str) -> None:
        """Python allows a break only inside parentheses."""
        head, bracket, rest = text.partition("(")
        super().wrapped(head.replace(" ", "\0") + bracket + rest if bracket else text.replace(" ", "\0"))

    def line(self, text: str = "", note: str = "") -> None:
        super().line(text.replace("\0", " "), note)

    def assign(self, item: Assign) -> None:
        self.wrapped(f"m.d.comb += {self.expr(item.target)}.eq({self.loose(item.value)})")

    def arm(self, opening: str, body: Sequence[Statement], note: str = "") -> None:
        with self.indented(f"with m.{opening}:", note=note):
            self.body(body)
            if not body:
                self.line("pass")

    def branch(self, item: If) -> None:
        for index, (condition, body) in enumerate(item.branches):
            self.arm(f"{'Elif' if index and not item.exclusive else 'If'}({self.expr(condition)})", body)
        if item.otherwise:
            self.arm("Else()", item.otherwise)

    def case(self, item: Case) -> None:
        with self.indented(f"with m.Switch({self.expr(item.subject)}):"):
            for label, body in item.items:
                self.arm(f"Case({self.loose(label)})", body)
            self.arm("Default()", item.default, self.default_note(item))
