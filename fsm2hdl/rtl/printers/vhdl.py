"""Prints VHDL-2008. Ports are `std_logic` and `std_logic_vector`; wider values inside are `unsigned`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ...model.attributes import BOOLEAN, PRESERVING, is_on
from ...model.chart import Parameter
from ...model.expr import (
    SHIFTS,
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
    is_sum,
    keys_read,
    operands,
)
from .. import keywords
from ..tree import (
    Assign,
    Block,
    Case,
    FlipFlops,
    If,
    Keep,
    Module,
    Statement,
    Submodule,
    attributes_of,
    bank_groups,
    base,
    clocked_body,
    reset_body,
    statements,
    with_first_branch,
)
from .base import NO_BREAK, Printer, grouped, is_plain_number, symbol_of
from .ghdl import safe_for_ghdl

SPELLINGS = {"==": "=", "!=": "/=", "&": "and", "|": "or", "^": "xor"}
LIBRARIES = ("library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;")
INTEGER_LIMIT = 1 << 31


def literal(value: int, width: int, style: str = "") -> str:
    if width == 1:
        return f"'{value:d}'"
    if style == "d" and value < INTEGER_LIMIT:
        return f'{width}d"{value}"'
    if width <= 16 and style not in ("h", "c"):
        return f'"{value:0{width}b}"'
    return f'{width}x"{value:0{(width + 3) // 4}X}"'


def type_of(width: int, vector: str = "unsigned") -> str:
    return f"{vector}({width - 1} downto 0)" if width > 1 else "std_logic"


def _attribute_type(name: str, settings: Iterable[str]) -> str:
    if name in BOOLEAN:
        return "boolean"
    is_number = all(setting.isdigit() and int(setting) < INTEGER_LIMIT for setting in settings)
    return "integer" if is_number and name not in PRESERVING else "string"


def _attribute_value(name: str, kind: str, setting: str) -> str:
    if kind == "boolean":
        return str(is_on(setting)).lower()
    if name in PRESERVING and setting.isdigit():
        setting = str(is_on(setting)).lower()
    return setting if kind == "integer" else f'"{setting}"'


class VhdlPrinter(Printer):
    language = "vhdl"
    comment_mark = "--"

    def __init__(self, module: Module) -> None:
        super().__init__(safe_for_ghdl(module))
        self.vectors = {signal.name for signal in (*module.inputs, *module.outputs) if signal.width > 1}

    def place(self, expr: Expr) -> str:
        signal = self.names[base(expr)]
        if not isinstance(expr, Slice):
            return signal
        if expr.label:
            return f"{signal}({self.names[expr.label]})"
        if expr.width == 1:
            return f"{signal}({expr.low})"
        return f"{signal}({expr.low + expr.width - 1} downto {expr.low})"

    def is_port_vector(self, expr: Expr) -> bool:
        return isinstance(expr, Ref | Slice) and base(expr) in self.vectors and expr.width > 1

    def value(self, expr: Expr) -> str:
        """A `std_logic` or an `unsigned`, whose type needs no context."""
        match expr:
            case Const(value, width, name):
                kind = "unsigned" if width > 1 else "std_logic"
                return self.names[name] if name else f"{kind}'({literal(value, width, expr.style)})"
            case Builtin() if reset := self.module.clocking.reset:
                return f"not {self.names[reset.name]}" if reset.active_low else self.names[reset.name]
            case Ref() | Slice():
                return f"unsigned({self.place(expr)})" if self.is_port_vector(expr) else self.place(expr)
            case Concat(parts):
                texts = (
                    literal(p.value, p.width) if isinstance(p, Const) else self.operand(p) for p in parts
                )
                return f"unsigned'({' & '.join(texts)})"
            case Compare():
                return f"bit_if({self.condition(expr)})"
            case Mux(condition, then, otherwise):
                return f"choose({self.condition(condition)}, {self.value(then)}, {self.value(otherwise)})"
            case Not(operand) | Invert(operand):
                return f"not {self.operand(operand)}"
            case Binary(op, operand, amount) if op in SHIFTS:
                shift = "shift_left" if op == "<<" else "shift_right"
                return f"{shift}({self.value(operand)}, to_integer({self.known(amount)}))"
            case Binary("*", left, right):
                return f"resize({self.operand(left)} * {self.operand(right)}, {expr.width})"
            case Binary("/" | "%" as op, left, right):
                return f"{self.operand(left)} {'/' if op == '/' else 'mod'} {self.operand(right)}"
            case Binary(op, left, right) if is_sum(expr):
                return f"{self.operand(left)} {op} {self.number(right)}"
            case Binary() | And() | Or() | Parity():
                op = symbol_of(expr)
                texts = (self.operand(term, isinstance(term, Not | Invert)) for term in operands(expr))
                return f" {SPELLINGS.get(op, op)} ".join(texts)
        raise TypeError(f"{expr} is not RTL")

    def operand(self, expr: Expr, is_bare: bool = False) -> str:
        is_call = isinstance(expr, Mux | Compare) or (isinstance(expr, Binary) and expr.op in SHIFTS)
        return grouped(self.value(expr), expr, is_bare or is_call)

    def known(self, expr: Expr) -> str:
        """Without the metavalues that numeric_std warns of before reset. A constant has none."""
        return f"to_01({self.value(expr)})" if keys_read([expr]) else self.value(expr)

    def number(self, expr: Expr) -> str:
        """The right side of an arithmetic operator, where a plain constant will do."""
        if is_plain_number(expr) and expr.value < INTEGER_LIMIT:
            return literal(expr.value, 1) if expr.width == 1 else str(expr.value)
        return self.operand(expr)

    def compared(self, expr: Expr, is_first: bool) -> str:
        """Equally long vectors compare as numbers do, and without numeric_std's warnings before reset."""
        if is_plain_number(expr) and not is_first:
            return literal(expr.value, expr.width, expr.style)
        if expr.width == 1:
            return self.operand(expr)
        if self.is_port_vector(expr):
            return self.place(expr)
        if is_plain_number(expr):
            return f"std_logic_vector'({literal(expr.value, expr.width)})"
        return f"std_logic_vector({self.value(expr)})"

    def condition(self, expr: Expr) -> str:
        match expr:
            case Compare(op, left, right, signed=True):
                return f"signed({self.known(left)}) {op} signed({self.known(right)})"
            case Compare("<=", left, right) if left.width > 1:
                # GHDL 2.0 cannot synthesize this one operator on plain vectors.
                return f"not ({self.compared(left, True)} > {self.compared(right, False)})"
            case Compare(op, left, right):
                return f"{self.compared(left, True)} {SPELLINGS.get(op, op)} {self.compared(right, False)}"
            case And(terms) | Or(terms):
                texts = (
                    f"({self.condition(t)})" if isinstance(t, And | Or) else self.condition(t) for t in terms
                )
                return f" {symbol_of(expr)} ".join(texts)
            case Not(Ref() | Slice() as operand):
                return f"{self.place(operand)} = '0'"
            case Not(operand):
                return f"not ({self.condition(operand)})"
        return f"{self.operand(expr)} = '1'"

    def assigned(self, target: Expr, value: Expr) -> str:
        if is_plain_number(value):
            return literal(value.value, value.width, value.style)
        return f"std_logic_vector({self.value(value)})" if self.is_port_vector(target) else self.value(value)

    def write(self) -> None:
        self.inner_units()
        self.unit()

    def generic(self, parameter: Parameter) -> str:
        name, value = self.names[parameter.name], parameter.default
        if value >= INTEGER_LIMIT:
            return f"{name} : unsigned := {literal(value, value.bit_length())}"
        return f"{name} : natural range {parameter.least} to {parameter.most} := {value}"

    def parameter_values(self) -> None:
        for parameter, wire in self.module.generics:
            name, value = self.names[parameter.name], parameter.default
            if wire:
                bits = (
                    f"to_unsigned({name}, {wire.width})"
                    if wire.width > 1
                    else f"'1' when {name} = 1 else '0'"
                )
                self.line(f"{self.names[wire.name]} <= {bits};")
            elif value >= INTEGER_LIMIT:
                self.line(
                    f"assert {name} = unsigned'({literal(value, value.bit_length())}) severity failure;"
                )

    def instance(self, item: Submodule) -> None:
        names, outputs = self.names.inner[item.label], {signal.name for signal in item.module.outputs}
        links = []
        for port, signal in item.links.items():
            formal, actual = (
                names[port],
                self.value(signal) if isinstance(signal, Concat) else self.place(signal),
            )
            if signal.width > 1 and port in outputs:
                formal = f"unsigned({formal})"
            elif signal.width > 1 and not self.is_port_vector(signal):
                actual = f"std_logic_vector({self.value(signal)})"
            links.append(f"{formal} => {actual}")
        self.line()
        with self.indented(f"{self.names[item.label]} : entity work.{names.module}"):
            if handed := [f"{names[own]} => {self.names[outer]}" for own, outer in item.parameters.items()]:
                self.wrapped(f"generic map ({', '.join(handed)})")
            with self.indented("port map (", ");"):
                self.listed(links, ",")
        self.line()

    def unit(self) -> None:
        module, names = self.module, self.names
        if module.has_barriers:
            self.keep_entity()
        for line in ("", *LIBRARIES, ""):
            self.line(line)
        ports = [
            f"{names[s.name]} : {'in ' if is_input else 'out'} {type_of(s.width, 'std_logic_vector')}"
            for s, is_input in module.ports
        ]
        with self.indented(f"entity {names.module} is", "end entity;"):
            if module.generics:
                with self.indented("generic (", ");"):
                    self.listed([self.generic(generic.parameter) for generic in module.generics], ";")
            with self.indented("port (", ");"):
                self.listed(ports, ";")
        self.line()
        with self.indented(f"architecture rtl of {names.module} is"):
            self.declarations()
            self.helpers()
        with self.indented("begin", "end architecture;"):
            self.parameter_values()
            for item in module.logic:
                if isinstance(item, Submodule):
                    self.instance(item)
                elif isinstance(item, Block):
                    self.line()
                    self.line(self.remark(item.comment))
                    self.line("process (all)")
                    with self.indented("begin", "end process;"):
                        self.body(item.body)
                    self.line()
                elif isinstance(item, Keep):
                    self.barrier(item)
                else:
                    self.assign(item)
            for banks in bank_groups(module):
                self.registers(banks)

    def keep_entity(self) -> None:
        name = f"{self.names.module}_keep"
        for line in (
            "",
            *LIBRARIES,
            "",
            "-- Plain wires. Synthesis does not optimize across their boundary.",
        ):
            self.line(line)
        with self.indented(f"entity {name} is", "end entity;"):
            self.line("generic (width : positive);")
            self.line("port (i : in unsigned(width - 1 downto 0); o : out unsigned(width - 1 downto 0));")
        self.line()
        with self.indented(f"architecture rtl of {name} is"):
            self.line("signal kept : unsigned(width - 1 downto 0);")
            self.attribute("keep_hierarchy", '"yes"', ["rtl"], "architecture")
            self.attribute("syn_hier", '"hard"', ["rtl"], "architecture")
            self.attribute("syn_keep", "true", ["kept"], "signal")
        with self.indented("begin", "end architecture;"):
            self.line("kept <= i;")
            self.line("o <= kept;")

    def barrier(self, item: Keep) -> None:
        width = item.source.width
        index = "(0)" if width == 1 else ""
        self.wrapped(
            f"{self.names[item.label]} : entity work.{self.names.module}_keep generic map ({width}) "
            f"port map (i{index} => {self.place(item.source)}, o{index} => {self.place(item.target)});"
        )

    def attribute(self, name: str, setting: str, owners: Sequence[str], kind: str) -> None:
        if owners:
            self.line()
            self.line(f"attribute {name} : {'boolean' if setting == 'true' else 'string'};")
            self.wrapped(f"attribute {name} of {', '.join(owners)} : {kind} is {setting};")

    def declarations(self) -> None:
        module, names = self.module, self.names
        for group in module.constants:
            self.line(self.remark(group.comment))
            for member in group.members:
                kind, value = (
                    (type_of(member.width), literal(member.value, member.width))
                    if member.width
                    else ("natural", member.value)
                )
                self.line(f"constant {names[member.name]} : {kind} := {value};", member.comment)
            self.line()
        starts = {
            b.q.name: self.assigned(b.q.ref, start)
            for b in module.flip_flops
            if (start := module.start_of(b))
        }
        for signal in module.signals:
            ending = f" := {starts[signal.name]}" if signal.name in starts else ""
            self.line(f"signal {names[signal.name]} : {type_of(signal.width)}{ending};")
        self.register_attributes()

    def register_attributes(self) -> None:
        owners: dict[str, dict[str, list[str]]] = {}
        for bank in self.module.flip_flops:
            for name, setting in attributes_of(self.module, bank).items():
                by_setting = owners.setdefault(name.lower(), {})
                by_setting.setdefault(setting, []).append(self.names[bank.q.name])
        taken = {name.lower() for name in self.names.values()} | (keywords.VHDL - {"keep", "fsm_encoding"})
        for name, by_setting in owners.items():
            self.line()
            if name in taken:
                self.line(self.remark(f"The attribute {name} is left out, since that name is taken."))
                continue
            kind = _attribute_type(name, by_setting)
            self.line(f"attribute {name} : {kind};")
            for setting, signals in by_setting.items():
                value = _attribute_value(name, kind, setting).replace(" ", NO_BREAK)
                self.wrapped(f"attribute {name} of {', '.join(signals)} : signal is {value};")

    def helpers(self) -> None:
        values = self.module.expressions
        items = list(
            statements(
                [*self.module.logic, *(item for bank in self.module.flip_flops for item in bank.updates)]
            )
        )
        tests = {condition for item in items if isinstance(item, If) for condition, _ in item.branches}
        assigned = {item.value for item in items if isinstance(item, Assign)}
        text = " ".join(
            self.condition(e) if e in tests and e not in assigned else self.value(e)
            for e in set(values)
            if operands(e)
        )
        test, then, otherwise = (self.names.fresh(name) for name in ("test", "if_true", "if_false"))
        functions = [("bit_if", "", "std_logic", "'1'", "'0'")]
        functions += [
            ("choose", f"; {then}, {otherwise} : {kind}", kind, then, otherwise)
            for kind in ("std_logic", "unsigned")
        ]
        for name, more, kind, first, second in functions:
            if f"{name}(" in text:
                self.line()
                self.line(f"function {name}({test} : boolean{more}) return {kind} is")
                with self.indented("begin", "end function;"):
                    self.line(f"if {test} then return {first}; else return {second}; end if;")

    def assign(self, item: Assign) -> None:
        self.remarks(filter(None, [item.note]))
        self.wrapped(f"{self.place(item.target)} <= {self.assigned(item.target, item.value)};")

    def branch(self, item: If) -> None:
        if item.exclusive:  # Separate tests, so that no priority chain is built between them.
            for condition, body in item.branches:
                self.branch(If([(condition, body)]))
            return
        for index, (condition, body) in enumerate(item.branches):
            with self.indented(f"{'elsif' if index else 'if'} {self.condition(condition)} then"):
                self.arm(body)
        if item.otherwise:
            with self.indented("else"):
                self.body(item.otherwise)
        self.line("end if;")

    def arm(self, body: Sequence[Statement]) -> None:
        self.body(body)
        if not body:
            self.line("null;")

    def case(self, item: Case) -> None:
        with self.indented(f"case {self.place(item.subject)} is", "end case;"):
            for label, body in item.items:
                with self.indented(f"when {self.assigned(item.subject, label)} =>"):
                    self.arm(body)
            with self.indented("when others =>", note=self.default_note(item)):
                self.arm(item.default)

    def registers(self, banks: Sequence[FlipFlops]) -> None:
        clocking, names = self.module.clocking, self.names
        reset, body = clocking.reset if banks[0].is_reset else None, clocked_body(self.module, banks)
        opening, events = f"if rising_edge({names[clocking.clock]}) then", names[clocking.clock]
        if reset and reset.asynchronous:
            events += f", {names[reset.name]}"
        elif reset:
            pin = Ref(reset.name, 1)
            body = [with_first_branch(Not(pin) if reset.active_low else pin, reset_body(banks), body)]
        self.line()
        self.line(f"process ({events})")
        with self.indented("begin", "end process;"):
            if reset and reset.asynchronous:
                with self.indented(f"if {names[reset.name]} = '{int(not reset.active_low)}' then"):
                    self.body(reset_body(banks))
                opening = f"els{opening}"
            with self.indented(opening, "end if;"):
                self.body(body)
