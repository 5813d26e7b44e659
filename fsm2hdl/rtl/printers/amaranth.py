"""Prints a stand-alone Amaranth component. Its clock and reset are those of the `sync` domain."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext

from ...model.attributes import is_preserved
from ...model.bits import mask
from ...model.chart import Parameter
from ...model.evaluate import substituted
from ...model.expr import (
    FALSE,
    Expr,
    Ref,
    Slice,
    names_read,
)
from ..names import Unique, class_name, identifier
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
from .amaranth_expressions import AmaranthExpressions
from .amaranth_starts import with_one_start_value
from .base import NO_BREAK, is_table

HDL_NAMES = ("C", "Cat", "EnableInserter", "Module", "Mux", "ResetSignal", "Signal")
CLASSES = {"ArrayLayout": "data", "Memory": "memory"}
IMPORTS = "IMPORTS"


class AmaranthPrinter(AmaranthExpressions):
    language = "amaranth"
    comment_mark = "#"
    step = "    "

    def __init__(self, module: Module) -> None:
        super().__init__(module := with_one_start_value(module))
        # An enable that some flip-flops must override cannot be left to EnableInserter.
        self.spells_enable = any(
            bank.force for own in (module, *module.descendants) for bank in own.flip_flops
        )
        self.direct = {} if self.spells_enable else _assigned_in_place(module)
        self.stored = {bank.q.name for bank in module.flip_flops}
        self.write_ports = {name: self.names.fresh(f"{name}_write") for name in self.memories}
        self.port_enums: dict[str, str] = {}

    def symbol_enums(self) -> None:
        """A signal of an `IntEnum` is a plain one, so it still connects to anything of its width."""
        classes: dict[object, str] = {}
        for port in (*self.module.inputs, *self.module.outputs):
            has_words = any(not name.isdigit() for name, _ in port.symbols)
            # Without a symbol for 0, the port's value before anything drives it would change.
            if not has_words or 0 not in dict(port.symbols).values():
                continue
            if (port.symbols, port.width) not in classes:
                classes[port.symbols, port.width] = self.symbol_enum(port)
            self.port_enums[port.name] = classes[port.symbols, port.width]

    def symbol_enum(self, port: Signal) -> str:
        name, unique = self.names.fresh(class_name(f"{port.name}_symbol")), Unique()
        constants = [member for group in self.module.constants for member in group.members]
        self.line()
        with self.indented(f"class {name}(enum.IntEnum, shape={port.width}):"):
            for symbol, code in port.symbols:
                member = unique.take(identifier(f" {symbol}", "sym_").upper())
                self.line(f"{member} = {code}")
                for own in constants:
                    if (own.symbol, own.value, own.width) == (symbol, code, port.width):
                        self.spellings.setdefault(own.name, f"{name}.{member}")
        return name

    def text(self) -> str:
        text = super().text()
        code = "\n".join(line.partition("#")[0] for line in text.split("\n"))
        called = set(re.findall(r"(?<![\w.])(\w+)\(", code))
        used = [name for name in HDL_NAMES if name in called]
        libraries = "enum, wiring" if "(enum." in code else "wiring"
        imports = [
            f"from amaranth.hdl import {', '.join(used)}",
            f"from amaranth.lib import {libraries}",
            *(
                f"from amaranth.lib.{library} import {name}"
                for name, library in CLASSES.items()
                if name in called
            ),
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
        self.symbol_enums()
        self.constants()
        self.inner_units()
        self.unit()

    def constants(self) -> None:
        for group in self.module.constants:
            if not group.kind:
                group = group._replace(members=[m for m in group.members if m.name not in self.spellings])
            if not group.members:
                continue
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
                    self.line(
                        f"{names[signal.name]}: {way}({self.port_enums.get(signal.name, signal.width)})"
                    )
            self.line()
            if module.generics or module.integers:
                self.constructor([generic.parameter for generic in module.generics])
            with self.indented("def elaborate(self, platform):"):
                self.elaborate()
                if enable and module.flip_flops and not self.spells_enable:
                    self.line(f"return EnableInserter({self.name(enable)})(m)")
                else:
                    self.line("return m")

    def constructor(self, parameters: Sequence[Parameter]) -> None:
        arguments = ", ".join(f"{self.names[parameter.name]}={parameter.default}" for parameter in parameters)
        with self.indented(f"def __init__(self, *, {arguments}):" if arguments else "def __init__(self):"):
            for name, least, most in ((self.names[p.name], p.least, p.most) for p in parameters):
                rule = f"from {least} to {most}" if least < most else least
                with self.indented(
                    f"if not {least} <= {name} <= {most}:" if least < most else f"if {name} != {least}:"
                ):
                    self.line(f'raise ValueError("{name} must be {rule}")')
                self.line(f"self.{name} = {name}")
            for integer in self.module.integers:
                self.line(f"{self.name(integer.name)} = {self.arithmetic(integer.value)}", integer.comment)
            for count in self.module.bit_counts:
                values = " | ".join([*map(self.arithmetic, count.holds), "1"])
                self.wrapped(f"{self.name(count.name)} = ({values}).bit_length()")
            self.line("super().__init__()")
        self.line()

    def docstring(self) -> str:
        reset = self.module.clocking.reset
        if not self.module.clocking.clock:
            return "Combinational logic."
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
        for signal in self.declared_signals():
            if signal.name in self.memories:
                self.declare_memory(signal, banks[signal.name])
            elif signal.name not in self.direct:
                self.declare(signal, banks.get(signal.name))
        self.line()
        for name, ports in self.memories.items():
            self.wrapped(f"m.d.comb += {self.write_ports[name]}.addr.eq({self.loose(ports.write_address)})")
        for (_, address), port in self.read_ports.items():
            self.wrapped(f"m.d.comb += {port}.addr.eq({self.loose(address)})")
        for item in module.logic:
            self.heading(item)
            self.logic(item)
        for group in bank_groups(module):
            if group := [bank for bank in group if bank.q.ref not in self.direct.values()]:
                self.line()
                updates = [item for bank in group for item in bank.updates]
                self.body(clocked_body(module, group) if self.spells_enable else updates)

    def contents(self, array: Signal, value: Expr | None) -> str:
        words = [self.loose(word) for word in array.words_of(value)] if value else []
        return f"[{words[0]}] * {len(words)}" if len(set(words)) == 1 else f"[{', '.join(words)}]"

    def declare_memory(self, array: Signal, bank: FlipFlops) -> None:
        name, lane = self.name(array.name), self.memories[array.name].lane
        options = f"shape={array.word_width}, depth={array.depth}, init={self.contents(array, bank.initial)}"
        if bank.attributes:
            options += f", attrs={json.dumps(dict(bank.attributes)).replace(' ', NO_BREAK)}"
        self.wrapped(f"{name} = Memory({options})")
        self.line(f'm.submodules["{name}"] = {name}')
        granularity = f"granularity={lane}" if lane < array.word_width else ""
        self.line(f"{self.write_ports[array.name]} = {name}.write_port({granularity})")
        for address in self.memories[array.name].reads:
            self.line(f'{self.read_ports[array.name, address]} = {name}.read_port(domain="comb")')

    def shape(self, signal: Signal) -> str:
        if signal.depth:
            return f"ArrayLayout({signal.word_width}, {signal.depth})"
        if signal.kind or signal.bits:
            return self.name(signal.kind or signal.bits)
        return str(signal.width)

    def declare(self, signal: Signal, bank: FlipFlops | None) -> None:
        options = [self.shape(signal)]
        if signal.kind and not bank:
            bank = next(bank for bank in self.module.flip_flops if bank.q.kind == signal.kind)
            options.append(f"init={self.loose(bank.initial or FALSE)}")
        elif bank:
            if start := bank.power_on or bank.initial:
                options.append(f"init={self.contents(signal, start) if signal.depth else self.loose(start)}")
            if not (self.module.clocking.reset and bank.is_reset):
                options.append("reset_less=True")
            # Every Amaranth signal has a power-on value, so none is marked `keep`; see `attributes_of`.
            attributes = dict(bank.attributes)
            if bank.is_state:
                attributes["fsm_encoding"] = "none"
            if attributes:
                options.append(f"attrs={json.dumps(attributes)}")
        self.line(f"{self.name(signal.name)} = Signal({', '.join(options)})", signal.note)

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

    def wrapped(self, text: str, note: str = "") -> None:
        """Python allows a break only inside parentheses."""
        head, bracket, rest = text.partition("(")
        super().wrapped(head.replace(" ", NO_BREAK) + bracket + rest, note)

    def assign(self, item: Assign) -> None:
        self.remarks(filter(None, [item.heading]))
        if base(item.target) in self.memories:
            self.write_word(item)
        else:
            self.wrapped(self.assignment(item), item.note)

    def assignment(self, item: Assign) -> str:
        target = substituted(item.target, self.direct) if base(item.target) in self.direct else item.target
        domain = "sync" if base(target) in self.stored else "comb"
        return f"m.d.{domain} += {self.expr(target)}.eq({self.loose(item.value)})"

    def write_word(self, item: Assign) -> None:
        target, name = item.target, base(item.target)
        port, lane = self.write_ports[name], self.memories[name].lane
        bits = lanes = ""
        if isinstance(target, Slice):
            end = target.low + target.width
            bits, lanes = f"[{target.low}:{end}]", f"[{target.low // lane}:{end // lane}]"
        self.wrapped(f"m.d.comb += {port}.data{bits}.eq({self.loose(item.value)})")
        self.line(f"m.d.comb += {port}.en{lanes}.eq({mask(target.width // lane)})")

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
            is_rows = is_table(item)
            for label, body in item.items:
                if is_rows and isinstance(body[0], Assign):
                    self.line(f"with m.Case({self.loose(label)}): {self.assignment(body[0])}", body[0].note)
                else:
                    self.arm(f"Case({self.loose(label)})", body)
            self.arm("Default()", item.default, self.default_note(item))


def _assigned_in_place(module: Module) -> dict[str, Expr]:
    """The signals that only carry a next state, each with its state register."""
    uses = Counter(name for expr in module.expressions for name in names_read([expr]))
    kept = {base(item.target) for item in module.logic if isinstance(item, Keep)}
    kept |= names_read(link for item in module.submodules for link in item.links.values())
    loads = {
        bank.d.name: bank.q.ref for bank in module.flip_flops if bank.is_state and isinstance(bank.d, Ref)
    }
    return {name: q for name, q in loads.items() if uses[name] == 1 and name not in kept}
