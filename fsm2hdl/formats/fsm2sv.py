"""The YAML format of fsm2sv, read as that tool's manual describes it."""

from __future__ import annotations

import re

from ..model.chart import Safety, controller_of
from ..model.design import Design, check_pins
from ..model.errors import Collector, suggestion
from ..model.expr import TRUE, Expr
from ..model.ports import Clocking, Port, Reset
from ..model.table import Row, Table, Transition
from ..tools.text import stem
from .expressions.meaning import Scope
from .expressions.verilog import VerilogScope
from .nodes import Node
from .yaml.design import module_name
from .yaml.machines import StateList
from .yaml.ports import read_width

KEYS = ("version", "name", "reset", "inputs", "outputs", "transitions", "initial_state", "encoding")
ENCODINGS = {"counter": "binary", "onehot": "onehot", "gray": "gray"}
ENTRY = re.compile(
    r"(?:\((?P<guard>.*)\)\s*,\s*)?(?P<target>[\w$]+)\s*(?:,\s*<(?P<outputs>.*)>)?|<(?P<moore>.*)>", re.DOTALL
)


def _single_keys(node: Node, what: str) -> Node:
    """fsm2sv writes a mapping as a list of mappings with one key each."""
    if not node.is_list:
        return node
    return node.like(
        tuple(entry for item in node.items(what) for entry in item.entries(f"an entry of {what}"))
    )


def _ports(node: Node | None, what: str) -> tuple[Port, ...]:
    ports = []
    if node:
        for item in node.items(what):
            if not (entries := item.entries(f"an entry of {what}")):
                raise item.error(f"an entry of {what} needs a name")
            (key, value), *beside = entries
            name = key.text("")
            fields = value.like((*value.entries(f"port {name!r}"), *beside)).fields(
                f"port {name!r}", ["width", "reg"] if what == "outputs" else ["width"], ["width"]
            )
            held = "reg" in fields and fields["reg"].flag("reg")
            ports.append(
                Port(
                    name,
                    read_width(fields["width"], name, Scope({}, {})),
                    registered=held,
                    hold=held,
                    location=key.location,
                )
            )
    return tuple(ports)


def read_fsm2sv(root: Node) -> Design:
    fields = root.fields("an fsm2sv file", KEYS, ["outputs"])
    if "version" in fields and fields["version"].text("version") not in ("1.0", "1"):
        raise fields["version"].error("only version 1.0 of the fsm2sv format is known")
    style = (
        _single_keys(fields["reset"], "reset").fields("reset", ["asynchronous", "active_low"])
        if "reset" in fields
        else {}
    )
    low, asynchronous = (key in style and style[key].flag(key) for key in ("active_low", "asynchronous"))
    inputs, outputs = _ports(fields.get("inputs"), "inputs"), _ports(fields["outputs"], "outputs")
    if not outputs:
        raise fields["outputs"].error("a design needs an output")
    start = {"initial": fields["initial_state"]} if "initial_state" in fields else {}
    states = StateList(_single_keys(fields["transitions"], "transitions"), "transitions", start)
    reader, problems, listed = _StateReader(states, inputs, outputs), Collector(), []
    for key, entries in states.rows:
        with problems.guard():
            listed.append(reader.state(key, entries))
    problems.finish()
    encoding = fields["encoding"].choice("encoding", ENCODINGS) if "encoding" in fields else "counter"
    design = Design(
        module_name(fields["name"]) if "name" in fields else stem(root.source),
        inputs,
        outputs,
        controller_of(Table(listed, states.initial)),
        Clocking("clk_i", Reset("rst_ni" if low else "rst_i", low, asynchronous)),
        encoding=ENCODINGS[encoding],
        safety=Safety(),  # That tool's default branch leads to the initial state.
        is_foreign=True,
        location=root.location,
    )
    check_pins(design)
    return design


class _StateReader:
    def __init__(self, states: StateList, inputs: tuple[Port, ...], outputs: tuple[Port, ...]) -> None:
        self.states = states
        self.outputs = {port.name: port for port in outputs}
        self.scope = VerilogScope(
            {port.name: port for port in (*inputs, *(p for p in outputs if p.registered))}
        )

    def state(self, key: Node, entries: Node) -> Row:
        moore: dict[str, Expr] = {}
        guarded: list[Transition] = []
        fallback: list[Transition] = []
        for node in entries.items(f"state {key.value!r}"):
            match = ENTRY.fullmatch(node.text("a transition").strip())
            if not match:
                raise node.error("expected '(condition), state', 'state' or '<output = value>'")
            if match["moore"] is not None:
                moore |= self._assignments(node, match, "moore")
                continue
            guard = (
                TRUE
                if match["guard"] is None
                else self.scope.condition(match["guard"], node.content.shifted(1))
            )
            target = self.states.find(node.like(match["target"], match.start("target")))
            if match["guard"] is None and fallback:
                raise node.error(f"state {key.value!r} has a second transition without a condition")
            transition = Transition(guard, target, self._assignments(node, match, "outputs"), node.location)
            (fallback if match["guard"] is None else guarded).append(transition)
        return Row(key.text(""), moore, (*guarded, *fallback), key.location)

    def _assignments(self, node: Node, match: re.Match[str], group: str) -> dict[str, Expr]:
        assigns = {}
        for statement in re.finditer(r"[^;\s][^;]*", match[group] or ""):
            at = node.like("", match.start(group) + statement.start() + node.quoted)
            name, sign, value = statement[0].partition("=")
            if not sign or name.strip() not in self.outputs:
                raise at.error(f"{name.strip()!r} is not an output{suggestion(name.strip(), self.outputs)}")
            assigns[name.strip()] = self.scope.assigned(
                self.outputs[name.strip()], value, at.location.shifted(len(name) + 1)
            )
        return assigns
