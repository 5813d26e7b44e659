"""Prints Verilog-2005, and SystemVerilog as a variation of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property

from ...model.attributes import BOOLEAN, is_on, is_preserved
from ...model.chart import Parameter
from ...model.expr import (
    Expr,
    Not,
    Ref,
)
from .. import keywords
from ..lower.builder import reads_reset, unread
from ..names import identifier
from ..tree import (
    Assign,
    Block,
    Case,
    Constants,
    FlipFlops,
    If,
    Keep,
    Logic,
    Signal,
    Statement,
    Submodule,
    attributes_of,
    bank_groups,
    base,
    clocked_body,
    reset_body,
    with_first_branch,
)
from .base import INTEGERS_HEADING, is_plain_number, is_table
from .verilog_expressions import VerilogExpressions, bus, literal, number

# Verilator refuses a longer loop of non-blocking assignments to an array.
LONGEST_LOOP = 64


class VerilogPrinter(VerilogExpressions):
    combinational, sequential, selection, parallel = "always @*", "always", "case", "(* parallel_case *) case"

    def type_of(self, signal: Signal) -> str:
        is_variable = signal.name in self.procedural or signal.name in self.banks
        return ("reg  " if is_variable else "wire ") + self.range_of(signal)

    def range_of(self, signal: Signal) -> str:
        return f"[{self.name(signal.bits)}-1:0] " if signal.bits else bus(signal.word_width)

    def write(self) -> None:
        module = self.module
        self.line()
        if module.timescale:
            self.line(f"`timescale {module.timescale}")
        self.line("`default_nettype none")
        self.line()
        # A simulator cannot know that the reset's release is timed to the clock.
        resets = (m.clocking.reset for m in (module, *module.descendants) if reads_reset(m))
        is_sampled = any(reset and reset.asynchronous for reset in resets)
        with (
            self.waiving("SYNCASYNCNET", "Logic reads the asynchronous reset.")
            if is_sampled
            else nullcontext()
        ):
            self.unit()
            if module.descendants:
                self.line()
                with self.waiving("DECLFILENAME", "The designs that are wired in share this file."):
                    self.inner_units()
        self.line()
        self.line("`default_nettype wire")

    @contextmanager
    def waiving(self, warning: str, reason: str) -> Iterator[None]:
        self.line(f"/* verilator lint_off {warning} */", reason)
        yield
        self.line(f"/* verilator lint_on {warning} */")

    def unit(self) -> None:
        module = self.module
        self.ports()
        with self.indented("", "endmodule"):
            for generic in module.generics:
                self.range_check(generic.parameter)
            self.integer_constants()
            for group in module.constants:
                self.line()
                self.line(self.remark(group.comment))
                self.constants(group)
            self.line()
            for signal in self.declared_signals():
                self.declare(signal)
            self.line()
            if self.starter:
                self.line(f"wire {self.starter} = 1'b1;", "The blocks that read it are simulated at time 0")
                self.line()
            for item in module.logic:
                self.logic(item)
            self.registers()
            self.power_on()
            if ignored := list(unread(module)):
                self.line()
                self.line("// The design does not depend on these bits.")
                self.wrapped(
                    f"wire {self.names.fresh('unused')} = &{{1'b0, {', '.join(map(self.expr, ignored))}}};"
                )
        if module.has_barriers:
            self.keep_module()

    def range_check(self, parameter: Parameter) -> None:
        """Verilog-2005 has no assertion, but it cannot elaborate a module that does not exist."""
        name, plain = self.name(parameter.name), self.names[parameter.name]
        test = f"{name} < {parameter.least} || {name} > {parameter.most}"
        rule = f"from_{parameter.least}_to_{parameter.most}"
        if parameter.is_pinned:
            test, rule = f"{name} != {_integer(parameter.default)}", str(parameter.default)
        self.line()
        with self.indented(
            f"generate if ({test}) begin : {self.names.fresh(plain.lower() + '_check')}", "end endgenerate"
        ):
            self.line(f"{identifier(f'{plain}_must_be_{rule}')} out_of_range ();")

    def ports(self) -> None:
        module = self.module
        ports = [
            (f"input  wire {bus(signal.width)}" if is_input else f"output {self.type_of(signal)}")
            + self.name(signal.name)
            for signal, is_input in module.ports
        ]
        waived = not keywords.CPLUSPLUS.isdisjoint(self.names[name] for name in self.names.ports)
        with self.waiving("SYMRSVDWORD", "A port has a name that C++ uses.") if waived else nullcontext():
            opening = f"module {self.names.module} ("
            if module.generics:
                with self.indented(f"module {self.names.module} #("):
                    self.listed([self.parameter(generic.parameter) for generic in module.generics], ",")
                opening = ") ("
            with self.indented(opening, ");"):
                self.listed(ports, ",")

    def parameter(self, parameter: Parameter) -> str:
        kind = "" if parameter.most >> 31 else "integer "
        return f"parameter {kind}{self.name(parameter.name)} = {_integer(parameter.default)}"

    def integer_constants(self) -> None:
        lines = [(own.name, self.arithmetic(own.value), own.comment) for own in self.module.integers]
        for count in self.module.bit_counts:
            # The 1 keeps the width above 0, and the highest bit of the `or` is that of the largest.
            values = " | ".join([*map(self.arithmetic, count.holds), "1"])
            lines.append((count.name, f"$clog2(({values}) + 1)", ""))
        if lines:
            self.line()
            self.line(self.remark(INTEGERS_HEADING))
        pad = max((len(self.name(name)) for name, _, _ in lines), default=0)
        for name, value, note in lines:
            self.wrapped(f"localparam integer {self.name(name):{pad}} = {value};", note)

    def constants(self, group: Constants) -> None:
        pad = max(len(self.name(member.name)) for member in group.members)
        for member in group.members:
            value = (
                number(member.value, member.width, bits=bool(group.kind)) if member.width else member.value
            )
            size = f"[{member.width - 1}:0] " if member.width else ""
            self.line(f"localparam {size}{self.name(member.name):{pad}} = {value};", member.comment)

    def declare(self, signal: Signal) -> None:
        bank = self.banks.get(signal.name)
        attributes = attributes_of(self.module, bank) if bank else {}
        marks = [f"{name} = {_setting(name, setting)}" for name, setting in attributes.items()]
        initial = self.module.start_of(bank) if bank and self.starts_in_declaration(bank) else None
        ending = f" = {self.assigned(signal.ref, initial)}" if initial else ""
        if signal.depth:
            ending = f" [0:{signal.depth - 1}]"
        if signal.depth and bank and bank.is_reset:
            marks.append("mem2reg")
        if marks:
            self.line(f"(* {', '.join(marks)} *)")
        self.line(f"{self.type_of(signal)}{self.name(signal.name)}{ending};", signal.note)

    def starts_in_declaration(self, bank: FlipFlops) -> bool:
        """Read as SystemVerilog, a value in a declaration is no event, and would wake no `always @*`."""
        return self.language == "sv" and not bank.q.depth

    def power_on(self) -> None:
        banks = (bank for bank in self.module.flip_flops if not self.starts_in_declaration(bank))
        starts = {bank.q: start for bank in banks if (start := self.module.start_of(bank))}
        if not starts:
            return
        self.line()
        self.line("// Power-on values")
        with self.indented("initial begin", "end"):
            for signal, start in starts.items():
                if signal.depth:
                    self.fill(signal, start, "=")
                else:
                    self.line(f"{self.name(signal.name)} = {self.assigned(signal.ref, start)};")

    def fill(self, array: Signal, contents: Expr, operator: str) -> None:
        name, words = self.name(array.name), array.words_of(contents)
        if len(set(words)) > 1 or (operator == "<=" and array.depth > LONGEST_LOOP):
            for index, word in enumerate(words):
                self.line(f"{name}[{index}] {operator} {literal(word)};")
            return
        index_name = self.names.fresh("i")
        with self.indented(f"begin : {self.names.fresh(f'fill_{array.name}')}", "end"):
            self.line(f"integer {index_name};")
            loop = f"for ({index_name} = 0; {index_name} < {array.depth}; {index_name} = {index_name} + 1)"
            self.line(f"{loop} {name}[{index_name}] {operator} {literal(words[0])};")

    def instance(self, item: Submodule) -> None:
        names = self.names.inner[item.label]
        handed = ", ".join(
            f".{names.verilog(own)}({self.name(outer)})" for own, outer in item.parameters.items()
        )
        opening = f"{names.module} {f'#({handed}) ' if handed else ''}{self.name(item.label)} ("
        links = [f".{names.verilog(port)}({self.expr(value)})" for port, value in item.links.items()]
        if not item.module.clocking.clock:  # There is one of these for each lane.
            self.wrapped(f"{opening}{', '.join(links)});")
            return
        self.line()
        with self.indented(opening, ");"):
            self.listed(links, ",")
        self.line()

    def logic(self, item: Logic) -> None:
        if isinstance(item, Submodule):
            self.instance(item)
        elif isinstance(item, Assign):
            self.heading(item)
            self.remarks(filter(None, [item.heading]))
            self.wrapped(f"assign {self.expr(item.target)} = {self.expr(item.value)};", item.note)
        elif isinstance(item, Keep):
            source, target = self.expr(item.source), self.expr(item.target)
            self.line(
                f"{self.names.module}_keep #({item.source.width}) {self.name(item.label)} "
                f"(.i({source}), .o({target}));"
            )
        else:
            self.line()
            self.line(self.remark(item.comment))
            # Icarus 11 can hang on several instances of one `always_comb` that share an input.
            opening = self.combinational if self.module.clocking.clock else VerilogPrinter.combinational
            with self.indented(f"{opening} begin", "end"):
                if self.starter and item.runs_at_start:
                    self.line(f"if ({self.starter}) ;")
                self.body(item.body)
            self.line()

    @cached_property
    def starter(self) -> str:
        """The wire that wakes the blocks, if they need one. An `always_comb` runs at time 0 anyway."""
        is_needed = any(isinstance(item, Block) and item.runs_at_start for item in self.module.logic)
        if is_needed and self.language == "verilog":
            return self.names.fresh("started")
        return ""

    def keep_module(self) -> None:
        self.line()
        self.line("// Plain wires. Synthesis does not optimize across their boundary.")
        self.line("/* verilator lint_off DECLFILENAME */")
        self.line('(* keep_hierarchy = "yes", syn_hier = "hard" *)')
        ports = "(input wire [WIDTH-1:0] i, output wire [WIDTH-1:0] o);"
        with self.indented(f"module {self.names.module}_keep #(parameter WIDTH = 1) {ports}", "endmodule"):
            self.line("(* syn_keep = 1 *) wire [WIDTH-1:0] kept;")
            self.line("assign kept = i;")
            self.line("assign o = kept;")
        self.line("/* verilator lint_on DECLFILENAME */")

    def assigned(self, target: Expr, value: Expr) -> str:
        if is_plain_number(value) and (bits := self.bits_of(target)):
            return self.at_width(value, bits)
        if is_plain_number(value) and value.value and base(target) in self.output_names:
            return literal(value, bits=True)
        return self.expr(value)

    def assignment(self, item: Assign) -> str:
        operator = "<=" if base(item.target) in self.banks else "="
        return f"{self.expr(item.target)} {operator} {self.assigned(item.target, item.value)};"

    def assign(self, item: Assign) -> None:
        self.remarks(filter(None, [item.heading]))
        signal = self.signals.get(item.target.name) if isinstance(item.target, Ref) else None
        if signal and signal.depth:
            self.fill(signal, item.value, "<=")
        else:
            self.wrapped(self.assignment(item), item.note)

    @cached_property
    def output_names(self) -> set[str]:
        return {signal.name for signal in self.module.outputs}

    def branch(self, item: If) -> None:
        if item.exclusive:
            with self.indented(f"{self.parallel} (1'b1)", "endcase"):
                self.arms(item.branches, item.otherwise, "")
            return
        for index, (condition, body) in enumerate(item.branches):
            with self.indented(f"{'end else if' if index else 'if'} ({self.expr(condition)}) begin"):
                self.body(body)
        if item.otherwise:
            with self.indented("end else begin"):
                self.body(item.otherwise)
        self.line("end")

    def case(self, item: Case) -> None:
        with self.indented(f"{self.selection} ({self.expr(item.subject)})", "endcase"):
            if not is_table(item):
                self.arms(item.items, item.default, self.default_note(item))
                return
            labels = [*(self.expr(label) for label, _ in item.items), "default"]
            for label, (row,) in zip(labels, [*(body for _, body in item.items), item.default]):
                assert isinstance(row, Assign)
                self.line(f"{label}: {self.assignment(row)}", row.note)

    def arms(
        self, items: Sequence[tuple[Expr, Sequence[Statement]]], default: Sequence[Statement], note: str
    ) -> None:
        for label, body, remark in (
            *((self.expr(e), body, "") for e, body in items),
            ("default", default, note),
        ):
            if body:
                with self.indented(f"{label}: begin", "end", remark):
                    self.body(body)
            else:
                self.line(f"{label}: ;", remark)

    def registers(self) -> None:
        clocking = self.module.clocking
        for banks in bank_groups(self.module):
            reset, events = (
                clocking.reset if banks[0].is_reset else None,
                f"posedge {self.name(clocking.clock)}",
            )
            if reset and reset.asynchronous:
                events += f" or {'negedge' if reset.active_low else 'posedge'} {self.name(reset.name)}"
            body = clocked_body(self.module, banks)
            if reset:
                pin = Ref(reset.name, 1)
                body = [with_first_branch(Not(pin) if reset.active_low else pin, reset_body(banks), body)]
            self.line()
            if is_preserved(banks[0].attributes):
                self.line("(* keep *)", "Yosys merges equal flip-flops unless their process has this.")
            # Only a plain `always` may share a variable with an `initial` block.
            is_filled = banks[0].q.depth and self.module.start_of(banks[0])
            with self.indented(f"{'always' if is_filled else self.sequential} @({events}) begin", "end"):
                self.body(body)


def _setting(attribute: str, setting: str) -> str:
    if attribute.lower() in BOOLEAN:
        return str(int(is_on(setting)))
    return setting if setting.isdigit() else f'"{setting}"'


def _integer(value: int) -> str:
    return f"{value.bit_length()}'h{value:x}" if value >> 31 else str(value)


class SystemVerilogPrinter(VerilogPrinter):
    language = "sv"
    combinational, sequential, selection, parallel = (
        "always_comb",
        "always_ff",
        "unique case",
        "(* parallel_case *) case",
    )

    def type_of(self, signal: Signal) -> str:
        return f"{self.name(signal.kind)} " if signal.kind else f"logic {self.range_of(signal)}"

    def constants(self, group: Constants) -> None:
        if not group.kind:
            super().constants(group)
            return
        width = group.members[0].width
        values = [number(m.value, width, bits=True) if width else str(m.value) for m in group.members]
        with self.indented(
            f"typedef enum {f'logic [{width - 1}:0]' if width else 'int'} {{", f"}} {self.name(group.kind)};"
        ):
            self.listed(
                [f"{self.name(m.name)} = {v}" for m, v in zip(group.members, values)],
                ",",
                (m.comment for m in group.members),
            )
