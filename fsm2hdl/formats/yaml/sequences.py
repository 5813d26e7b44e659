"""Sequences of port values: a file's `tests`, detector patterns, and inputs on the command line."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Mapping, Sequence

from ...automata.dependence import inputs_followed_by
from ...model import limits
from ...model.bits import mask
from ...model.design import Design, Example
from ...model.errors import Source
from ...model.ports import Port
from ...model.stepping import Values
from ..expressions.literals import code_of, value_of
from ..nodes import Node, parse_number
from .parse import parse_yaml


def value_nodes(port: Port, node: Node, *, prefer_text: bool = False) -> list[Node]:
    """One node per cycle, from a string of one-character values, a list, or `{text: ...}`."""
    what = f"the sequence for {port.name!r}"
    if node.is_list:
        return node.items(what)
    if node.is_mapping:
        node, prefer_text = node.fields(what, ["text"], ["text"])["text"], True
        if port.width < 8:
            raise node.error(f"text needs a port of 8 bits, and {port.name!r} has {port.width}")
    text = node.text(what)
    if port.signed and re.fullmatch(r"-\d+", text):
        return [node]
    if (prefer_text and port.width >= 8 and not port.symbols) or (
        port.is_bytes and not re.fullmatch(r"[0-9,\s-]*|0x.*", text)
    ):
        return [node.like(str(byte), node.quoted) for byte in text.encode("utf-8", "replace")]
    short = (
        not port.signed
        and all(len(name) == 1 for name, _ in port.symbols)
        and port.size <= max(10, len(port.symbols))
    )
    separators = "".join(char for char in " ,_" if port.code_of(char) is None)
    separated = re.search(r"[,\s]", text.strip()) or port.code_of(text) is not None or text.startswith("0x")
    pattern = r"[^,\s]+" if separated and not short else f"[^{separators}\n]"
    return [node.like(match[0], match.start() + node.quoted) for match in re.finditer(pattern, text)]


def _per_port(ports: Sequence[Port], node: Node, what: str) -> dict[Port, Node]:
    names = {port.name: port for port in ports}
    keys = [key.value for key, _ in node.entries(what)] if node.is_mapping else []
    if len(ports) == 1 and (not node.is_mapping or (keys == ["text"] and "text" not in names)):
        return {ports[0]: node}
    if not node.is_mapping:
        raise node.error(f"{what} must give each port its sequence by name: {', '.join(names)}")
    return {names[name]: value for name, value in node.fields(what, names).items()}


def _per_cycle(port: Port, node: Node) -> list[Node]:
    """As `value_nodes`, but `0b1010` is one value. In a pattern, such a letter can be a wildcard."""
    is_number = node.is_text and re.fullmatch("0b[01_]+|0x[0-9a-fA-F_]+", node.text(""))
    if is_number and not port.symbols and not port.is_bytes:
        return [node]
    return value_nodes(port, node)


def _may_be_one_value(port: Port, node: Node) -> bool:
    """`12` is two cycles of one digit, but on a wide port it can also be meant as twelve."""
    if not node.is_text or port.size <= 10:
        return False
    number = parse_number(node.text("").strip(), node.location)
    return bool(number and number[0] <= mask(port.width) and not re.match(r"\s*0\d", node.text("")))


def _held_for(cycles: int, port: Port, node: Node, lengths: Container[int]) -> list[Node]:
    """One node per cycle. A sequence whose length is not among `lengths` may be one value for all cycles."""
    values = _per_cycle(port, node)
    if len(values) in lengths:
        return values
    if len(values) == 1:
        return values * cycles
    return [node] * cycles if _may_be_one_value(port, node) else values


def _cycles_of(columns: Iterable[tuple[Port, Node]]) -> int | None:
    """The length of the first sequence that cannot be a single value."""
    for port, node in columns:
        if len(values := _per_cycle(port, node)) != 1 and not _may_be_one_value(port, node):
            return len(values)
    return None


def read_inputs(ports: Sequence[Port], node: Node, cycles: int | None = None) -> tuple[Values, ...]:
    """With no ports, the node is a number of cycles. Single values last for `cycles`, if that is given."""
    if not ports:
        cycles = node.integer("the input of a machine without inputs, which counts cycles,")
        limits.CYCLES.check(cycles, node.location)
        return ((),) * cycles
    given = _per_port(ports, node, "the input")
    for port in ports:
        if port not in given:
            raise node.error(f"the input has no sequence for {port.name!r}")
    lengths = {len(_per_cycle(port, given[port])) for port in ports}
    stated = _cycles_of((port, given[port]) for port in ports)
    if stated is not None:
        cycles = stated
    elif cycles is None:
        cycles = lengths.pop() if len(lengths) == 1 else 1
    columns = []
    for port in ports:
        columns.append([code_of(port, value) for value in _held_for(cycles, port, given[port], [cycles])])
        if len(columns[-1]) != cycles:
            first = next(other for other in ports if len(_per_cycle(other, given[other])) == cycles)
            raise given[port].error(
                f"{port.name!r} has {len(columns[-1])} values, but {first.name!r} has {cycles}"
            )
    return tuple(zip(*columns))


def read_steps(
    design: Design, node: Node, cycles: int | None = None
) -> tuple[tuple[Values, ...], frozenset[int]]:
    """The inputs, and the cycles in which the enable is low. It is high unless it is given a sequence."""
    enable = design.clocking.enable
    if not (enable and node.is_mapping and any(key.value == enable for key, _ in node.entries("the input"))):
        return read_inputs(design.inputs, node, cycles), frozenset()
    word = read_inputs([*design.inputs, Port(enable, 1)], node, cycles)
    return tuple(values[:-1] for values in word), frozenset(
        n for n, values in enumerate(word) if not values[-1]
    )


def read_example(design: Design, node: Node) -> Example:
    fields = node.fields("a test", ["input", "output", "accept", "name"], ["input"] if design.inputs else [])
    if "output" not in fields and "accept" not in fields:
        raise node.error("a test needs 'output' or 'accept'")
    outputs = _per_port(design.outputs, fields["output"], "the output") if "output" in fields else {}
    lengths = [len(_per_cycle(port, given)) for port, given in outputs.items()]
    paused: frozenset[int] = frozenset()
    if "input" in fields:
        inputs, paused = read_steps(design, fields["input"])
        longest = _cycles_of(outputs.items())
        if longest is not None and longest - len(inputs) not in (0, 1):
            inputs, paused = read_steps(design, fields["input"], longest)
    else:
        inputs = ((),) * max(lengths, default=0)
    expected = []
    for port, given in outputs.items():
        index, plain = design.outputs.index(port), port._replace(registered=False)
        nodes = _held_for(len(inputs), plain, given, (len(inputs), len(inputs) + 1))
        values = [value_of(plain, value) for value in nodes]
        if len(values) - len(inputs) not in (0, 1):
            raise given.error(f"the test has {len(inputs)} inputs but {len(values)} outputs")
        ones = mask(design.outputs[index].width)
        expected += [(cycle, index, value.value, value.care & ones) for cycle, value in enumerate(values)]
    if "accept" in fields:
        if not design.is_acceptor:
            raise fields["accept"].error("only an acceptor can be tested with 'accept'; use 'output'")
        expected.append((len(inputs), 0, int(fields["accept"].flag("accept")), 1))
    followed = inputs_followed_by(design) if paused else {}
    unchecked = {item for item in expected if item[0] in paused and followed[design.outputs[item[1]].name]}
    checked = tuple(item for item in expected if item not in unchecked)
    return Example(inputs, checked, node.location, paused, tuple(sorted(unchecked)))


def argument_node(ports: Sequence[str], arguments: Sequence[str]) -> Node:
    """Command-line input: one sequence, `port=sequence` for each port, or a YAML list or mapping."""
    source = Source("<input>", " ".join(arguments))
    whole = Node(source.text, source, 1, 1)
    names = "|".join(map(re.escape, ports))
    marks = list(re.finditer(rf"(?:^|[\s,;]+)({names})=", source.text)) if ports else []
    if marks and marks[0].start() == 0:
        ends = [mark.start() for mark in marks[1:]] + [len(source.text)]
        pairs = (
            (whole.like(m[1], m.start(1)), whole.like(source.text[m.end() : end], m.end()))
            for m, end in zip(marks, ends)
        )
        whole = whole.like(tuple(pairs))
    elif source.text[:1] + source.text[-1:] in ("[]", "{}"):
        whole = parse_yaml(source)
    return whole


def parse_inputs(ports: Sequence[Port], arguments: Sequence[str]) -> tuple[Values, ...]:
    return read_inputs(ports, argument_node([port.name for port in ports], arguments))


def inputs_from_values(ports: Sequence[Port], values: object) -> tuple[Values, ...]:
    return read_inputs(ports, value_node(values))


def value_node(values: object) -> Node:
    """The same forms as in a file, from Python strings, bytes, lists and dicts."""
    at = Node("", Source("<input>", ""), 1, 1)

    def node(value: object) -> Node:
        if isinstance(value, Mapping):
            return at.like(tuple((node(key), node(item)) for key, item in value.items()))
        if isinstance(value, Iterable) and not isinstance(value, str):
            return at.like([node(item) for item in value])
        return at.like(str(int(value) if isinstance(value, bool) else value))

    return node(values)
