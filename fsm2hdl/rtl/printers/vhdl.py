"""Prints VHDL-2008. Ports are `std_logic` and `std_logic_vector`; wider values inside are `unsigned`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from ...model.attributes import BOOLEAN, PRESERVING, is_on
from ...model.chart import Parameter
from ...model.expr import (
    Concat,
    Const,
    Element,
    Mux,
    Not,
    Ref,
    operands,
    walk,
)
from .. import keywords
from ..keywords import VHDL_LIBRARIES
from ..tree import (
    INTEGER_BITS,
    Assign,
    Block,
    Case,
    FlipFlops,
    If,
    Keep,
    Signal,
    Statement,
    Submodule,
    attributes_of,
    bank_groups,
    base,
    clocked_body,
    reset_body,
    statements,
    with_first_branch,
    word_of,
)
from .base import INTEGERS_HEADING, NO_BREAK, is_table
from .vhdl_expressions import INTEGER_LIMIT, VhdlExpressions, literal, type_of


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


class VhdlPrinter(VhdlExpressions):
    def write(self) -> None:
        self.inner_units()
        self.unit()

    def generic(self, parameter: Parameter) -> str:
        name, value = self.names[parameter.name], parameter.default
        if value >= INTEGER_LIMIT:
            return f"{name} : unsigned := {literal(value, value.bit_length())}"
        return f"{name} : natural range {parameter.least} to {parameter.most} := {value}"

    def parameter_checks(self) -> None:
        for parameter, _ in self.module.generics:
            name, value = self.names[parameter.name], parameter.default
            if value >= INTEGER_LIMIT:
                self.line(
                    f"assert {name} = unsigned'({literal(value, value.bit_length())}) severity failure;"
                )

    def instance(self, item: Submodule) -> None:
        names, outputs = self.names.inner[item.label], {signal.name for signal in item.module.outputs}
        links = []
        for port, signal in item.links.items():
            formal, actual = (
                names[port],
                self.value(signal) if isinstance(signal, Concat | Const) else self.place(signal),
            )
            if signal.width > 1 and not self.is_port_vector(signal):
                if port in outputs:
                    formal = f"unsigned({formal})"
                else:
                    actual = f"std_logic_vector({self.value(signal)})"
            links.append(f"{formal} => {actual}")
        if not item.module.clocking.clock:  # There is one of these for each lane.
            self.wrapped(
                f"{self.names[item.label]} : entity work.{names.module} port map ({', '.join(links)});"
            )
            return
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
        for line in ("", *VHDL_LIBRARIES, ""):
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
            self.integer_constants()
            self.declarations()
            self.helpers()
        with self.indented("begin", "end architecture;"):
            self.parameter_checks()
            for bits, name in self.hidden.items():
                self.line(f"{name} <= {self.integer_bits(base(bits), bits.low, bits.width)};")
            for item in module.logic:
                if isinstance(item, Submodule):
                    self.instance(item)
                elif isinstance(item, Block):
                    self.line()
                    self.line(self.remark(item.comment))
                    self.wrapped(f"process ({self.sensitivity(item)})")
                    with self.indented("begin", "end process;"):
                        self.body(item.body)
                    self.line()
                elif isinstance(item, Keep):
                    self.barrier(item)
                else:
                    self.heading(item)
                    self.assign(item)
            for banks in bank_groups(module):
                self.registers(banks)

    def sensitivity(self, block: Block) -> str:
        return "all"

    def keep_entity(self) -> None:
        name = f"{self.names.module}_keep"
        for line in (
            "",
            *VHDL_LIBRARIES,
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

    def integer_constants(self) -> None:
        module, names = self.module, self.names
        lines = [(own.name, self.arithmetic(own.value), own.comment) for own in module.integers]
        if any(isinstance(node, Mux) for own in module.integers for node in walk(own.value)):
            self.choice("choose", self.standard("integer"))
            self.line()
        if module.bit_counts:
            function, largest, bits = map(names.fresh, ("bits_for", "largest", "count"))
            self.line(f"function {function}({largest} : natural) return natural is")
            with self.indented("begin", "end function;"):
                with self.indented(f"for {bits} in 1 to {INTEGER_BITS - 2} loop", "end loop;"):
                    self.line(f"if {largest} < 2 ** {bits} then return {bits}; end if;")
                self.line(f"return {INTEGER_BITS - 1};")
            self.line()
            for count in module.bit_counts:
                most, *others = map(self.arithmetic, count.holds)
                for other in others:
                    most = f"{self.standard('maximum')}({most}, {other})"
                lines.append((count.name, f"{function}({most})", ""))
        if lines:
            self.line(self.remark(INTEGERS_HEADING))
            for name, value, note in lines:
                self.wrapped(f"constant {names[name]} : natural := {value};", note)
            self.line()

    def declare(self, signal: Signal, start: str | None) -> None:
        kind = type_of(signal.word_width)
        if signal.bits:
            kind = f"unsigned({self.names[signal.bits]} - 1 downto 0)"
        if signal.depth:
            shape = self.array_shape(signal)
            kind = self.array_types[shape]
            if signal == next(
                own for own in self.module.signals if own.depth and self.array_shape(own) == shape
            ):
                self.line(f"type {kind} is {shape};")
        ending = f" := {start}" if start else ""
        self.wrapped(f"signal {self.names[signal.name]} : {kind}{ending};", signal.note)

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
        for signal in self.declared_signals():
            self.declare(signal, starts.get(signal.name))
        for bits, name in self.hidden.items():
            self.line(f"signal {name} : {type_of(bits.width)};")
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
        if "bit_if(" in text or any(bits.width == 1 for bits in self.hidden):
            self.line()
            self.choice("bit_if", "std_logic")
        if "choose(" in text:
            for kind in ("std_logic", "unsigned"):
                self.line()
                self.choice("choose", kind)

    @cached_property
    def argument_names(self) -> list[str]:
        return [self.names.fresh(name) for name in ("test", "if_true", "if_false")]

    def choice(self, name: str, kind: str) -> None:
        """A function that picks one of two arguments or, as `bit_if`, of the two levels."""
        test, then, otherwise = self.argument_names
        arguments = f"{test} : boolean; {then}, {otherwise} : {kind}"
        if name == "bit_if":
            arguments, then, otherwise = f"{test} : boolean", "'1'", "'0'"
        self.line(f"function {name}({arguments}) return {kind} is")
        with self.indented("begin", "end function;"):
            self.line(f"if {test} then return {then}; else return {otherwise}; end if;")

    def assign(self, item: Assign) -> None:
        self.remarks(filter(None, [item.heading]))
        word = word_of(item.target)
        if word and not isinstance(word.index, Const) and base(word) not in self.memories:
            self.assign_by_loop(item, word)
        else:
            self.wrapped(self.assignment(item), item.note)

    def assign_by_loop(self, item: Assign, word: Element) -> None:
        """GHDL 2.0 takes any array with a computed target for a RAM, and fails on those that are none."""
        array, number = self.names[base(word)], self.loop_name
        target = self.place(item.target).replace(f"({self.index(word)})", f"({number})", 1)
        with self.indented(f"for {number} in {array}'range loop", "end loop;"):
            test = f"{self.unsigned_index(word)} = {number}"
            with self.indented(f"if {test} then", "end if;"):
                self.wrapped(f"{target} <= {self.assigned(item.target, item.value)};")

    @cached_property
    def loop_name(self) -> str:
        return self.names.fresh("i")

    def assignment(self, item: Assign) -> str:
        return f"{self.place(item.target)} <= {self.assigned(item.target, item.value)};"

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
            is_rows = is_table(item)
            for label, body in item.items:
                opening = f"when {self.assigned(item.subject, label)} =>"
                if is_rows and isinstance(body[0], Assign):
                    self.line(f"{opening} {self.assignment(body[0])}", body[0].note)
                    continue
                with self.indented(opening):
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
