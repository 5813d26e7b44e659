"""The signals that cross between a core and its shell, and the core's statements as a module of their own.

That module is the author's text with the other statements blanked out, and a port for each crossing signal.
It is imported and proven as any module is, so the proof holds for any values on those signals.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pyslang import ast
from pyslang.syntax import SyntaxKind

from ..hdl.sources import Core, Crossing, Sources
from ..model.bits import mask
from ..model.errors import DesignError
from .edits import Edit, Region, in_place
from .module_text import ModuleText
from .pieces import Piece, Pieces

Direction = ast.ArgumentDirection


class Cut(NamedTuple):
    """`pieces` leave the shell. The core also has the `shared` initial blocks, which set signals of both.

    `parameters` are those of the module on which the core depends.
    """

    pieces: Sequence[Piece]
    shared: Sequence[Piece]
    inputs: Sequence[str]
    outputs: Sequence[str]
    parameters: Sequence[str]


class Context(NamedTuple):
    """What the design around a module is proven to do with its signals, as masks of their bits.

    `tied` are the constant bits and their levels. The bits in `read` matter to something, and those in
    `read_outside` to something outside the module. `staying` are the signals that must not move into a core.
    """

    tied: Mapping[str, tuple[int, int]] = {}
    read: Mapping[str, int] = {}
    read_outside: Mapping[str, int] = {}
    staying: Collection[str] = ()

    def read_of(self, signal: str, pieces: Pieces, cut: Cut) -> int:
        """The bits of a core's output that matter beyond that core."""
        if not pieces.text.signals[signal].type.isIntegral:
            return -1
        read = self.read.get(signal, -1)
        others = (piece for piece in pieces.all if piece not in cut.pieces and piece.is_elaborated)
        if any(signal in piece.reads for piece in others):
            return read
        if signal in pieces.text.ports or any(name == signal for _, name in pieces.text.simulated_only):
            return self.read_outside.get(signal, read)
        return 0


NO_CONTEXT = Context()


def spelt(name: str) -> str:
    return name if name.replace("$", "").isidentifier() and name.isascii() else f"\\{name} "


def _elements(name: str, kind: Any) -> Iterator[str]:
    kind = kind.canonicalType
    if kind.isUnpackedArray:
        span = kind.fixedRange
        for index in range(
            span.left, span.right + (-1 if span.isDescending else 1), -1 if span.isDescending else 1
        ):
            yield from _elements(f"{name}[{index}]", kind.elementType)
    elif kind.isUnpackedStruct:
        for member in kind:
            yield from _elements(f"{name}.{member.name}", member.type)
    else:
        yield name


def as_vector(text: ModuleText, name: str) -> str:
    """A signal as plain bits, to read or to assign."""
    symbol = text.signals[name]
    if not symbol.type.bitstreamWidth or symbol.type.isFloating:
        raise DesignError(f"{name!r} is not made of bits, so it cannot be a port", text.design.locate(symbol))
    elements = list(_elements(spelt(name), symbol.type))
    return (
        elements[0] if elements == [spelt(name)] and not symbol.type.isEnum else f"{{{', '.join(elements)}}}"
    )


def _parameters_behind(text: ModuleText, names: Collection[str]) -> list[str]:
    """Through the declarations of the names, and of all that those mention."""
    declared: dict[str, list[Edit]] = {}
    for symbol in text.design.top:
        symbol = symbol.wrapped if symbol.kind == ast.SymbolKind.TransparentMember else symbol
        syntax = symbol.syntax
        if not symbol.name or syntax is None:
            continue
        while symbol.kind == ast.SymbolKind.EnumValue and syntax.kind != SyntaxKind.EnumType:
            syntax = syntax.parent
        spans = declared.setdefault(symbol.name, [])
        if syntax.kind == SyntaxKind.Declarator:
            first = next(own for own in getattr(syntax.parent, "declarators", [syntax]))
            spans.append(Edit(text.span_of(syntax.parent).start, text.span_of(first).start))
        if symbol.kind == ast.SymbolKind.Net and getattr(syntax, "initializer", None):
            spans.append(Edit(text.span_of(syntax).start, text.span_of(syntax.initializer).start))
        elif not (symbol.kind == ast.SymbolKind.Parameter and not symbol.isLocalParam):
            spans.append(text.span_of(syntax))
    found, pending = set(names), list(names)
    for name in pending:
        fresh = text.mentioned(declared.get(name, ())) - found
        found |= fresh
        pending += fresh
    return [own.name for own in text.design.top.parameters if not own.isLocalParam and own.name in found]


def cut_of(pieces: Pieces, core: Sequence[Piece], *, is_whole: bool = False) -> Cut:
    """A core that `is_whole` has all the module's ports."""
    text, written = pieces.text, {name for piece in core for name in piece.writes}
    starts = [piece for piece in pieces.all if piece.is_start and piece not in core]
    moving = [*core, *(piece for piece in starts if piece.writes and piece.writes <= written)]
    shared = [piece for piece in starts if piece.writes & written and piece not in moving]
    staying = [piece for piece in pieces.all if piece not in moving]
    inside = {name for piece in (*moving, *shared) for name in piece.reads} - pieces.counters
    outside = {name for piece in staying if piece not in shared for name in piece.reads}
    gone = Region(pieces.removing(moving))
    outside |= {name for offset, name in text.simulated_only if offset not in gone}
    driven = {name for piece in staying for name in piece.writes}
    driven |= {name for piece in staying if piece.instances for name in piece.reads}
    inputs, outputs = [], []
    for name in dict.fromkeys([*text.ports, *text.signals]):
        direction = text.ports[name].direction if name in text.ports else None
        if direction == Direction.Out and is_whole or (name in written and (direction or name in outside)):
            outputs.append(name)
        elif (
            direction == Direction.In
            and is_whole
            or name in inside - written
            and (direction in (Direction.In, Direction.InOut) or name in driven)
        ):
            inputs.append(name)
    return Cut(moving, shared, inputs, outputs, _parameters_behind(text, {*inside, *inputs, *outputs}))


def core_sources(pieces: Pieces, cut: Cut, name: str, context: Context = NO_CONTEXT) -> Sources:
    text, sources = pieces.text, pieces.text.design.parsed.sources
    edits = pieces.removing([piece for piece in pieces.all if piece not in (*cut.pieces, *cut.shared)])
    crossings: dict[str, Crossing] = {}
    ports: list[tuple[str, str]] = []
    drivers = []
    for signal in (*cut.inputs, *cut.outputs):
        is_input, port, symbol = signal in cut.inputs, text.ports.get(signal), text.signals[signal]
        width = symbol.type.bitstreamWidth
        tied = context.tied.get(signal, (0, 0)) if is_input and symbol.type.isIntegral else (0, 0)
        read = mask(width) & (-1 if is_input else context.read_of(signal, pieces, cut))
        if port and port.direction == (Direction.In if is_input else Direction.Out) and read == mask(width):
            crossings[signal] = Crossing(port.name, is_input, tied)
            continue
        pin, bits = f"fsm2hdl_port_{len(ports)}", as_vector(text, signal)
        crossings[signal] = Crossing(pin, is_input, tied, mask(width) & ~read)
        ports.append((f"{'input' if is_input else 'output'} wire [{symbol.type.bitstreamWidth - 1}:0]", pin))
        if not is_input:
            only_read = "" if read == mask(width) else f" & {width}'h{read:x}"
            drivers.append(f"assign {pin} = {bits}{only_read};")
        elif symbol.kind == ast.SymbolKind.Net:
            drivers.append(f"assign {bits} = {pin};")
        else:
            drivers.append(f"always @* {bits} = {pin};")
    edits += _with_ports(text, ports, drivers)
    in_order = {
        signal: crossings[signal]
        for signal in dict.fromkeys([*text.ports, *crossings])
        if signal in crossings
    }
    return sources._replace(
        top=text.design.name,
        texts={**sources.texts, os.path.realpath(text.source.name): in_place(text.source, edits)},
        core=Core(name, in_order, tuple(cut.parameters)),
    )


def _with_ports(text: ModuleText, ports: Sequence[tuple[str, str]], drivers: Sequence[str]) -> list[Edit]:
    header = text.syntax.header
    is_ansi = header.ports.kind == SyntaxKind.AnsiPortList
    listed = "".join(f", {kind} {name}" if is_ansi else f", {name}" for kind, name in ports)
    declared = "" if is_ansi else "".join(f" {kind} {name};" for kind, name in ports)
    close, end = (
        text.offset_of(token.location) for token in (header.ports.closeParen, text.syntax.endmodule)
    )
    after_header = text.span_of(header.semi).end
    return [
        Edit(close, close, listed),
        Edit(after_header, after_header, declared),
        Edit(end, end, " ".join([*drivers, ""])),
    ]
