"""Walks a module, and those inside it, into one set of equations."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from operator import methodcaller, or_
from typing import Any

from pyslang import ast

from ..hdl.attributes import declared_attributes, inherited_attributes
from ..hdl.constants import evaluation_context
from ..hdl.elaborate import Elaborated, members
from ..hdl.parameters import kept_width
from ..hdl.sources import Core
from ..hdl.targets import written_by
from ..model.bits import mask
from ..model.chart import Parameter
from ..model.errors import Problem
from ..model.expr import FALSE, Const, Expr, Ref
from ..model.expression_text import is_plain_name
from .dont_cares import settle_partial_dont_cares
from .expressions import Kind, digits_of, number_of, width_of
from .nets import INNER, Edge, Equations, Net, Unsupported
from .processes import Process, variable_of
from .signals import Signals
from .terms import bits, bitwise, inverted, reads, replacing, side_by_side, signed

Symbol, Timing, Direction = ast.SymbolKind, ast.TimingControlKind, ast.ArgumentDirection
GATES = {"and": "&", "nand": "&", "or": "|", "nor": "|", "xor": "^", "xnor": "^", "buf": "|", "not": "|"}
INVERTING_GATES = ("nand", "nor", "xnor", "not")
# Where signals may be taken as free, a loop or a call that takes longer is data path, such as a CRC.
OPEN_PATIENCE = 0.25


def equations_of(
    design: Elaborated,
    kept: Collection[str] = (),
    *,
    is_generated: bool = False,
    has_zero_for_x: bool = False,
    closed: Collection[str] | None = None,
) -> Equations:
    """`kept` names the parameters that stay. With `is_generated`, the text is GHDL's.

    Instances with the `closed` paths are not looked into. If that is given, undriven bits are free.
    """
    walker = _Walker(design, kept, is_generated, has_zero_for_x, closed)
    if walker.signals.has_partial_x:
        settle_partial_dont_cares(walker.equations)
    return walker.equations


def _with_bits_tied(signal: Ref, tied: int, levels: int) -> Expr:
    places = reversed(range(signal.width))
    return side_by_side((Const(levels >> n & 1) if tied >> n & 1 else bits(signal, n, 1), 1) for n in places)


class _Walker:
    def __init__(
        self,
        design: Elaborated,
        kept: Collection[str],
        is_generated: bool,
        has_zero_for_x: bool,
        closed: Collection[str] | None,
    ) -> None:
        self._closed = closed
        self.core = design.parsed.sources.core
        name = self.core.name if self.core else design.name
        self.design, self.equations = design, Equations(name, design.locate(design.top))
        self.signals = Signals(design, self.equations, is_generated, has_zero_for_x)
        if closed is not None:
            self.signals.patience = OPEN_PATIENCE
        self._drivers: dict[str, list[tuple[int, Expr, Sequence[Edge]]]] = defaultdict(list)
        self.equations.taken.update(symbol.name for symbol in (*design.top.portList, *design.top.parameters))
        if self.core:
            self._declare_crossings(self.core)
        else:
            self._declare_ports()
        self._declare_parameters(kept)
        for member in design.top:  # The top module's signals have first pick of names, and keep their order.
            if member.kind in (Symbol.Variable, Symbol.Net):
                self.signals.net(member)

        for member in members(design.top, closed or ()):
            self._member(member)
        for name, drivers in self._drivers.items():
            self._join(self.equations.nets[name], drivers)
        if self.core:
            nets = self.equations.nets
            tied = {
                name: _with_bits_tied(nets[name].ref, *own.tied)
                for name, own in self.core.crossings.items()
                if own.tied[0]
            }
            self.equations.rewrite(replacing(tied))

    def _declare_ports(self) -> None:
        for port in self.design.top.portList:
            if port.kind == Symbol.InterfacePort:
                self._declare_interface(port)
                continue
            if port.kind != Symbol.Port or port.internalSymbol is None:
                raise Unsupported(
                    f"port {port.name!r} is not a plain signal, and cannot be imported",
                    self.design.locate(port),
                )
            net = self.signals.net(port.internalSymbol, port.name)
            net.role = "output" if port.direction == Direction.Out else "input"
            self.equations.ports.append(net.name)
            if port.direction not in (Direction.In, Direction.Out):
                self.equations.obstacles.append(
                    Problem(f"{net.name!r} is a tri-state port, which cannot be imported", net.location)
                )
            if port.type.isUnpackedArray:
                self.equations.notes.append(
                    Problem(f"port {net.name!r} is an array, and becomes one vector", net.location)
                )

    def _declare_crossings(self, core: Core) -> None:
        ports = {port.name: port for port in self.design.top.portList}
        self.equations.taken.update(core.crossings)
        for signal, crossing in core.crossings.items():
            net = self.signals.net(ports[crossing.port].internalSymbol, signal)
            net.role = "input" if crossing.is_input else "output"
            self.equations.ports.append(net.name)
            if crossing.port != signal:  # The signal gives its name to the port, and merges with it.
                self.signals.net(self.design.top.find(signal)).rank = INNER

    def _declare_interface(self, port: Any) -> None:
        """Its signals are enough to draw the machines."""
        instance, modport = port.connection
        for member in modport or instance.body:
            variable = variable_of(member)
            if variable.kind in (Symbol.Variable, Symbol.Net):
                net = self.signals.net(variable, self.equations.free_name(f"{port.name}_{member.name}"))
                net.role = "output" if getattr(member, "direction", None) == Direction.Out else "input"
                self.equations.ports.append(net.name)
        message = f"port {port.name!r} is an interface, which cannot be imported"
        self.equations.obstacles.append(Problem(message, self.design.locate(port)))

    def _declare_parameters(self, kept: Collection[str]) -> None:
        for symbol in self.design.top.parameters:
            digits = digits_of(symbol.value) if symbol.kind == Symbol.Parameter else None
            if symbol.isLocalParam:
                if digits and symbol.initializer and self.signals.reads_kept(symbol.initializer):
                    self.signals.kept[symbol] = None
            elif digits is None or not is_plain_name(symbol.name):
                continue  # The shell declares it.
            elif self.core and symbol.name not in self.core.parameters:
                continue
            elif symbol.name in kept:
                most = mask(kept_width(symbol))
                self.equations.parameters.append(Parameter(symbol.name, number_of(digits), 0, most))
                self.signals.kept[symbol] = self.equations.parameters[-1].signal
            else:
                self.equations.parameters.append(Parameter(symbol.name, *[number_of(digits)] * 3))

    def _member(self, member: Any) -> None:
        is_signal = member.kind in (Symbol.Net, Symbol.Variable)
        crossing = self.core.crossings.get(member.name) if self.core else None
        is_the_shells = crossing is not None and crossing.is_input and crossing.port != member.name
        if is_signal and not is_the_shells and (attributes := declared_attributes(self.design, member)):
            self.signals.net(member).attributes |= attributes
        if member.kind == Symbol.ProceduralBlock:
            self._block(member)
        elif member.kind == Symbol.ContinuousAssign:
            self._drive(member.assignment, lambda process: process.effect(member.assignment))
        elif member.kind in (Symbol.Net, Symbol.Variable) and member.initializer is not None:
            if member.kind == Symbol.Net:
                self._connect(member, member.initializer)
            else:
                self._declared_start(member, member.initializer)
        elif member.kind == Symbol.Port and member.initializer is not None:
            # As in `output reg cs_n = 1`.
            if member.direction == Direction.Out and member.internalSymbol.kind == Symbol.Variable:
                self._declared_start(member.internalSymbol, member.initializer)
            elif member.direction == Direction.Out:
                self._connect(member.internalSymbol, member.initializer)
        elif member.kind == Symbol.Instance and member.hierarchicalPath not in (self._closed or ()):
            self._instance(member)
        elif member.kind == Symbol.PrimitiveInstance:
            self._gate(member)
        elif member.kind == Symbol.UninstantiatedDef:
            message = f"module {member.definitionName!r} is not in the given files"
            self.equations.obstacles.append(Problem(message, self.design.locate(member)))

    def _declared_start(self, variable: Any, initializer: Any) -> None:
        digits = digits_of(initializer.eval(evaluation_context(self.design.top))) or ""
        if set(digits) & {"0", "1"}:
            self.signals.net(variable).initial = number_of(digits)

    def _start(self, net: Net, value: Expr) -> None:
        """Where only some bits get a value, the others get 0, as they do in an FPGA."""
        value = replacing({net.name: Const(net.initial or 0)})(value)
        if isinstance(value, Const) and value.care:
            net.initial = value.value

    def _connect(self, variable: Any, source: Any) -> None:
        net = self.signals.net(variable)
        try:
            self._drivers[net.name].append(
                (mask(net.width), bits(Process(self.signals).term(source), 0, net.width), ())
            )
        except Unsupported as error:
            net.obstacle = error.problems[0]

    def _instance(self, instance: Any) -> None:
        for link in instance.portConnections:
            inside, outside = getattr(link.port, "internalSymbol", None), link.expression
            if inside is None or outside is None:
                continue
            if outside.kind != Kind.Assignment:
                self._connect(inside, outside)
                continue
            value = self.signals.net(inside).ref
            if inside.type.isSigned:
                value = bits(signed(value, value.width), 0, width_of(outside.left))  # type: ignore[assignment]
            self._drive(outside, methodcaller("assign", outside.left, bits(value, 0, width_of(outside.left))))

    def _gate(self, gate: Any) -> None:
        kind, (output, *inputs) = gate.primitiveType.name, gate.portConnections

        def run(process: Process) -> None:
            if kind not in GATES or any(pin.kind == Kind.Assignment for pin in inputs):
                raise process.refusal(gate, f"a {kind} gate")
            value = reduce(partial(bitwise, GATES[kind]), map(process.term, inputs))
            process.assign(output.left, inverted(value, 1) if kind in INVERTING_GATES else value)

        self._drive(output, run)

    def _block(self, block: Any) -> None:
        body, events = block.body, []
        if block.procedureKind in (ast.ProceduralBlockKind.Initial, ast.ProceduralBlockKind.Final):
            self._initial(block)
            return
        if body.kind == ast.StatementKind.Timed:
            timing, body = body.timing, body.stmt
            events = list(timing.events) if timing.kind == Timing.EventList else [timing]
        edges = []
        for event in (e for e in events if e.kind == Timing.SignalEvent and e.edge != ast.EdgeKind.None_):
            signal, place = bits(Process(self.signals).term(event.expr), 0, 1), self.design.locate(block)
            edges += [
                Edge(signal, edge == ast.EdgeKind.PosEdge, place)
                for edge in (ast.EdgeKind.PosEdge, ast.EdgeKind.NegEdge)
                if event.edge in (edge, ast.EdgeKind.BothEdges)
            ]
        driven = self._drive(body, methodcaller("run", body), edges, is_procedural=True)
        if edges:
            for net in driven:
                net.attributes = inherited_attributes(self.design, block) | net.attributes

    def _initial(self, block: Any) -> None:
        process = Process(self.signals)
        try:
            process.run(block.body)
        except Unsupported as error:
            self.equations.obstacles += error.problems if process.written else []
        for variable, _, value in process.results():
            self._start(self.signals.net(variable), value)

    def _drive(
        self,
        node: Any,
        run: Callable[[Process], Any],
        edges: Sequence[Edge] = (),
        is_procedural: bool = False,
    ) -> list[Net]:
        process = Process(self.signals, is_clocked=bool(edges))
        try:
            run(process)
            if is_procedural:
                if edges:
                    process.seen.clear()
                run(process := Process(self.signals, process, is_clocked=bool(edges)))
        except Unsupported as error:
            self._give_up(node, error.problems[0])
            return []
        driven = []
        for variable, written, value in process.results():
            driven.append(net := self.signals.net(variable))
            net.is_procedural, net.driven_at = is_procedural, self.design.locate(node)
            if isinstance(unmatched := process.unmatched.get(variable), Const) and unmatched.care == -1:
                net.unmatched = unmatched
            self._drivers[net.name].append((written, value, edges))
        return driven

    def _give_up(self, node: Any, problem: Problem) -> None:
        """Everything that a process assigns shares its obstacle."""

        def visit(inner: Any) -> None:
            if isinstance(inner, ast.AssignmentExpression):
                for symbol in written_by(inner.left):
                    self.signals.net(symbol).obstacle = problem

        node.visit(visit)

    def _join(self, net: Net, drivers: Sequence[tuple[int, Expr, Sequence[Edge]]]) -> None:
        """A signal whose parts have drivers of their own. The clocked parts become registers of their own."""
        net.driven = reduce(or_, (written for written, _, _ in drivers), 0)
        if len(drivers) == 1 and (drivers[0][2] or drivers[0][0] == mask(net.width)):
            _, net.value, net.edges = drivers[0]
            return
        runs: dict[int, tuple[Expr, int]] = {}
        driven = 0
        for written, value, edges in drivers:
            if written & driven and reads(value) - {net.name}:
                net.obstacle = Problem(f"{net.wire!r} has more than one driver", net.location)
            for run in re.finditer("1+", f"{written & ~driven:b}"[::-1]):
                low, width = run.start(), len(run[0])
                runs[low] = bits(value, low, width), width
                if edges:
                    part = self.equations.add_wire(f"{net.name}_{low}", width, runs[low][0], net.location)
                    part.edges, part.wire, part.offset = edges, net.wire, low
                    part.attributes = dict(net.attributes)
                    part.initial = None if net.initial is None else net.initial >> low & mask(width)
                    runs[low] = part.ref, width
            driven |= written
        for run in re.finditer("0+", f"{driven:0{net.width}b}"[::-1]):
            runs[run.start()] = FALSE, len(run[0])
            if self._closed is not None:
                part = self.equations.add_wire(f"{net.name}_{run.start()}", len(run[0]), None, net.location)
                runs[run.start()] = part.ref, part.width
        net.value = side_by_side(runs[low] for low in sorted(runs, reverse=True))
        if any(edges for _, _, edges in drivers):
            net.attributes = {}
