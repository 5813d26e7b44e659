"""The bodies `states` and `machines`, with `define` and the designs that are wired in."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from functools import partial

from ...automata.dependence import inputs_followed_by
from ...model.builders import sliced
from ...model.chart import ROOT, Action, Chart, Controller, Define, Instance
from ...model.design import ACCEPT, Design
from ...model.errors import Collector, DesignError, suggestion
from ...model.evaluate import bounds, natural_width
from ...model.expr import TRUE, Const, Expr, Ref, care_of, in_state, names_read
from ...model.expression_text import is_plain_name
from ...model.ports import Port
from ...model.reshape import pinned, undeclared
from ...model.schedule import Feeds, feeds_of, ordered
from ..expressions.meaning import Scope
from ..expressions.syntax import Syntax, parse_syntax
from ..nodes import Node
from .charts import ChartReader, Outline, Targets, read_actions
from .parameters import Parameters
from .ports import INPUT_KEYS, read_attributes, read_encoding, read_port, read_ports, read_safety

# The keys of a machine that a design with a plain `states` body has at its top.
CHART_KEYS = ("states", "initial", "transitions", "set", "power_on", "attributes")
MACHINE_KEYS = (*CHART_KEYS, "encoding", "safe", "description")
INSTANCE_KEYS = ("design", "parameters", "inputs", "description")

# Loads the design that a node names, with these values for its parameters.
Include = Callable[[Node, Mapping[str, int]], Design]


class ControllerReader:
    """`scope` knows the ports, registers and parameters, and gains every other name here."""

    def __init__(self, node: Node, fields: Mapping[str, Node], scope: Scope, parameters: Parameters) -> None:
        self.fields, self.scope, self.parameters = fields, scope, parameters
        self.outlines: list[Outline] = []
        self.wired: list[tuple[Node, Mapping[str, Node]]] = []
        self.defines = list(parameters.derived)
        if "states" in fields:
            own = {key: fields[key] for key in CHART_KEYS if key in fields}
            self.outlines.append(Outline("", node, own))
        else:
            self._outline_machines(fields["machines"])
        scope.states = partial(find_state, {outline.name: outline.index for outline in self.outlines}, "")

    def _outline_machines(self, body: Node) -> None:
        if not body.entries("machines"):
            raise body.error("machines has no machines")
        for key, value in body.entries("machines"):
            name = key.text("")
            if not is_plain_name(name):
                raise key.error(
                    "a machine's name must be letters, digits and underscores, so that expressions can use it"
                )
            if any(inner.value == "design" for inner, _ in value.entries(f"machine {name!r}")):
                self.wired.append((key, value.fields(f"machine {name!r}", INSTANCE_KEYS)))
            else:
                self.outlines.append(
                    Outline(name, key, value.fields(f"machine {name!r}", MACHINE_KEYS, ["states"]))
                )

    def load_instances(self, include: Include) -> list[Instance]:
        """Without their inputs, which may read names that are not known yet."""
        instances = []
        for key, fields in self.wired:
            design, links = self._load(fields, include)
            instances.append(
                Instance(key.text(""), design, {}, inputs_followed_by(design), links, location=key.location)
            )
            self.scope.signals |= {port.name: port for port in map(instances[-1].output, design.outputs)}
        return instances

    def _load(self, fields: Mapping[str, Node], include: Include) -> tuple[Design, dict[str, str]]:
        kept = {p.name: p for p in self.parameters.declared if not p.is_pinned}
        given = fields["parameters"].entries("parameters") if "parameters" in fields else ()
        values, links = {}, {}
        for key, value in given:
            name, text = key.text(""), value.text("a parameter's value").strip()
            if text in kept:
                links[name] = text
            values[name] = (
                kept[text].default
                if text in kept
                else self.parameters.scope().constant(value, f"parameter {name!r}")
            )
        design = include(fields["design"], values)
        theirs = {parameter.name: parameter for parameter in design.kept_parameters}
        for key, value in given:
            name = key.text("")
            if name not in design.parameters:
                raise key.error(
                    f"{design.name} has no parameter {name!r}{suggestion(name, design.parameters)}"
                )
            if name in links and name not in theirs:
                raise value.error(
                    f"{name!r} is a constant in {design.name}; give it a range there, or a constant here"
                )
            if name in links and not (
                theirs[name].least <= kept[links[name]].least and kept[links[name]].most <= theirs[name].most
            ):
                raise value.error(
                    f"the range of {links[name]} must lie within {theirs[name].least} to "
                    f"{theirs[name].most}, that of {design.name}"
                )
        return undeclared(pinned(design, links)), links

    def read_defines(self) -> None:
        entries = self.fields["define"].entries("define") if "define" in self.fields else ()
        nodes = {key.text(""): (key, value) for key, value in entries}
        wires: Sequence[Port] = ()
        defaults: dict[str, Node] = {}
        if "wires" in self.fields:
            wires, defaults = read_ports(self.fields["wires"], "wires", self.parameters.scope())
        self.wires = {port.name: port for port in wires}
        self.scope.signals |= self.wires
        feeds: Feeds = {}
        for name, (key, value) in nodes.items():
            body = (
                value.fields(f"define {name!r}", [*INPUT_KEYS, "value"], ["value"])["value"]
                if value.is_mapping
                else value
            )
            read = _names_in(parse_syntax(body.name(f"define {name!r}"), body.content))
            feeds[name] = {other: key.location for other in read if other in nodes}
        for name in ordered(feeds):
            self._define(*nodes[name])
        for port in wires:
            default: Expr = port.constant(0 if 0 in port.codes else port.codes[0])
            if port.name in defaults:
                default = self.scope.assigned(port, defaults[port.name])
            self.defines.append(Define(port, default))

    def _define(self, key: Node, node: Node) -> None:
        name, scope = key.text(""), self.scope
        port, fields = Port(name, 0, location=key.location), {"value": node}
        if node.is_mapping:
            port, fields = read_port(key, node, "define", [*INPUT_KEYS, "value"], self.parameters.scope())
        if fields.keys() & {"width", "symbols"}:
            value = scope.assigned(port, fields["value"])
            if care_of(value) != -1:
                raise node.error(f"define {name!r} needs a definite value")
        else:
            value = scope.expression(fields["value"], f"define {name!r}")
            named = scope.signals.get(value.name) if isinstance(value, Ref) else None
            signed = port.signed or bounds(value)[0] < 0
            width = value.width or natural_width(value)
            port = port._replace(width=width, signed=signed, symbols=named.symbols if named else ())
            if isinstance(value, Const) and not value.width:
                scope.constants[name] = value.value
                return
        self.defines.append(Define(port, value))
        scope.signals[name] = port

    def controller(
        self, design: Design, registers: tuple[Port, ...], instances: Sequence[Instance]
    ) -> Controller:
        outputs = {} if "accept" in self.fields else {port.name: port for port in design.outputs}
        stored = {register.name: register for register in registers}
        targets = Targets(
            outputs | self.wires, stored | {name: port for name, port in outputs.items() if port.registered}
        )
        problems, charts, wired = Collector(), [], []
        for outline in self.outlines:
            with problems.guard():
                charts.append(self._chart(outline, targets))
        for instance, (key, fields) in zip(instances, self.wired):
            with problems.guard():
                wired.append(self._with_inputs(instance, key, fields))
        own = {"set": self.fields["set"]} if self.fields.keys() >= {"set", "machines"} else {}
        actions = read_actions(own, targets.outside_states, self.scope, problems)
        problems.finish()
        body = Controller(
            tuple(charts),
            registers,
            tuple(self.defines),
            actions,
            tuple(wired),
            tuple(self.parameters.declared),
        )
        _check_owners(body)
        _check_reads(design, body)
        rank = {name: position for position, name in enumerate(ordered(feeds_of(design.with_body(body))))}
        return (
            body._replace(defines=tuple(sorted(body.defines, key=lambda d: rank[d.port.name])))
            if self.wires
            else body
        )

    def _chart(self, outline: Outline, targets: Targets) -> Chart:
        scope, fields = copy(self.scope), outline.fields[ROOT]
        scope.states = partial(find_state, {other.name: other.index for other in self.outlines}, outline.name)
        reader = ChartReader(outline, targets, scope, self._elsewhere)
        chart = reader.chart()
        if "accept" in self.fields:
            chart = _accepting(chart, set(map(reader.find, self.fields["accept"].one_or_more("accept"))))
        if "power_on" in fields:
            chart = chart._replace(power_on=chart.first_leaf(reader.find(fields["power_on"])))
        if "attributes" in fields:
            chart = chart._replace(attributes=read_attributes(fields["attributes"]))
        if "encoding" in fields:
            encoding, width = read_encoding(fields["encoding"], [chart.states[i].name for i in chart.leaves])
            chart = chart._replace(encoding=encoding, code_width=width)
        return (
            chart._replace(safety=read_safety(fields["safe"], list(outline.index)))
            if "safe" in fields
            else chart
        )

    def _elsewhere(self, name: str) -> str:
        for outline in self.outlines:
            if index := outline.index.get(name.removeprefix(f"{outline.name}.")):
                location = outline.states[index].location
                return f"machine {outline.name!r} (line {location and location.line})"
        return ""

    def _with_inputs(self, instance: Instance, key: Node, fields: Mapping[str, Node]) -> Instance:
        ports, enable = {port.name: port for port in instance.design.inputs}, instance.design.clocking.enable
        if enable:
            ports[enable] = Port(enable, 1)
        given = fields.get("inputs", key.like("")).fields(f"'inputs' of {instance.name!r}", ports, ports)
        values = {name: self.scope.assigned(port, given[name]) for name, port in ports.items()}
        for name, value in values.items():
            if care_of(value) != -1:
                raise given[name].error(f"input {name!r} needs a definite value")
        return instance._replace(enable=sliced(values.pop(enable), 0) if enable else TRUE, inputs=values)


def find_state(machines: Mapping[str, Collection[str]], own: str, text: str) -> Expr:
    """The state that `in(...)` names: in the machine `own`, in the one before a dot, or in the only one."""
    if text in machines.get(own, ()):
        return in_state(own, text)
    machine, _, state = text.partition(".")
    if state in machines.get(machine, ()):
        return in_state(machine, state)
    owners = [name for name, states in machines.items() if text in states]
    if len(owners) > 1:
        names = " or ".join(f"{owner}.{text}" for owner in owners)
        raise DesignError(f"several machines have a state {text!r}; write {names}")
    if not owners:
        known = (
            f"{name}.{state}" if name and "." in text else state
            for name, states in machines.items()
            for state in states
        )
        raise DesignError(f"unknown state {text!r}{suggestion(text, known)}")
    return in_state(owners[0], text)


def _names_in(syntax: Syntax) -> Iterator[str]:
    if syntax.kind == "name":
        yield syntax.text
    if syntax.kind != "call" or syntax.text not in ("in", "len"):
        for arg in syntax.args:
            yield from _names_in(arg)


def _accepting(chart: Chart, accepting: Collection[int]) -> Chart:
    states = list(chart.states)
    for leaf in chart.leaves:
        accept = Action(ACCEPT.name, Const(int(any(index in accepting for index in chart.lineage(leaf)))))
        states[leaf] = states[leaf]._replace(actions=(*states[leaf].actions, accept))
    return chart._replace(states=tuple(states))


def _check_owners(body: Controller) -> None:
    owners: dict[str, tuple[Chart, Action]] = {}
    for chart in body.charts:
        for action in (action for state in chart.states for action in state.all_actions()):
            owner, first = owners.setdefault(action.name, (chart, action))
            if owner is not chart:
                raise DesignError(
                    f"machines {owner.name!r} (line {first.location and first.location.line}) and "
                    f"{chart.name!r} both assign {action.name!r}; only one may",
                    action.location,
                )


def _check_reads(design: Design, body: Controller) -> None:
    read = names_read(body.expressions(design.outputs))
    defaults = (Action(p.name, p.default, location=p.location) for p in (*design.outputs, *body.wires))
    for action in (*defaults, *body.all_actions()):
        if action.name in read and care_of(action.value) != -1:
            raise DesignError(
                f"output {action.name!r} is read by the design, so it needs a definite value", action.location
            )
