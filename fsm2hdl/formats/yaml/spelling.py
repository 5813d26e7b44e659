"""Declarations, expressions and assignments, as a design file spells them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...model.bits import mask
from ...model.chart import Actions, Controller, Safety
from ...model.design import Design
from ...model.errors import DesignError
from ...model.evaluate import substituted
from ...model.expr import RESET, STATE, Const, Expr, Field, Key, Lookup, Mux, Not, Ref, keys_read, walk
from ...model.expression_text import LARGEST_DECIMAL, expression_text, is_plain_name
from ...model.ports import OnReset, Port
from .layout import LONGEST_INLINE, Inline, Paragraph, compact


class Speller:
    """`constants` are the named numbers that a controller's expressions use, and that its file must state."""

    def __init__(self, design: Design) -> None:
        self.design, body = design, design.body
        signals = [*design.inputs, *design.outputs]
        self.constants: dict[str, int] = {}
        self._pins: dict[Key, Expr] = {}
        states: dict[Key, Port] = {}
        if isinstance(body, Controller):
            signals += [*body.registers, *(define.port for define in body.defines)]
            signals += [Port(p.name, p.signal.width) for p in design.kept_parameters]
            signals += [item.output(port) for item in body.instances for port in item.design.outputs]
            if STATE in keys_read(design.property_expressions):
                states = {STATE: body.charts[0].state_port}
            self.constants = _named_numbers(design, [*signals, *states.values()])
            for port in synchronized_inputs(design):
                self._pins[port.synchronizer[-1]] = port.signal
        if reset := design.clocking.reset:
            self._pins[RESET] = Not(Ref(reset.name, 1)) if reset.active_low else Ref(reset.name, 1)
        self.ports = states | {port.name: port for port in signals}
        wires = body.wires if isinstance(body, Controller) else ()
        self._outputs = {port.name for port in (*design.outputs, *wires)}

    def expression(self, expr: Expr, context: Port | None = None) -> str:
        read = keys_read([expr])
        for name in read:
            if isinstance(name, str) and not all(map(is_plain_name, name.split("."))):
                raise DesignError(
                    f"an expression cannot name the port {name!r}; rename it", self.design.location
                )
        if read.keys() & self._pins.keys():
            expr = substituted(expr, self._pins)
        has_times = self.design.frequency is not None
        return expression_text(expr, self.ports, context, self.constants, has_times=has_times)

    def value(self, port: Port, expr: Expr) -> str:
        if not isinstance(expr, Const) or port.label(expr.value) in self.ports:
            text = self.expression(expr, port)
            return (
                Paragraph("\n".join(self._lines(expr, port)))
                if len(text) > LONGEST_INLINE and "?" in text
                else text
            )
        is_spelled = expr.name in self.constants or expr.style in ("h", "b", "c", "t")
        is_spelled |= expr.style == "d" and expr.value > LARGEST_DECIMAL
        if (
            is_spelled
            and expr.care == -1
            and not (port.symbols or port.signed)
            and expr.value >> port.width == 0
        ):
            return self.expression(replace(expr, width=0) if expr.name or expr.style == "t" else expr)
        return port.show(expr.value & mask(port.width), expr.care)

    def _lines(self, expr: Expr, port: Port) -> Iterator[str]:
        """A choice with a line for each alternative."""
        if not isinstance(expr, Mux):
            yield self.expression(expr, port)
            return
        test = self.expression(expr.condition)
        test = f"({test})" if isinstance(expr.condition, Mux) else test
        inner = list(self._lines(expr.then, port))
        if len(inner) == 1:
            yield f"{test} ? {inner[0]} :"
        else:
            yield from (f"{test} ? (", *(f"  {line}" for line in inner), ") :")
        yield from self._lines(expr.otherwise, port)

    def assignments(self, actions: Actions) -> dict[str, Any]:
        groups: dict[str, dict[str, str]] = {"outputs": {}, "set": {}}
        for action in actions:
            port, target = self.ports[action.name], action.name
            if action.address is not None and port.word:
                port, target = port.word, f"{target}[{self.expression(action.address)}]"
            if action.low is not None and not (action.address and action.width == port.width):
                port, target = Port("", action.width), f"{target}[{self._bits(action.low, action.width)}]"
            group = groups["outputs" if action.name in self._outputs else "set"]
            group.pop(target, None)
            group[target] = self.value(port, action.value)
        return {key: compact(group) for key, group in groups.items() if group}

    def _bits(self, low: Expr, width: int) -> str:
        if width == 1:
            return self.expression(low)
        return (
            f"{low.value + width - 1}:{low.value}"
            if isinstance(low, Const)
            else f"{self.expression(low)} +: {width}"
        )


def synchronized_inputs(design: Design) -> list[Port]:
    """Those whose synchronizers are the design's own, and not those of a part that has the same inputs."""
    own = {register.name for register in design.storage}
    return [port for port in design.inputs if port.synchronizer and own.issuperset(port.synchronizer)]


def tables_of(design: Design) -> dict[str, Lookup]:
    exprs = [*design.controller.expressions(design.outputs), *design.property_expressions]
    return {node.table: node for expr in exprs for node in walk(expr) if isinstance(node, Lookup)}


def _named_numbers(design: Design, signals: Sequence[Port]) -> dict[str, int]:
    shapes: list[Port | Field] = [port.word or port for port in signals]
    shapes += [column for table in tables_of(design).values() for column in table.fields]
    taken = {port.name for port in signals} | {name for shape in shapes for name, _ in shape.symbols}
    exprs = [*design.controller.expressions(design.outputs), *design.property_expressions]
    values: dict[str, set[int]] = {name: {value} for name, value in design.parameters.items()}
    for node in (node for expr in exprs for node in walk(expr)):
        if isinstance(node, Const) and is_plain_name(node.name):
            values.setdefault(node.name, set()).add(node.value)
    return {name: min(own) for name, own in values.items() if len(own) == 1 and name not in taken}


def shape_keys(port: Port) -> dict[str, Any]:
    if port.word:
        return shape_keys(port.word) | {"depth": str(port.depth)}
    keys: dict[str, Any] = {"symbols": [name for name, _ in port.symbols]} if port.symbols else {}
    if not port.symbols or port.width > max(1, max(port.codes).bit_length()):
        keys["width"] = str(port.width)
    return keys | ({"signed": "true"} if port.signed else {})


def _contents(port: Port, value: int) -> str | list[str]:
    if not port.word:
        return port.show(value)
    words = [port.word.show(word) for word in port.words_of(value)]
    return words if len(set(words)) > 1 else words[0]


def _storage_keys(port: Port, initial: int | None) -> dict[str, Any]:
    keys: dict[str, Any] = {} if initial is None else {"initial": _contents(port, initial)}
    if port.reset_to:
        keys["initial"] = expression_text(port.reset_to, {})
    if port.on_reset is not OnReset.LOAD:
        keys["reset"] = "false" if port.on_reset is OnReset.HOLD else "ignored"
    if port.power_on is not None:
        keys["power_on"] = _contents(port, port.power_on)
    if port.attributes:
        keys["attributes"] = Inline(port.attributes)
    return keys


def _declarations(declared: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    return compact(
        {
            name: next(iter(keys.values())) if len(keys) == 1 else compact(keys)
            for name, keys in declared.items()
        }
    )


def declared_ports(ports: Sequence[Port], speller: Speller | None = None) -> dict[str, Any]:
    """With a `speller`, they are outputs with defaults of their own."""
    declared = {port.name: shape_keys(port) for port in ports}
    if speller:
        for port in ports:
            keys = declared[port.name]
            if speller and (
                not isinstance(port.default, Const) or port.default.value or port.default.care != -1
            ):
                keys["default"] = speller.value(port, port.default)
            if port.registered:
                keys["hold" if port.hold else "registered"] = "true"
                keys |= _storage_keys(port, port.initial)
    return _declarations(declared)


def declared_inputs(design: Design) -> dict[str, Any]:
    declared = {port.name: shape_keys(port) for port in design.inputs}
    stored = {register.name: register for register in design.storage}
    for port in synchronized_inputs(design):
        declared[port.name]["synchronize"] = str(len(port.synchronizer))
        if initial := stored[port.synchronizer[0]].initial:
            declared[port.name]["initial"] = port.show(initial)
    return _declarations(declared)


def declared_registers(registers: Sequence[Port]) -> dict[str, Any]:
    declared = {}
    for register in registers:
        initial = register.initial
        if register.on_reset is OnReset.LOAD:
            initial = register.reset_value or None
        declared[register.name] = shape_keys(register) | _storage_keys(register, initial)
    return _declarations(declared)


def coding_keys(
    encoding: str | Mapping[str, int], width: int, states: Sequence[str], safety: Safety | None
) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if isinstance(encoding, str):
        keys |= {"encoding": encoding} if encoding != "auto" else {}
    elif states and set(states) <= set(encoding):
        keys["encoding"] = compact({name: f"0b{encoding[name]:0{width}b}" for name in states})
    if safety:
        keys["safe"] = Inline({key: value for key, value in safety._asdict().items() if value}) or "true"
    return keys
