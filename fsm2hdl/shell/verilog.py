"""A Verilog shell: the author's file without the cores' statements, and with an instance of each core."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pyslang import ast
from pyslang.syntax import SyntaxKind

from ..hdl.elaborate import tokens_of
from ..lift.expressions import digits_of
from ..model.errors import Problem
from ..model.expr import names_read
from ..rtl.names import Names, Unique, identifier
from ..rtl.tree import Assign, Module, base
from .cut import Cut, as_vector, spelt
from .edits import Edit, Region
from .module_text import COMMENT, DECLARATIONS, ModuleText
from .pieces import Pieces

TIMESCALE = re.compile(r"`timescale\s+(\d+\s*\w?s\s*/\s*\d+\s*\w?s)")
SIGNALS = (SyntaxKind.DataDeclaration, SyntaxKind.NetDeclaration)


class Placed(NamedTuple):
    """A core as it stands in the shell. `module` is its circuit, under the name that the shell uses."""

    cut: Cut
    module: Module


def timescale_of(text: ModuleText) -> str | None:
    """The one that the module's own file sets. One from an earlier file reaches the core by itself."""
    code = COMMENT.sub("", text.source.text[: text.span.start])
    return next(reversed(TIMESCALE.findall(code)), None)


def _is_untyped(parameter: Any) -> bool:
    """It then takes the width and the sign of whatever overrides it."""
    kind = getattr(parameter.syntax.parent, "type", None)
    return kind is None or (kind.kind == SyntaxKind.ImplicitType and not list(kind.dimensions))


def _literal(parameter: Any) -> str | None:
    kind, value = parameter.type, parameter.value
    if kind.isFloating:
        return repr(float(value.value))
    if kind.isString:
        return str(value)
    if not kind.isIntegral or (digits := digits_of(value)) is None:
        return None
    if "x" in digits or "z" in digits:
        return f"{len(digits)}'b{digits}"
    number = int(value.value)
    if kind.isSigned and kind.bitWidth <= 32 and number > -(1 << 31):
        return str(number)
    return f"{kind.bitWidth}'{'s' * kind.isSigned}{'d' if int(digits, 2) < 1 << 32 else 'h'}" + format(
        int(digits, 2), "d" if int(digits, 2) < 1 << 32 else "x"
    )


def _checks(parameter: Any, is_kept: bool) -> Iterator[tuple[str, str]]:
    """Conditions under which the core is not what the source would be, each with the rule that it breaks."""
    name = spelt(parameter.name)
    if parameter.kind == ast.SymbolKind.TypeParameter:
        width = parameter.targetType.type.bitstreamWidth
        yield f"$bits({name}) != {width}", f"have_{width}_bits"
        return
    kind = parameter.type
    if not is_kept and (literal := _literal(parameter)):
        rule = (
            f"be_{literal.replace('-', 'minus_')}"
            if re.fullmatch(r"-?\d+", literal)
            else "keep_its_imported_value"
        )
        yield f"{name} {'!==' if kind.isIntegral else '!='} {literal}", rule
    elif not is_kept:
        default = " ".join(token.rawText for token in tokens_of(parameter.syntax.initializer.expr))
        yield f"{name} != type({name})'({default})", "keep_its_imported_value"
    if kind.isIntegral and _is_untyped(parameter):
        ones, sign = f"({name} | ~{name})", "signed" if kind.isSigned else "unsigned"
        other_width = f"$unsigned({ones}) !== {{{kind.bitWidth}{{1'b1}}}}"
        yield f"{other_width} || {ones} {'>' if kind.isSigned else '<'} 0", f"be_{kind.bitWidth}_bits_{sign}"


class VerilogShell:
    """`labels` has the name of each core's instance, in order.

    A shell that `is_specialized` is right only inside one design, and only at its present parameters.
    """

    def __init__(
        self, pieces: Pieces, cores: Sequence[Placed], language: str, *, is_specialized: bool = False
    ) -> None:
        self._is_specialized = is_specialized
        self.pieces, self.text, self.cores, self.language = pieces, pieces.text, cores, language
        self._unique = Unique()
        for word in self.text.words_outside(Region(())):
            self._unique.take(word)
        self.labels = [self._unique.take("u_core") for _ in cores]
        self._removed = pieces.removing([piece for core in cores for piece in core.cut.pieces])
        self._crossing = {name for cut, _ in cores for name in (*cut.inputs, *cut.outputs)}
        self._words = self.text.words_outside(Region(self._removed))

    def is_needed(self) -> bool:
        """False if the emitted module alone keeps all that the source says to the world outside."""
        text, (cut, module), parsed = self.text, self.cores[0], self.text.design.parsed
        outside = text.source.text[: text.span.start] + text.source.text[text.span.end :]
        is_conditional = re.search(r"`ifn?def|_off\b", text.source.text) or text.simulated_only
        has_more = (
            bool(re.sub(r"`default_nettype\s+\w+|\s", "", COMMENT.sub("", outside))) or len(parsed.loaded) > 1
        )
        if has_more or len(cut.pieces) < len(self.pieces.all) or is_conditional:
            return True
        if (
            text.syntax.attributes
            or self._has_fancy_port()
            or identifier(text.design.name) != text.design.name
        ):
            return True
        declared = {generic.parameter.name: generic.parameter.default for generic in module.generics}
        for parameter in (own for own in text.design.top.parameters if not own.isLocalParam):
            if parameter.kind == ast.SymbolKind.TypeParameter or _is_untyped(parameter):
                return True
            if _literal(parameter) != str(declared.get(parameter.name)):
                return True
        return False

    def _has_fancy_port(self) -> bool:
        for port in self.text.ports.values():
            kind = port.type.canonicalType
            is_default = port.direction == ast.ArgumentDirection.In and port.initializer is not None
            if is_default or kind.isSigned or not kind.isSimpleBitVector or kind.isEnum:
                return True
            if self.text.design.attributes(port.internalSymbol) or (
                kind.bitWidth > 1 and kind.fixedRange.right
            ):
                return True
        return False

    def switched_off(self) -> list[Problem]:
        """Text that macros hide, and that speaks of a signal which is now inside a core."""
        gone = {
            name for cut, _ in self.cores for piece in cut.pieces for name in piece.writes
        } - self._crossing
        shared = Region(piece.span for cut, _ in self.cores for piece in cut.shared)
        declarations = Region(self.text.span_of(own) for own in self.text.members if own.kind in DECLARATIONS)
        for name in sorted(gone):
            for offset in self._words.get(name, ()):
                if offset not in declarations and offset not in shared and not self.text.is_read_here(offset):
                    message = (
                        f"this text is switched off, and {name!r} has moved into the core; to use it, import "
                        "again with its macros defined"
                    )
                    return [Problem(message, self.text.location(offset))]
        return []

    def _dead_declarations(self) -> Iterator[Edit]:
        moved = {name for cut, _ in self.cores for piece in cut.pieces for name in piece.writes | piece.reads}
        for member in self.text.members:
            if member.kind not in SIGNALS or not self.text.is_spelt_out(member) or "enum" in str(member.type):
                continue
            span = self.text.span_of(member)
            names = [own.name.valueText for own in member.declarators if hasattr(own, "name")]
            is_unused = all(span.covers(at) for name in names for at in self._words.get(name, ()))
            if is_unused and set(names) <= moved - self._crossing - self.text.mentioned(
                [self.text.span], Region([*self._removed, span])
            ):
                yield span

    def _guards(self) -> Iterator[str]:
        needed = dict.fromkeys(name for cut, _ in self.cores for name in cut.parameters)
        pinned = {name for cut, module in self.cores for name in cut.parameters if name not in _kept(module)}
        if self._is_specialized:
            needed = dict.fromkeys(
                own.name for own in self.text.design.top.parameters if not own.isLocalParam
            )
            pinned = set(needed)
        for parameter in (own for own in self.text.design.top.parameters if own.name in needed):
            for test, rule in _checks(parameter, parameter.name not in pinned):
                label = self._unique.take(identifier(f"{parameter.name.lower()}_check"))
                yield f"  generate if ({test}) begin : {label}"
                yield from self._refusal(identifier(f"{parameter.name}_must_{rule}"))
                yield "  end endgenerate"

    def _refusal(self, rule: str) -> list[str]:
        """No tool elaborates a module that does not exist.

        But Yosys also elaborates the defaults, even if no instance has them. Where they are not the imported
        values, it gets a flip-flop with two clocks, which it refuses only once the unused modules are gone.
        """
        missing = f"    {rule} not_as_imported ();"
        if not self.text.design.parsed.sources.parameters:
            return [missing]
        return [
            "`ifdef YOSYS",
            f"    reg one, other, {rule};",
            f"    always @(posedge one or posedge other) {rule} <= 1'b1;  // Stops synthesis.",
            "`else",
            missing,
            "`endif",
        ]

    def _instance(self, core: Placed, label: str) -> Iterator[str]:
        (cut, module), text = core, self.text
        names, links, copies = Names(module, self.language), [], []
        for signal, _ in module.ports:
            bits, symbol = as_vector(text, signal.name), text.signals[signal.name]
            if signal.name in cut.outputs and symbol.kind == ast.SymbolKind.Variable:
                wire = self._unique.take(identifier(f"{signal.name}_core"))
                yield f"  wire {f'[{signal.width - 1}:0] ' if signal.width > 1 else ''}{wire};"
                value = wire
                if symbol.type.isEnum:  # Not every tool has casts. All take bits for a concatenation.
                    spare = self._unique.take(identifier(f"{signal.name}_unused"))
                    yield f"  logic {spare};"
                    bits, value = f"{{{spare}, {spelt(signal.name)}}}", f"{{1'b0, {wire}}}"
                copies.append(self._copy(module, signal.name, f"{bits} = {value};", wire))
                bits = wire
            links.append(f".{names.verilog(signal.name)}({bits})")
        handed = ", ".join(f".{names.verilog(name)}({spelt(name)})" for name in _kept(module))
        yield f"  {names.module} {f'#({handed}) ' if handed else ''}{label} ("
        yield ",\n".join(f"    {link}" for link in links)
        yield "  );"
        yield from copies

    def _copy(self, module: Module, name: str, assignment: str, wire: str) -> str:
        """Only a process can drive a `reg`."""
        if self.language == "sv":
            has_start = self.text.signals[name].initializer or getattr(
                self.text.ports.get(name), "initializer", None
            )
            is_shared = any(name in piece.writes for cut, _ in self.cores for piece in cut.shared)
            if not has_start and not is_shared:
                return f"  assign {assignment}"
        signals = {signal.name for signal in (*module.pins, *module.signals, *module.outputs)}
        drivers = [item for item in module.logic if isinstance(item, Assign) and base(item.target) == name]
        # The search may find any output to be constant.
        if self._is_specialized or (drivers and not names_read(item.value for item in drivers) & signals):
            clock = spelt(module.clocking.clock)
            return f"  always @({wire} or {clock}) {assignment}  // A constant alone would never wake it."
        return f"  always @* {assignment}"

    def edits(self) -> list[Edit]:
        lines = ["", "  // fsm2hdl: the statements that stood above are now in the core."]
        if not self.cores:
            del lines[1:]
        elif self._is_specialized:
            lines.append(
                "  // It relies on what this design's other modules do, so do not use this module elsewhere."
            )
        if guards := list(self._guards()):
            lines += ["  // An override that the core cannot honour stops elaboration.", *guards]
        for core, label in zip(self.cores, self.labels):
            lines += self._instance(core, label)
        end = self.text.offset_of(self.text.syntax.endmodule.location)
        added = Edit(end, end, "\n".join([*lines, ""]))
        return [*self._removed, *self._dead_declarations(), added]


def _kept(module: Module) -> list[str]:
    return [generic.parameter.name for generic in module.generics if generic.wire]
