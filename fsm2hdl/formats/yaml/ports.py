"""The keys that every design file shares: ports, registers, clocking, encoding and safety."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ...model import limits
from ...model.attributes import attribute_fault
from ...model.bits import bits_for, mask, pack
from ...model.chart import Safety
from ...model.design import ENCODINGS, Design
from ...model.errors import Collector, DesignError, Location, counted, suggestion
from ...model.evaluate import bounds, evaluator
from ...model.expr import names_read
from ...model.expression_text import is_plain_name
from ...model.ports import Attributes, Clocking, OnReset, Port, Reset
from ..expressions.literals import fitted
from ..expressions.meaning import Scope
from ..nodes import FLAGS, Node, parse_number

INPUT_KEYS = ("width", "symbols", "signed")
STORAGE_KEYS = ("initial", "reset", "power_on", "attributes")
REGISTER_KEYS = (*INPUT_KEYS, *STORAGE_KEYS)
OUTPUT_KEYS = (*REGISTER_KEYS, "default", "registered", "hold")
PORT_KEYS = {
    "inputs": (*INPUT_KEYS, "synchronize", "initial", "lanes"),
    "outputs": (*OUTPUT_KEYS, "lanes"),
    "wires": (*INPUT_KEYS, "default"),
}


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


def read_port(
    key: Node, value: Node, what: str, allowed: Sequence[str], scope: Scope
) -> tuple[Port, dict[str, Node]]:
    """A port, a register or a `define`, and the keys that its mapping has."""
    name = key.name(f"a {what}'s name")
    fields = {"symbols" if value.is_list else "width": value}
    if value.is_mapping:
        if "depth" not in allowed and (depth := value.get("depth")):
            raise depth.error("only a register can be an array; declare it under 'registers'")
        fields = value.fields(f"{what} {name!r}", allowed)
    if "width" in fields and (form := re.fullmatch(r"([1-9]\d*) *x *(\d+)", str(fields["width"].value))):
        raise value.error(f"an array is written as {name}: {{width: {form[2]}, depth: {form[1]}}}")
    port = Port(name, read_width(fields["width"], name, scope) if "width" in fields else 1)
    if "symbols" in fields:
        symbols = [item.text("a symbol") for item in fields["symbols"].items("symbols")]
        if not symbols or "" in symbols:
            raise value.error(f"{what} {name!r} needs symbols, and none may be empty")
        limits.LETTERS.check(len(symbols), value.location)
        listed = symbolic_port(name, symbols, value.location)
        if "width" in fields and port.width < listed.width:
            raise value.error(f"the symbols of {name!r} need {listed.width} bits")
        port = listed._replace(width=max(port.width, listed.width))
    hold, registered, signed = (k in fields and fields[k].flag(k) for k in ("hold", "registered", "signed"))
    if signed and port.symbols:
        raise fields["signed"].error(f"{name!r} has symbols, so it cannot be signed")
    port = port._replace(registered=registered or hold, hold=hold, signed=signed, location=key.location)
    if "synchronize" in allowed:
        if "initial" in fields and "synchronize" not in fields:
            raise fields["initial"].error(
                f"an input has 'initial' only with 'synchronize'; {name!r} has none"
            )
        return port, fields
    if "depth" in fields:
        return _as_array(port, fields, scope), fields
    for stored in (k for k in STORAGE_KEYS if k in fields):
        if what == "port" and not port.registered:
            thing = "a value after reset" if stored in ("initial", "reset") else repr(stored)
            raise fields[stored].error(
                f"only a registered output has {thing}; add 'registered: true' to {name!r}"
            )
    if fields.keys() & STORAGE_KEYS:
        port = _with_storage_keys(port, fields, scope)
    return port, fields


def _as_array(word: Port, fields: Mapping[str, Node], scope: Scope) -> Port:
    name = word.name
    if not is_plain_name(name):
        raise DesignError("an array's name must be letters, digits and underscores", word.location)
    depth = read_depth(fields["depth"], name, scope)
    limits.ARRAY_BITS.check(word.width * depth, fields["depth"].location)

    def contents(node: Node, what: str) -> int:
        if not node.is_list:
            values = [constant_of(word, node, what, scope)] * depth
        else:
            values = [constant_of(word, item, what, scope) for item in node.items(what)]
        if len(values) != depth:
            raise node.error(f"{name!r} has {counted(depth, 'word')}, but this list has {len(values)}")
        return pack(reversed(values), [word.width] * depth)

    array = Port(name, word.width * depth, location=word.location, word=word)
    array = _with_storage_keys(
        array, {key: fields[key] for key in ("reset", "attributes") if key in fields}, scope
    )
    if "initial" in fields:
        array = array._replace(initial=contents(fields["initial"], f"the initial value of {name!r}"))
    elif array.on_reset is OnReset.LOAD and 0 not in word.codes:
        array = array._replace(initial=pack([word.codes[0]] * depth, [word.width] * depth))
    if start := fields.get("power_on"):
        _check_power_on(array, start)
        array = array._replace(power_on=contents(start, f"the power-on value of {name!r}"))
    return array


def read_depth(node: Node, name: str, scope: Scope) -> int:
    return scope.constant(node, f"the depth of {name!r}", least=1)


def _check_power_on(port: Port, node: Node) -> None:
    if port.on_reset is not OnReset.LOAD:
        raise node.error(f"reset does not load {port.name!r}, so 'initial' gives its power-on value")


def constant_of(port: Port, node: Node, what: str, scope: Scope) -> int:
    code = port.code_of(node.text(what))
    if code is not None:
        return code
    number = scope.constant(node, what, least=bounds(port.number)[0])
    return fitted(port._replace(signed=number < 0), number, node.location).value


def _with_storage_keys(port: Port, fields: Mapping[str, Node], scope: Scope) -> Port:
    name = port.name
    if start := fields.get("initial"):
        code = port.code_of(start.text(f"the initial value of {name!r}"))
        if (
            code is None
            and scope.kept
            and names_read([follows := scope.with_kept().expression(start, "'initial'")])
        ):
            port = port._replace(reset_to=follows)
            code = evaluator(follows)(scope.defaults) & mask(port.width)
        if code is None:
            code = constant_of(port, start, f"the initial value of {name!r}", scope)
        port = port._replace(initial=code)
    if style := fields.get("reset"):
        if style.value == "ignored":
            port = port._replace(on_reset=OnReset.IGNORE)
        elif not style.flag("reset"):
            port = port._replace(on_reset=OnReset.HOLD)
    if start := fields.get("power_on"):
        _check_power_on(port, start)
        port = port._replace(power_on=constant_of(port, start, f"the power-on value of {name!r}", scope))
    if "attributes" in fields:
        port = port._replace(attributes=read_attributes(fields["attributes"]))
    return port


def read_attributes(node: Node) -> Attributes:
    attributes: dict[str, tuple[str, str]] = {}
    for key, value in node.entries("attributes"):
        name = key.text("an attribute's name")
        setting = value.text(f"attribute {name!r}")
        if fault := attribute_fault(name, setting):
            raise key.error(fault)
        if name.lower() in attributes:
            raise key.error(f"attribute {name!r} stands twice; VHDL does not tell upper from lower case")
        attributes[name.lower()] = name, setting
    return tuple(attributes.values())


def read_ports(node: Node, kind: str, scope: Scope) -> tuple[tuple[Port, ...], dict[str, Node]]:
    """The ports, and the `default` of each that has one, to be read once all names are known."""
    ports, defaults, problems = [], {}, Collector()
    for key, value in node.entries(kind):
        with problems.guard():
            port, fields = read_port(key, value, "port", PORT_KEYS[kind], scope)
            ports.append(port)
            if "default" in fields:
                defaults[port.name] = fields["default"]
    problems.finish()
    return tuple(ports), defaults


def read_registers(node: Node | None, scope: Scope) -> tuple[Port, ...]:
    registers = []
    if node:
        for key, value in node.entries("registers"):
            port, fields = read_port(key, value, "register", [*REGISTER_KEYS, "depth"], scope)
            if not fields.keys() & {"width", "symbols"}:
                raise value.error(f"register {port.name!r} needs 'width'")
            if port.initial is None and port.symbols:
                port = port._replace(default=port.constant(0 if 0 in port.codes else port.codes[0]))
            registers.append(port)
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
        name_node: Node | None = fields["clock"]
        if fields["clock"].is_mapping:
            name_node = fields["clock"].fields("the clock", ["name", "frequency"]).get("name")
        if name_node:
            clocking = clocking._replace(clock=name_node.name("the name of the clock"))
    if "enable" in fields and not _is_absent(fields["enable"]):
        name = _pin_name(fields["enable"], "the enable")
        clocking = clocking._replace(enable="en" if name.lower() in ("true", "yes") else name)
    if node := fields.get("reset"):
        if _is_absent(node):
            return clocking._replace(reset=None)
        keys = (
            node.fields("reset", ["name", "active", "async", "power_on"])
            if node.is_mapping
            else {"name": node}
        )
        name = keys["name"].name("the name of the reset") if "name" in keys else Reset().name
        if name.lower() in ("async", "sync", "low", "high"):
            raise node.error(
                f"{name!r} would be the name of the reset pin; "
                f"write {{name: rst, active: low, async: true}} for its style"
            )
        low = "active" in keys and keys["active"].choice("reset level", ["high", "low"]) == "low"
        name = Reset().name if name.lower() in ("true", "yes") else name
        asynchronous, power_on = (key in keys and keys[key].flag(key) for key in ("async", "power_on"))
        clocking = clocking._replace(reset=Reset(name, low, asynchronous, power_on))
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


def read_encoding(node: Node, states: Sequence[str]) -> tuple[str | dict[str, int], int]:
    """A name or the user's own codes, and the width of those."""
    if not node.is_mapping:
        return node.like(re.sub("[-_ ]", "", node.text("encoding"))).choice("encoding", ENCODINGS), 0
    if not states:
        raise node.error(
            "codes can be given only for the named states of one machine; name an encoding instead"
        )
    return read_codes(node, states)


def read_safety(node: Node, states: Sequence[str]) -> Safety | None:
    if node.is_text and node.text("safe").lower() in FLAGS:
        return Safety() if node.flag("safe") else None
    fields = node.fields("safe", ["state", "error"])
    names = {key: value.name(f"the safe {key}") for key, value in fields.items()}
    if "state" in names and names["state"] not in states:
        raise fields["state"].error(f"unknown state {names['state']!r}{suggestion(names['state'], states)}")
    return Safety(**names)


def read_port_order(node: Node, pins: Sequence[str]) -> tuple[str, ...]:
    names = [
        item.choice("port", pins) if item.text("a port") not in pins else item.text("")
        for item in node.items("port_order")
    ]
    if sorted(names) != sorted(pins):
        raise node.error(f"port_order must name each of these once: {', '.join(pins)}")
    return tuple(names)


def check_power_on_values(design: Design) -> None:
    if design.clocking.reset:
        return
    for item in design.stored:
        if item.power_on is not None:
            location = item.location if isinstance(item, Port) else item.states[0].location
            raise DesignError(
                "without a reset, 'initial' is the power-on value; leave 'power_on' out", location
            )


def check_reset_values(design: Design) -> None:
    """Only a plain synchronous reset can load a value that is not a constant."""
    _, reset, enable = design.clocking
    is_plain = reset and not (reset.asynchronous or reset.power_on or enable)
    for _, leaf in design.leaves():
        for register in leaf.storage:
            if register.reset_to and not (
                is_plain and not leaf.clocking.enable and register.on_reset is OnReset.LOAD
            ):
                raise DesignError(
                    f"the initial value of {register.name!r} follows a parameter, so it needs a synchronous "
                    "reset, without 'power_on' or 'enable'",
                    register.location,
                )
