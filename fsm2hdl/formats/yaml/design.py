"""A design file of our own format, and the compositions that it makes of other designs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Protocol

from ...automata import compose
from ...automata.languages.questions import as_nfa
from ...automata.positions import reversed_nfa
from ...automata.rewire import wiring
from ...model import limits
from ...model.chart import Controller
from ...model.design import ACCEPT, CIRCUITS, Body, Design, check_distinct, check_pins
from ...model.errors import Collector, DesignError, Location, Source
from ...model.expr import RESET, Builtin, Expr, Not, keys_read
from ...model.ports import OnReset, Port, subtract_ranges
from ...model.reshape import pinned, undeclared
from ...model.streams import Delay
from ...model.widening import with_lanes
from ...tools.text import stem
from ..expressions.meaning import Scope
from ..nodes import Node
from . import generators, shells
from . import ports as shared
from .controllers import ControllerReader
from .equations import read_equations
from .frequencies import with_common_frequency
from .lanes import narrow_ports, read_lanes
from .machines import read_table
from .nfa import has_sets, read_nfa, read_table_of_sets
from .parameters import Parameters, read_parameters, unread_tables
from .properties import read_property
from .sequences import read_example
from .synchronizers import Synchronizer, read_synchronizers, synchronized

FORMAT = 1
ONLY_STATE = "run"
ACCEPTORS = ("nfa", "regex", "equations", "product", "complement", "reverse")
CONTROLLERS = ("states", "machines")
BODIES = ("table", *CONTROLLERS, "adder", "delay", "detector", *ACCEPTORS, "cascade")
PART_KEYS = (
    "name",
    "description",
    "parameters",
    "constants",
    "inputs",
    "outputs",
    "registers",
    "initial",
    "accept",
    "define",
    "wires",
    "set",
    "transitions",
    "power_on",
    "attributes",
    *BODIES,
)
FILE_KEYS = (
    "format",
    "license",
    "port_order",
    *PART_KEYS,
    "clock",
    "reset",
    "enable",
    "encoding",
    "safe",
    "lanes",
    "circuit",
    "hide_x",
    "shell",
    "tests",
    "properties",
)
# Keys that only some bodies take.
OWNERS = {
    "constants": CONTROLLERS,
    "registers": CONTROLLERS,
    "define": CONTROLLERS,
    "wires": CONTROLLERS,
    "set": CONTROLLERS,
    "transitions": ("states",),
    "power_on": ("states",),
    "attributes": ("states",),
    "initial": ("table", "states", "nfa", "equations"),
    "accept": ("table", "states", "nfa", "equations"),
}
GENERATORS = {
    "adder": generators.read_adder,
    "detector": generators.read_detector,
}


NFA_READERS = {"nfa": read_nfa, "table": read_table_of_sets, "equations": read_equations}


class Parts(Protocol):
    """Where the parts of a composition come from."""

    def count(self, node: Node) -> None: ...

    def include(self, node: Node, parameters: Mapping[str, int]) -> Design: ...

    def data(self, node: Node) -> Source: ...


@contextmanager
def located(location: Location) -> Iterator[None]:
    """Gives a position to errors that were raised without one."""
    try:
        yield
    except DesignError as error:
        error.problems = [p._replace(location=p.location or location) for p in error.problems]
        raise


def module_name(node: Node) -> str:
    name = node.name("the name")
    if re.search(r"[/\\]", name) or not name.strip(". "):
        raise node.error(f"the name {name!r} looks like a path; it names the module and its output folder")
    return name


def read_design(root: Node, overrides: Mapping[str, int], parts: Parts) -> Design:
    for key, value in root.entries("a design file"):
        if key.value == "format" and value.integer("format", least=1) > FORMAT:
            raise value.error(
                f"this file is in format {value.value}, newer than the format {FORMAT} that this version "
                "reads; upgrade fsm2hdl"
            )
    if frequency := root.get("frequency"):
        raise frequency.error("the frequency belongs to the clock; write clock: {frequency: 50 MHz}")
    fields = root.fields("the file", FILE_KEYS)
    parameters = read_parameters(fields, None, overrides, parts.data)
    reader = _Reader(root, fields, parameters, parts)
    design = reader.design(None)
    given = {name: value for name, value in overrides.items() if name in parameters.values}
    if "license" in fields:
        design = design._replace(license=fields["license"].text("the license").strip())
    design = design._replace(clocking=reader.clocking, parameters=parameters.values, overrides=given)
    states: Sequence[str] = ()
    leaves: Sequence[str] = ()
    has_named_states = design.charts and fields.keys() & {"table", "states", "detector", "adder"}
    if has_named_states and fields.keys() & {"encoding", "safe"}:
        (chart,) = design.charts
        states, leaves = [state.name for state in chart.states[1:]], chart.leaf_names
    if "encoding" in fields:
        encoding, width = shared.read_encoding(fields["encoding"], leaves)
        design = design._replace(encoding=encoding, code_width=width)
    if "safe" in fields:
        design = design._replace(safety=shared.read_safety(fields["safe"], states))
    check_pins(design)
    shared.check_reset_values(design)
    shared.check_power_on_values(design)
    lanes = read_lanes(fields, reader.scope)
    if "port_order" in fields:
        pins = [*design.pin_names, *filter(None, [lanes.length])]
        design = design._replace(port_order=shared.read_port_order(fields["port_order"], pins))
    if "circuit" in fields:
        design = design._replace(circuit=fields["circuit"].choice("circuit", CIRCUITS))
    if "hide_x" in fields:
        design = design._replace(hides_x=fields["hide_x"].flag("hide_x"))
    if reader.synchronizers or "properties" in fields:
        _check_registers(design)
    problems, examples, properties = Collector(), [], []
    if "properties" in fields:
        for node in fields["properties"].items("properties"):
            with problems.guard():
                properties.append(read_property(design, node, reader.scope))
    design = synchronized(design._replace(properties=tuple(properties)), reader.synchronizers)
    if "tests" in fields:
        for node in fields["tests"].items("tests"):
            with problems.guard():
                examples.append(read_example(design, node))
    problems.finish()
    notes = (*design.notes, *unread_tables(fields, parameters))
    design = with_lanes(with_common_frequency(design._replace(examples=tuple(examples), notes=notes)), lanes)
    if "shell" in fields:
        return shells.with_shell(design, fields["shell"], lambda node: parts.include(node, {}))
    return design


def _check_registers(design: Design) -> None:
    """Only a design of its own may be a delay that is too long for registers."""
    if isinstance(design.body, Delay):
        raise limits.REGISTER_BITS.error(design.location)


def _as_part(node: Node, design: Design) -> Design:
    _check_registers(design)
    if not design.lanes.is_plain:
        raise node.error(f"{design.name} has lanes of its own; give 'lanes' to the enclosing design")
    if design.circuit != "auto":
        raise node.error(f"{design.name} has a 'circuit', which only the outermost design can choose")
    return design


def _is_stateless(fields: Mapping[str, Node]) -> bool:
    """Whether a file without states still says what it does."""
    if fields.keys() & {"set", "transitions"}:
        return True
    outputs = fields["outputs"].entries("outputs") if "outputs" in fields else ()
    return any(keys.get("default") for _, keys in outputs)


def _with_one_state(node: Node, fields: Mapping[str, Node]) -> Mapping[str, Node]:
    moves = fields["transitions"].items("transitions") if "transitions" in fields else ()
    for given in (*(move.get("to") for move in moves), *map(fields.get, ("initial", "accept", "power_on"))):
        if given:
            raise given.error("this names a state, and the design has no 'states'")
    return {**fields, "states": node.like(((node.like(ONLY_STATE), node.like("")),))}


class _Reader:
    """Reads the ports and body of a file, or of a part written inline."""

    def __init__(self, node: Node, fields: Mapping[str, Node], parameters: Parameters, parts: Parts) -> None:
        if not fields.keys() & BODIES and _is_stateless(fields):
            fields = _with_one_state(node, fields)
        self.node, self.fields, self.parameters, self.parts = node, fields, parameters, parts
        self.synchronizers: dict[str, Synchronizer] = {}
        self.scope, self.clocking = parameters.scope(), shared.read_clocking(fields)
        kinds = [key for key in fields if key in BODIES]
        if len(kinds) != 1:
            at, found = (fields[kinds[1]], " and ".join(kinds)) if kinds else (node, "none")
            raise at.error(f"a design needs exactly one body ({', '.join(BODIES)}); found {found}")
        self.kind, self.body = kinds[0], fields[kinds[0]]
        for key, owners in OWNERS.items():
            if key in fields and self.kind not in owners:
                raise fields[key].error(f"{key!r} goes with {' or '.join(owners)}, not with {self.kind}")
        if parameters.declared and self.kind not in (*CONTROLLERS, "delay"):
            raise fields["parameters"].error(
                f"a parameter with a range goes with states, machines or a delay, not with {self.kind}"
            )

    def design(self, enclosing: Design | None) -> Design:
        fields, scope = self.fields, self.parameters.scope()
        inputs, outputs = (enclosing.inputs, enclosing.outputs) if enclosing else ((), ())
        defaults: dict[str, Node] = {}
        if "inputs" in fields:
            inputs, _ = shared.read_ports(fields["inputs"], "inputs", scope)
            self.synchronizers = read_synchronizers(fields["inputs"], inputs, scope)
        if "outputs" in fields:
            outputs, defaults = shared.read_ports(fields["outputs"], "outputs", scope)
        if self.kind in ACCEPTORS or "accept" in fields:
            if "outputs" in fields and [port._replace(location=None) for port in outputs] != [ACCEPT]:
                raise fields["outputs"].error("an acceptor has the one output 'accept'; leave 'outputs' out")
            outputs = (ACCEPT,)
        if not outputs and self.kind != "cascade":
            raise fields.get("outputs", self.node).error(
                "a design needs 'outputs', or 'accept' for an acceptor"
            )
        registers = shared.read_registers(fields.get("registers"), scope)
        groups = (("an input", inputs), ("an output", outputs), ("a register", registers))
        named = [(item.name, kind, item.location) for kind, items in groups for item in items]
        defined = fields["define"].entries("define") if "define" in fields else ()
        named += [(key.text(""), "a define", key.location) for key, _ in defined]
        wires = fields["wires"].entries("wires") if "wires" in fields else ()
        named += [(key.text(""), "a wire", key.location) for key, _ in wires]
        tables = fields["constants"].entries("constants") if "constants" in fields else ()
        named += [(key.text(""), "a table", key.location) for key, _ in tables]
        check_distinct(
            [*((name, "a parameter", self.node.location) for name in self.parameters.values), *named]
        )
        self.scope.signals |= {port.name: port for port in (*inputs, *(p for p in outputs if p.registered))}
        self.scope.signals |= {register.name: register for register in registers} | self.parameters.signals
        self.scope.outputs = {port.name: port for port in outputs}
        name = self.kind if enclosing else stem(self.node.source)
        if "name" in fields:
            name = module_name(fields["name"])
        design = Design(
            name,
            inputs,
            outputs,
            Controller(()),
            description=fields["description"].text("the description").strip()
            if "description" in fields
            else "",
            location=self.node.location,
            frequency=scope.clock_frequency(),
        )
        with located(self.body.location):
            if self.kind in CONTROLLERS:
                return self._controller(design, registers, defaults)
            design = self._with_defaults(design, defaults)
            if self.kind == "cascade":
                return self._cascade(design)
            if self.kind in ("product", "complement", "reverse"):
                return self._combined(design)
            return design.with_body(self._plain_body(design, self.scope))

    def _controller(
        self, design: Design, registers: tuple[Port, ...], defaults: Mapping[str, Node]
    ) -> Design:
        self.scope.late = {port.name: port.number for port in design.outputs if not port.registered}
        if reset := self.clocking.reset:
            asserted = Builtin(RESET, 1)
            self.scope.late[reset.name] = Not(asserted) if reset.active_low else asserted
        reader = ControllerReader(self.node, self.fields, self.scope, self.parameters)
        instances = reader.load_instances(self._wired_design)
        reader.read_defines()
        design = self._with_defaults(design, defaults)
        return design.with_body(reader.controller(design, registers, instances))

    def _wired_design(self, node: Node, values: Mapping[str, int]) -> Design:
        self.parts.count(node)
        if node.is_text:
            return _as_part(node, self.parts.include(node, values))
        return _as_part(node, read_design(node, values, self.parts))

    def _with_defaults(self, design: Design, defaults: Mapping[str, Node]) -> Design:
        outputs = []
        for port in design.outputs:
            default: Expr = port.constant(0 if 0 in port.codes else port.codes[0])
            if node := defaults.get(port.name):
                default = self.scope.assigned(port, node)
                if keys_read([default]) and (self.kind not in CONTROLLERS or port.hold):
                    raise node.error(f"the default of {port.name!r} must be a constant here")
            if port.on_reset is not OnReset.LOAD and self.kind not in CONTROLLERS:
                raise DesignError(
                    f"an output without reset goes with states or machines, not with {self.kind}",
                    port.location,
                )
            if (port.power_on is not None or port.attributes) and self.kind not in CONTROLLERS:
                raise DesignError(
                    f"'power_on' and 'attributes' go with states or machines, not with {self.kind}",
                    port.location,
                )
            outputs.append(port._replace(default=default))
        self.scope.outputs = {port.name: port for port in outputs}
        return design._replace(outputs=tuple(outputs))

    def _plain_body(self, design: Design, scope: Scope) -> Body:
        if self.kind == "table" and not ("accept" in self.fields and has_sets(self.body)):
            return read_table(self.body, self.fields, design.inputs, design.outputs)
        if self.kind == "delay":
            declared = self.parameters.declared
            return generators.read_delay(self.body, design.inputs, design.outputs, scope, declared)
        if self.kind in GENERATORS:
            return GENERATORS[self.kind](self.body, design.inputs, design.outputs, scope)
        port = generators.only_port(design.inputs, "input", self.body, f"the {self.kind}")
        if self.kind == "regex":
            return generators.read_regex(self.body, port)
        return NFA_READERS[self.kind](self.body, self.fields, port)

    def _part(self, node: Node, enclosing: Design) -> Design:
        self.parts.count(node)
        if node.is_text:
            part = undeclared(pinned(_as_part(node, self.parts.include(node, {}))))
            if part.clocking.enable:
                raise node.error(
                    f"{node.value} has an enable of its own; a part takes the enclosing design's"
                )
            return part
        fields = node.fields("a part", PART_KEYS)
        reader = _Reader(
            node, fields, read_parameters(fields, self.parameters, {}, self.parts.data), self.parts
        )
        if narrow := next(iter(narrow_ports(fields).values()), None):
            raise narrow.error("'lanes' belongs to the ports of the outermost design")
        part = _as_part(node, reader.design(enclosing))
        return undeclared(pinned(synchronized(part, reader.synchronizers)))

    def _combined(self, design: Design) -> Design:
        op, nodes = self.kind, [self.body]
        if op == "product":
            fields = self.body.fields("product", ["op", "of"], ["op", "of"])
            op, nodes = fields["op"].choice("op", ["and", "or", "xor", "minus"]), fields["of"].items("of")
            if len(nodes) < 2:
                raise fields["of"].error("a product needs two parts or more")
        parts = []
        for node in nodes:
            part = self._part(node, design)
            if not part.is_acceptor:
                raise node.error(
                    f"{part.name} is not an acceptor; 'fsm2hdl convert --to acceptor' makes one of it"
                )
            design = design._replace(inputs=design.inputs or part.inputs)
            parts.append(_fed_by(design.inputs, part, node))
        if op != "reverse":
            return compose.product(design, op, parts)
        part = parts[0]
        if [port.width for port in part.inputs] != [port.width for port in design.inputs]:
            part = compose.cascade(design, parts)
        return design.with_body(reversed_nfa(as_nfa(part)))

    def _cascade(self, design: Design) -> Design:
        nodes = self.body.items("cascade")
        if not nodes:
            raise self.body.error("a cascade needs at least one part")
        if any(port.registered for port in design.outputs):
            raise self.body.error("the outputs of a cascade are those of its last part; register them there")
        parts: list[Design] = []
        for node in nodes:
            part = self._part(node, design)
            if not parts and "inputs" not in self.fields and not design.inputs:
                design = design._replace(inputs=part.inputs)
            parts.append(_fed_by(parts[-1].outputs if parts else design.inputs, part, node))
        outputs = design.outputs or tuple(
            Port(p.name, p.width, p.symbols, p.constant(0), location=p.location, signed=p.signed)
            for p in parts[-1].outputs
        )
        return compose.cascade(design._replace(outputs=outputs), parts)


def _fed_by(sources: Sequence[Port], part: Design, node: Node) -> Design:
    """The part, if its inputs can take every value of the sources."""
    with located(node.location):
        drivers = wiring(sources, part.inputs)
    for sink in part.inputs:
        for source in sources:
            if drivers[sink.name] == source.signal and (lost := subtract_ranges(source.ranges, sink.ranges)):
                raise node.error(
                    f"{source.name!r} can be {source.show(lost[0][0])}, which is not a symbol of "
                    f"{sink.name!r} in {part.name}"
                )
    return part
