"""The bodies that stand for a generated machine: `adder`, `delay`, `detector` and `regex`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...generators.adder import adder
from ...generators.delay import delay
from ...generators.detector import Rules, detector
from ...generators.thompson import nfa_of
from ...model import limits
from ...model.chart import Controller, Parameter
from ...model.errors import Problem
from ...model.nfa import Nfa
from ...model.ports import Port
from ...model.streams import Delay, Word
from ..expressions.literals import code_of
from ..expressions.meaning import Scope
from ..expressions.regex import parse_regex
from ..nodes import Node
from .sequences import value_nodes

RULE_KEYS = ("overlap", "at_multiple_of", "first", "every", "style")
# An output of one of these names still takes its pattern under it.
LATER_KEYS = ("patterns", "offset", "wildcard")
MOST_ADDENDS = 32


def only_port(ports: Sequence[Port], kind: str, body: Node, what: str) -> Port:
    if len(ports) != 1:
        raise body.error(f"{what} needs exactly one {kind} port, not {len(ports)}")
    return ports[0]


def read_adder(body: Node, inputs: Sequence[Port], outputs: Sequence[Port], scope: Scope) -> Controller:
    fields = body.fields("adder", ["radix"])
    if not 1 <= len(inputs) <= MOST_ADDENDS:
        raise body.error(f"an adder needs from 1 to {MOST_ADDENDS} input ports")
    radix = scope.constant(fields["radix"], "radix", least=2) if "radix" in fields else max(2, inputs[0].size)
    return adder(inputs, only_port(outputs, "output", body, "an adder"), radix)


def read_delay(
    body: Node, inputs: tuple[Port, ...], outputs: Sequence[Port], scope: Scope, declared: Sequence[Parameter]
) -> Controller | Delay:
    fields = {"cycles": body} if body.is_text else body.fields("delay", ["cycles", "fill", "max"], ["cycles"])
    shape = _delay_length(fields, inputs, scope, declared)._replace(parameters=tuple(declared))
    sources = shape.sources(inputs)
    if not sources or len(sources) != len(outputs):
        raise body.error("a delay needs one output port for each input port, and at least one")
    fills = [code_of(port, fields["fill"]) if "fill" in fields else port.codes[0] for port in sources]
    return delay(inputs, outputs, shape._replace(fills=tuple(fills)))


def _delay_length(
    fields: Mapping[str, Node], inputs: Sequence[Port], scope: Scope, declared: Sequence[Parameter]
) -> Delay:
    node = fields["cycles"]
    name = node.value if node.is_text else ""
    for port in inputs:
        if port.name == name:
            if "max" not in fields:
                raise node.error(f"a delay that follows the input {name!r} needs 'max', its longest length")
            if port.symbols or port.signed:
                raise node.error(f"{name!r} gives a number of cycles, so it must be plain unsigned bits")
            most = scope.constant(fields["max"], "max", least=1)
            if most >> port.width:
                raise fields["max"].error(f"{name!r} has too few bits to say {most}")
            return Delay(most, (), (), name)
    if "max" in fields:
        raise fields["max"].error("'max' goes with 'cycles' that names an input")
    for parameter in declared:
        if parameter.name == name and not parameter.is_pinned:
            if not parameter.least:
                raise node.error(f"a delay that follows {name} needs a 'min' of at least 1 for it")
            return Delay(parameter.most, (), (), name)
    return Delay(scope.constant(node, "cycles"), (), ())


def _word(port: Port, node: Node, wildcard: Node | None) -> Word:
    """In text, the wildcard is a character, and there is none unless the file names one."""
    sign = wildcard.name("the wildcard") if wildcard else "-"
    symbols = value_nodes(port, node, prefer_text=True)
    is_text = not node.is_list and (node.is_mapping or (port.width >= 8 and not port.symbols))
    if wildcard and (port.code_of(sign) is not None or (is_text and len(sign.encode()) > 1)):
        raise wildcard.error(f"the wildcard must be one character that is no symbol of {port.name!r}")
    if is_text and wildcard:
        sign = str(ord(sign))
    if not symbols:
        raise node.error("the pattern is empty")
    return tuple(
        None if s.value == sign and port.code_of(sign) is None else code_of(port, s) for s in symbols
    )


def _alternatives(node: Node) -> list[Node]:
    if not (node.is_mapping and [key.value for key, _ in node.entries("a pattern")] == ["patterns"]):
        return [node]
    if not (listed := node.entries("a pattern")[0][1].items("patterns")):
        raise node.error("'patterns' is empty")
    return listed


def read_detector(body: Node, inputs: Sequence[Port], outputs: Sequence[Port], scope: Scope) -> Controller:
    port = only_port(inputs, "input", body, "a detector")
    names = {output.name: output for output in outputs}
    fields = (
        body.fields("detector", dict.fromkeys(["pattern", *RULE_KEYS, *LATER_KEYS, *names]))
        if body.is_mapping
        else {"pattern": body}
    )
    later = {key: fields.pop(key) for key in LATER_KEYS if key in fields and key not in names}
    if several := later.get("patterns"):
        if "pattern" in fields:
            raise several.error("give either 'pattern' or 'patterns', not both")
        fields["pattern"] = several.like(((several.like("patterns"), several),))
    given = {name: node for name, node in fields.items() if name not in ("pattern", *RULE_KEYS)}
    if pattern := fields.get("pattern"):
        if given:
            raise pattern.error("give either 'pattern' or a pattern for each output, not both")
        keys = [key.value for key, _ in pattern.entries("pattern")] if pattern.is_mapping else None
        if keys is None or (keys in (["text"], ["patterns"]) and keys[0] not in names):
            given = {only_port(outputs, "output", body, "a detector of one pattern").name: pattern}
        else:
            given = pattern.fields("pattern", names)
    words = {}
    for name, output in names.items():
        if name not in given:
            raise body.error(f"the detector has no pattern for output {name!r}")
        if output.width != 1 or output.label(0) == "1":
            raise body.error(f"output {name!r} of a detector must be one plain bit")
        words[name] = [_word(port, node, later.get("wildcard")) for node in _alternatives(given[name])]
    counts = {key: scope.constant(fields[key], key, least=1) for key in RULE_KEYS[1:4] if key in fields}
    limits.PORT_BITS.check(max(counts.values(), default=0).bit_length(), body.location)
    rules = Rules(
        overlap="overlap" not in fields or fields["overlap"].flag("overlap"),
        moore="style" in fields and fields["style"].choice("style", ["mealy", "moore"]) == "moore",
        **counts,
    )
    if offset := later.get("offset"):
        rules = rules._replace(offset=scope.constant(offset, "offset"))
        if rules.turn >= rules.every:
            raise offset.error(
                "'offset' counts the matches before the first mark, and must be less than 'every'"
            )
    return detector(port, words, rules)


def read_regex(body: Node, port: Port) -> Nfa:
    fields = (
        body.fields("regex", ["pattern", "syntax"], ["pattern"]) if body.is_mapping else {"pattern": body}
    )
    textbook = "syntax" in fields and fields["syntax"].choice("syntax", ["usual", "textbook"]) == "textbook"
    node = fields["pattern"]
    notes: list[Problem] = []
    pattern = parse_regex(node.text("the pattern"), port, node.content, textbook=textbook, notes=notes)
    return nfa_of(pattern)._replace(notes=tuple(notes))
