"""The keys that every design file shares: ports, parameters, clocking, encoding and safety."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ...model import limits
from ...model.bits import bits_for
from ...model.design import ENCODINGS, Safety
from ...model.errors import Collector, DesignError, Location, suggestion
from ...model.machine import Register
from ...model.ports import Clocking, Port, Reset
from ..expressions.meaning import Scope, fitted
from ..nodes import FLAGS, Node, parse_number

OUTPUT_KEYS = ("width", "symbols", "default", "registered", "hold")


def symbolic_port(name: str, symbols: Sequence[str], location: Location | None = None) -> Port:
    """Integers keep their values; any other list is numbered from 0."""
    numbers = [parse_number(symbol, location) for symbol in symbols]
    codes = [number[0] for number in numbers if number] if all(numbers) else list(range(len(symbols)))
    if len(set(symbols)) < len(symbols) or len(set(codes)) < len(codes):
        twice = next(s for i, s in enumerate(symbols) if s in symbols[:i] or codes[i] in codes[:i])
        raise DesignError(f"symbol {twice!r} stands twice in {name!r}", location)
    limits.PORT_BITS.check(max(codes).bit_length(), location)
    return Port(name, bits_for(max(codes) + 1), tuple(zip(symbols, codes)), location=location)


def read_width(node: Node, name: str, scope: Scope) -> int:
    width = scope.constant(node, f"the width of {name!r}", least=1)
    limits.PORT_BITS.check(width, node.location)
    return width


def read_ports(node: Node, kind: str, scope: Scope) -> tuple[tuple[Port, ...], dict[str, Node]]:
    """The ports, and the `default` of each that has one, to be read once all names are known."""
    ports, defaults, problems = [], {}, Collector()
    for key, value in node.entries(kind):
        with problems.guard():
            name = key.name("a port's name")
            fields = {"symbols" if value.is_list else "width": value}
            if value.is_mapping:
                fields = value.fields(f"port {name!r}", OUTPUT_KEYS if kind == "outputs" else OUTPUT_KEYS[:2])
            port = Port(name, read_width(fields["width"], name, scope) if "width" in fields else 1)
            if "symbols" in fields:
                symbols = [item.text("a symbol") for item in fields["symbols"].items("symbols")]
                if not symbols or "" in symbols:
                    raise value.error(f"port {name!r} needs symbols, and none may be empty")
                limits.LETTERS.check(len(symbols), value.location)
                listed = symbolic_port(name, symbols, value.location)
                if "width" in fields and port.width < listed.width:
                    raise value.error(f"the symbols of {name!r} need {listed.width} bits")
                port = listed._replace(width=max(port.width, listed.width))
            hold, registered = (key in fields and fields[key].flag(key) for key in ("hold", "registered"))
            ports.append(port._replace(registered=registered or hold, hold=hold, location=key.location))
            if "default" in fields:
                defaults[name] = fields["default"]
    problems.finish()
    return tuple(ports), defaults


def read_parameters(
    node: Node | None, inherited: Mapping[str, int], overrides: Mapping[str, int]
) -> dict[str, int]:
    constants = dict(inherited)
    for key, value in node.entries("parameters") if node else ():
        name = key.name("a parameter's name")
        constants[name] = overrides.get(name, Scope({}, constants).constant(value, f"parameter {name!r}"))
    return constants


def read_registers(node: Node | None, scope: Scope) -> tuple[Register, ...]:
    registers = []
    for key, value in node.entries("registers") if node else ():
        name = key.name("a register's name")
        fields = (
            value.fields(f"register {name!r}", ["width", "initial"], ["width"])
            if value.is_mapping
            else {"width": value}
        )
        width, initial = read_width(fields["width"], name, scope), 0
        if start := fields.get("initial"):
            initial = fitted(
                Port(name, width), scope.constant(start, f"the initial value of {name!r}"), start.location
            ).value
        registers.append(Register(name, width, initial, key.location))
    return tuple(registers)


def _is_absent(node: Node) -> bool:
    return node.is_empty or (node.is_text and node.text("").lower() in ("none", "no", "false"))


def _pin_name(node: Node, what: str) -> str:
    return (node.fields(what, ["name"], ["name"])["name"] if node.is_mapping else node).name(
        f"the name of {what}"
    )


def read_clocking(fields: Mapping[str, Node]) -> Clocking:
    clocking = Clocking()
    if "clock" in fields:
        clocking = clocking._replace(clock=_pin_name(fields["clock"], "the clock"))
    if "enable" in fields and not _is_absent(fields["enable"]):
        name = _pin_name(fields["enable"], "the enable")
        clocking = clocking._replace(enable="en" if name.lower() in ("true", "yes") else name)
    if node := fields.get("reset"):
        if _is_absent(node):
            return clocking._replace(reset=None)
        keys = node.fields("reset", ["name", "active", "async"]) if node.is_mapping else {"name": node}
        name = keys["name"].name("the name of the reset") if "name" in keys else Reset().name
        if name.lower() in ("async", "sync", "low", "high"):
            raise node.error(
                f"{name!r} would be the name of the reset pin; "
                f"write {{name: rst, active: low, async: true}} for its style"
            )
        low = "active" in keys and keys["active"].choice("reset level", ["high", "low"]) == "low"
        name = Reset().name if name.lower() in ("true", "yes") else name
        clocking = clocking._replace(reset=Reset(name, low, "async" in keys and keys["async"].flag("async")))
    return clocking


def read_codes(node: Node, states: Sequence[str]) -> tuple[dict[str, int], int]:
    """The user's own codes and their width. Equally long strings of 0 and 1 are binary."""
    entries = node.entries("encoding")
    texts = [value.text("a state code") for _, value in entries]
    binary = len(set(map(len, texts))) == 1 and all(re.fullmatch("[01]+", text) for text in texts)
    codes: dict[str, int] = {}
    owners: dict[int, str] = {}
    width, known = 1, set(states)
    for (key, value), text in zip(entries, texts):
        name = key.text("a state")
        if name not in known:
            raise key.error(f"unknown state {name!r}{suggestion(name, states)}")
        number = (int(text, 2), len(text)) if binary else parse_number(text, value.location)
        if number is None:
            raise value.error(f"{text!r} is not a state code; write a number such as 5 or 0b101")
        if owners.setdefault(number[0], name) != name:
            raise value.error(f"states {owners[number[0]]!r} and {name!r} have the same code")
        codes[name] = number[0]
        width = max(
            width,
            number[1],
            number[0].bit_length(),
            len(text.replace("_", "")) - 2 if text[:2] == "0b" else 0,
        )
        limits.PORT_BITS.check(width, value.location)
    if missing := [state for state in states if state not in codes]:
        raise node.error(f"state {missing[0]!r} has no code")
    return codes, width


def read_encoding_name(node: Node) -> str:
    return node.like(re.sub("[-_ ]", "", node.text("encoding"))).choice("encoding", ENCODINGS)


def read_safety(node: Node, states: Sequence[str]) -> Safety | None:
    if node.is_text and node.text("safe").lower() in FLAGS:
        return Safety() if node.flag("safe") else None
    fields = node.fields("safe", ["state", "error"])
    names = {key: value.name(f"the safe {key}") for key, value in fields.items()}
    if "state" in names and names["state"] not in states:
        raise fields["state"].error(f"unknown state {names['state']!r}{suggestion(names['state'], states)}")
    return Safety(**names)
