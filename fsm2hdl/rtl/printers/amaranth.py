"""Prints a stand-alone Amaranth component. Its clock and reset are those of the `sync` domain."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext

from ...model.attributes import is_preserved
from ...model.chart import Parameter
from ...model.evaluate import substituted
from ...model.expr import (
    FALSE,
    And,
    Binary,
    Builtin,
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
    names_read,
    operands,
)
from ..paths import banks_of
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
    bank_groups,
    base,
    clocked_body,
)
from .amaranth_starts import with_one_start_value
from .base import NO_BREAK, Printer, character, grouped, symbol_of

SPELLINGS = {"and": "&", "or": "|", "/": "//"}
# Amaranth recurses over a chain of operators, so longer ones become a reduction.
LONGEST_CHAIN = 8
REDUCTIONS = {"and": "all", "or": "any", "^": "xor"}
# Operators whose result Amaranth makes wider than their operands.
GROWING = ("+", "-", "<<", "*")
HDL_NAMES = ("C", "Cat", "EnableInserter", "Module", "Mux", "ResetSignal", "Signal")
IMPORTS = "IMPORTS"


class AmaranthPrinter(Printer):
    language = "amaranth"
    comment_mark = "#"
    step = "    "

    def __init__(self, module: Module) -> None:
        super().__init__(module := with_one_start_value(module))
        self.spellings = {
            name: f"self.{self.names[name]}" for name in (*self.names.ports, *self.names.parameters)
        }
        for group in module.constants:
            if group.kind:
                self.spellings |= {
                    m.name: f"{self.names[group.kind]}.{self.names[m.name]}" for m in group.members
                }
        self.enums = {signal.name for signal in module.signals if signal.kind}
        # An enable that some flip-flops must override cannot be left to EnableInserter.
        self.spells_enable = any(
            bank.force for own in (module, *module.descendants) for bank in own.flip_flops
        )
        self.direct = {} if self.spells_enable else _assigned_in_place(module)
        self.stored = {bank.q.name for bank in module.flip_flops}

    def name(self, name: str) -> str:
        return self.spellings.get(name) or self.names[name]

    def loose(self, expr: Expr) -> str:
        """The value where its width does not matter: beside a sized operand, or assigned."""
        match expr:
            case Const(name=name) if name:
                return self.name(name)
            case Const(value, width):
                if letter := character(expr):
                    return f'ord("{letter}")'
                if expr.style == "b" and 1 < width <= 64:
                    return f"0b{value:0{width}b}"
                is_decimal = (
                    value >> 64 == 0 if expr.style == "d" else value < 256 and expr.style not in ("h", "c")
                )
                return str(int(value)) if is_decimal else f"0x{value:X}"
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
            case Builtin():
                return "ResetSignal()"
            case Slice(Ref(name)) if name in self.enums:
                return f"{self.name(name)}.as_value()[{self.bit_range(expr)}]"
            case Slice():
                return f"{self.expr(expr.operand)}[{self.bit_range(expr)}]"
            case Compare(op, left, right, signed=True):
                return f"{self.as_signed(left)} {op} {self.as_signed(right)}"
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

    def as_signed(self, expr: Expr) -> str:
        return f"{grouped(self.expr(expr), expr)}.as_signed()"

    def chain(self, op: str, terms: Sequence[Expr]) -> str:
        if op == "%":  # The remainder is only as wide as the divisor.
            return f"{self.operand(terms[0])} % {self.operand(terms[1])}"
        if len(terms) > LONGEST_CHAIN:
            return f"Cat({', '.join(map(self.expr, terms))}).{REDUCTIONS[op]}()"
        return f" {SPELLINGS.get(op, op)} ".join([self.operand(terms[0]), *map(self.beside, terms[1:])])

    def bit_range(self, expr: Slice) -> str:
        if expr.label:
            return self.name(expr.label)
        return f"{expr.low}:{expr.low + expr.width}" if expr.width > 1 else str(expr.low)

    def operand(self, expr: Expr) -> str:
        is_cut = isinstance(expr, Binary) and expr.op in GROWING
        return grouped(self.expr(expr), expr, is_cut or isinstance(expr, Not | Invert | Mux | Builtin))

    def beside(self, expr: Expr) -> str:
        return self.loose(expr) if isinstance(expr, Const) else self.operand(expr)

    def text(self) -> str:
        text = super().text()
        code = "\n".join(line.partition("#")[0] for line in text.split("\n"))
        called = set(re.findall(r"(?<![\w.])(\w+)\(", code))
        used = [name for name in HDL_NAMES if name in called]
        libraries = "enum, wiring" if "(enum." in code else "wiring"
        imports = [
            f"from amaranth.hdl import {', '.join(used)}",
            f"from amaranth.lib import {libraries}",
            f"from amaranth.lib.wiring import {'In, Out' if ': In(' in code else 'Out'}",
        ]
        return text.replace(f"\n{IMPORTS}\n", "\n".join(["", *imports, ""]), 1)

    def write(self) -> None:
        if any(bank.keep for module in (self.module, *self.module.descendants) for bank in module.flip_flops):
            self.line("# Amaranth cannot stop synthesis from merging redundant state bits. To keep the")
            self.line("# protection against upsets, use the Verilog through an Instance.")
        if any(is_preserved(bank.attributes) for _, bank in banks_of(self.module)):
            self.line("# Amaranth puts attributes on wires, so Yosys may still merge equal flip-flops. Where")
            self.line("# that matters, use the Verilog through an Instance.")
        self.line()
        self.line(IMPORTS)
        self.constants()
        self.inner_units()
        self.unit()

    def constants(self) -> None:
        for group in self.module.constants:
            self.line()
            self.line(self.remark(group.comment))
            width, opening = group.members[0].width, ""
            if group.kind:
                bases = f"enum.Enum, shape={width}" if width else "enum.IntEnum"
                opening = f"class {self.names[group.kind]}({bases}):"
            with self.indented(opening) if opening else nullcontext():
                for member in group.members:
                    value = f"0b{member.value:0{width}b}" if group.kind and width else member.value
                    self.line(f"{self.names[member.name]} = {value}", member.comment)

    def unit(self) -> None:
        module, names, enable = self.module, self.names, self.module.clocking.enable
        inputs = [*([Signal(enable, 1)] if enable else []), *module.inputs]
        if not self.is_inner:
            self.line()
        with self.indented(f"\nclass {names.module}(wiring.Component):"):
            self.line(f'"""{self.docstring()}"""')
            self.line()
            for way, signals in (("In", inputs), ("Out", module.outputs)):
                for signal in signals:
                    self.line(f"{names[signal.name]}: {way}({signal.width})")
            self.line()
            if module.generics:
                self.constructor([generic.parameter for generic in module.generics])
            with self.indented("def elaborate(self, platform):"):
                self.elaborate()
                if enable and module.flip_flops and not self.spells_enable:
                    self.line(f"return EnableInserter({self.name(enable)})(m)")
                else:
                    self.line("return m")

    def constructor(self, parameters: Sequence[Parameter]) -> None:
        arguments = ", ".join(f"{self.names[parameter.name]}={parameter.default}" for parameter in parameters)
        with self.indented(f"def __init__(self, *, {arguments}):"):
            for name, least, most in ((self.names[p.name], p.least, p.most) for p in parameters):
                rule = f"from {least} to {most}" if least < most else least
                with self.indented(
                    f"if not {least} <= {name} <= {most}:" if least < most else f"if {name} != {least}:"
                ):
                    self.line(f'raise ValueError("{name} must be {rule}")')
                self.line(f"self.{name} = {name}")
            self.line("super().__init__()")
        self.line()

    def docstring(self) -> str:
        reset = self.module.clocking.reset
        if reset and reset.asynchronous:
            return "Runs in the `sync` domain; declare that with `async_reset=True`."
        return f"Runs in the `sync` domain, and {'takes' if reset else 'ignores'} its reset."

    def elaborate(self) -> None:
        module = self.module
        banks = {bank.q.name: bank for bank in module.flip_flops}
        if self.is_inner:  # Here they cannot clash with those of another class in the file.
            self.constants()
            self.line()
        self.line("m = Module()")
        for signal in module.signals:
            if signal.name not in self.direct:
                self.declare(signal, banks.get(signal.name))
        self.line()
        for parameter, wire in module.generics:
            if wire:
                self.line(f"m.d.comb += {self.name(wire.name)}.eq({self.name(parameter.name)})")
        for item in module.logic:
            self.logic(item)
        for group in bank_groups(module):
            if group := [bank for bank in group if bank.q.ref not in self.direct.values()]:
                self.line()
                updates = [item for bank in group for item in bank.updates]
                self.body(clocked_body(module, group) if self.spells_enable else updates)

    def declare(self, signal: Signal, bank: FlipFlops | None) -> None:
        options = [self.names[signal.kind] if signal.kind else str(signal.width)]
        if signal.kind and not bank:
            bank = next(bank for bank in self.module.flip_flops if bank.q.kind == signal.kind)
            options.append(f"init={self.loose(bank.initial or FALSE)}")
        elif bank:
            if start := bank.power_on or bank.initial:
                options.append(f"init={self.loose(start)}")
            if not (self.module.clocking.reset and bank.is_reset):
                options.append("reset_less=True")
            # Every Amaranth signal has a power-on value, so none is marked `keep`; see `attributes_of`.
            attributes = dict(bank.attributes)
            if bank.is_state:
                attributes["fsm_encoding"] = "none"
            if attributes:
                options.append(f"attrs={json.dumps(attributes)}")
        self.line(f"{self.name(signal.name)} = Signal({', '.join(options)})")

    def logic(self, item: Logic) -> None:
        if isinstance(item, Block):
            self.line()
            self.line(self.remark(item.comment))
            first, *rest = item.body
            holds = isinstance(first, Assign) and self.direct.get(base(first.target)) == first.value
            self.body(rest if holds else item.body)
            self.line()
        elif isinstance(item, Submodule):
            self.instance(item)
        else:
            self.assign(Assign(item.target, item.source) if isinstance(item, Keep) else item)

    def instance(self, item: Submodule) -> None:
        names, label = self.names.inner[item.label], self.names[item.label]
        handed = ", ".join(f"{names[own]}={self.name(outer)}" for own, outer in item.parameters.items())
        self.line()
        self.line(f'm.submodules["{label}"] = {label} = {names.module}({handed})')
        clocking = item.module.clocking
        for name in (*filter(None, [clocking.enable]), *(signal.name for signal in item.module.inputs)):
            self.wrapped(f"m.d.comb += {label}.{names[name]}.eq({self.loose(item.links[name])})")
        for signal in item.module.outputs:
            self.line(f"m.d.comb += {self.expr(item.links[signal.name])}.eq({label}.{names[signal.name]})")
        self.line()

    def wrapped(self, text: str) -> None:
        """Python allows a break only inside parentheses."""
        head, bracket, rest = text.partition("(")
        super().wrapped(head.replace(" ", NO_BREAK) + bracket + rest)

    def assign(self, item: Assign) -> None:
        target = substituted(item.target, self.direct)
        self.remarks(filter(None, [item.note]))
        domain = "sync" if base(target) in self.stored else "comb"
        self.wrapped(f"m.d.{domain} += {self.expr(target)}.eq({self.loose(item.value)})")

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


def _assigned_in_place(module: Module) -> dict[str, Expr]:
    """The signals that only carry a next state, each with its state register."""
    uses = Counter(name for expr in module.expressions for name in names_read([expr]))
    kept = {base(item.target) for item in module.logic if isinstance(item, Keep)}
    loads = {
        bank.d.name: bank.q.ref for bank in module.flip_flops if bank.is_state and isinstance(bank.d, Ref)
    }
    return {name: q for name, q in loads.items() if uses[name] == 1 and name not in kept}
