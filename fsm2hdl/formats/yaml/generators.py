"""The bodies that stand for a generated machine: `adder`, `delay`, `detector` and `regex`."""

from __future__ import annotations

from collections.abc import Sequence

from ...generators.adder import adder
from ...generators.delay import delay
from ...generators.detector import Rules, detector
from ...generators.thompson import nfa_of
from ...model import limits
from ...model.machine import Machine, Nfa
from ...model.ports import Port
from ..expressions.meaning import Scope, code_of
from ..expressions.regex import parse_regex
from ..nodes import Node
from .sequences import value_nodes

RULE_KEYS = ("overlap", "at_multiple_of", "first", "every", "style")
MOST_ADDENDS = 32


def only_port(ports: Sequence[Port], kind: str, body: Node, what: str) -> Port:
    if len(ports) != 1:
        raise body.error(f"{what} needs exactly one {kind} port, not {len(ports)}")
    return ports[0]


def read_adder(body: Node, inputs: Sequence[Port], outputs: Sequence[Port], scope: Scope) -> Machine:
    fields = body.fields("adder", ["radix"])
    if not 1 <= len(inputs) <= MOST_ADDENDS:
        raise body.error(f"an adder needs from 1 to {MOST_ADDENDS} input ports")
    radix = scope.constant(fields["radix"], "radix", least=2) if "radix" in fields else max(2, inputs[0].size)
    return adder(inputs, only_port(outputs, "output", body, "an adder"), radix)


def read_delay(body: Node, inputs: Sequence[Port], outputs: Sequence[Port], scope: Scope) -> Machine:
    fields = {"cycles": body} if body.is_text else body.fields("delay", ["cycles", "fill"], ["cycles"])
    if not inputs or len(inputs) != len(outputs):
        raise body.error("a delay needs one output port for each input port, and at least one")
    fills = [code_of(port, fields["fill"]) if "fill" in fields else port.codes[0] for port in inputs]
    return delay(inputs, outputs, scope.constant(fields["cycles"], "cycles"), fills)


def read_detector(body: Node, inputs: Sequence[Port], outputs: Sequence[Port], scope: Scope) -> Machine:
    port = only_port(inputs, "input", body, "a detector")
    names = {output.name: output for output in outputs}
    fields = (
        body.fields("detector", dict.fromkeys(["pattern", *RULE_KEYS, *names]))
        if body.is_mapping
        else {"pattern": body}
    )
    given = {name: node for name, node in fields.items() if name not in ("pattern", *RULE_KEYS)}
    if pattern := fields.get("pattern"):
        if given:
            raise pattern.error("give either 'pattern' or a pattern for each output, not both")
        keys = [key.value for key, _ in pattern.entries("pattern")] if pattern.is_mapping else None
        if keys is None or (keys == ["text"] and "text" not in names):
            given = {only_port(outputs, "output", body, "a detector of one pattern").name: pattern}
        else:
            given = pattern.fields("pattern", names)
    words = {}
    for name, output in names.items():
        if name not in given:
            raise body.error(f"the detector has no pattern for output {name!r}")
        if output.width != 1 or output.label(0) == "1":
            raise body.error(f"output {name!r} of a detector must be one plain bit")
        words[name] = tuple(code_of(port, node) for node in value_nodes(port, given[name], prefer_text=True))
        if not words[name]:
            raise given[name].error("the pattern is empty")
    counts = {key: scope.constant(fields[key], key, least=1) for key in RULE_KEYS[1:4] if key in fields}
    limits.PORT_BITS.check(max(counts.values(), default=0).bit_length(), body.location)
    rules = Rules(
        overlap="overlap" not in fields or fields["overlap"].flag("overlap"),
        moore="style" in fields and fields["style"].choice("style", ["mealy", "moore"]) == "moore",
        **counts,
    )
    return detector(port, words, rules)


def read_regex(body: Node, port: Port) -> Nfa:
    fields = (
        body.fields("regex", ["pattern", "syntax"], ["pattern"]) if body.is_mapping else {"pattern": body}
    )
    textbook = "syntax" in fields and fields["syntax"].choice("syntax", ["usual", "textbook"]) == "textbook"
    node = fields["pattern"]
    return nfa_of(parse_regex(node.text("the pattern"), port, node.content, textbook=textbook))
