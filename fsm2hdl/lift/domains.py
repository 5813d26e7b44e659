"""A module's machines, one clock and reset at a time, with all else that they read as free inputs.

An import refuses what a design file cannot say. Here that becomes an input that may take any value, so what
is proven impossible in the design is impossible in the module.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..hdl.elaborate import Elaborated
from ..model import limits
from ..model.builders import negation
from ..model.design import Design
from ..model.expr import FALSE, Const, Expr, Mux, Not, Ref
from .aliases import tidy
from .arrange import outer_branches
from .assemble import Assembler
from .clocking import RESET_WORD, Clocks, Pin
from .indexed import restore_indexes
from .machines import Found, find_machines, machines_without_start
from .module import close_latches
from .modules import equations_of
from .nets import Edge, Equations, Net
from .terms import Rewriter, nodes_of, reads


class Timing(NamedTuple):
    """Each signal is true after its edge. `reset` is None unless it is asynchronous."""

    clock: Expr
    reset: Expr | None


class Crossing(NamedTuple):
    """A register of another clock that a machine reads directly."""

    register: Net
    clock: str


def open_equations(
    source: Elaborated, closed: Collection[str], annotate: Callable[[Equations], None] | None
) -> Equations:
    source.check_sizes(closed)
    equations = equations_of(source, is_generated=annotate is not None, closed=closed)
    if annotate:
        annotate(equations)
    tidy(equations)
    if annotate:
        restore_indexes(equations)
    return equations


class Domains:
    def __init__(self, equations: Equations, wanted: Sequence[str] = ()) -> None:
        self.equations, self._wanted = equations, wanted
        aliases = [net.name for net in equations.nets.values() if isinstance(net.value, Ref | Not)]
        self._through_wires = equations.settled({}, aliases)
        registers = (net for net in equations.nets.values() if net.edges)
        self.timings = {net.name: timing for net in registers if (timing := self._timing(net))}

    def _level(self, edge: Edge) -> Expr:
        signal = self._through_wires(edge.signal)
        return signal if edge.is_rising else negation(signal)

    def _timing(self, net: Net) -> Timing | None:
        edges = [edge for edge in net.edges if not isinstance(self._level(edge), Const)]
        resets = [edge for edge in edges if len(edges) > 1 and reads(edge.signal) & reads(net.value or FALSE)]
        resets = resets or edges[1:]
        clocks = [edge for edge in edges if edge not in resets]
        if len(clocks) != 1 or len(resets) > 1:
            return None
        return Timing(self._level(clocks[0]), self._level(resets[0]) if resets else None)

    def each(self) -> Iterator[Domain]:
        """Those with a machine. A register without an asynchronous reset is in all its clock's domains."""
        seen: set[str] = set()
        timings = sorted(dict.fromkeys(self.timings.values()), key=lambda timing: timing.reset is None)
        for timing in timings:
            members = {
                name for name, own in self.timings.items() if own in (timing, Timing(timing.clock, None))
            }
            wanted = [name for name in self._wanted if len(timings) == 1 or name in members]
            if members <= seen or (self._wanted and not wanted):
                continue
            domain = Domain(self.equations, timing, members, wanted)
            is_last = Timing(timing.clock, None) not in timings or timing.reset is None
            domain.own = [found for found in domain.machines if found.net.name not in seen]
            domain.unstarted = [
                found
                for found in domain.unstarted
                if found.net.name not in seen and (is_last or self.timings[found.net.name] == timing)
            ]
            seen.update(found.net.name for found in (*domain.own, *domain.unstarted))
            if domain.own or domain.unstarted:
                yield domain

    def _pins_behind(self, clock: Expr) -> set[str] | None:
        """The inputs that a clock is made from, through gates and dividers. None if one is unknown."""
        pins, pending = set(), list(reads(clock))
        for name in pending:
            net = self.equations.nets.get(name)
            if net is None or (
                net.role != "input" and (net.value is None or name in reads(net.value) and net.is_wire)
            ):
                return None
            if net.role == "input":
                pins.add(name)
                continue
            feeds = self.timings[name].clock if name in self.timings else net.value or FALSE
            pending += reads(feeds).difference(pending)
        return pins

    def _foreign_clock(self, name: str, clock: Expr) -> str:
        """Empty unless a register surely runs on a clock that has nothing to do with this one."""
        if name not in self.timings or self.timings[name].clock == clock:
            return ""
        own, other = self._pins_behind(clock), self._pins_behind(self.timings[name].clock)
        return min(other) if own and other and own.isdisjoint(other) else ""

    def crossings(self, machine: str) -> list[Crossing]:
        """Data that a synchronized request of the same clock goes with is no crossing."""
        nets, clock = self.equations.nets, self.timings[machine].clock

        def registers_read(name: str) -> list[str]:
            cone = self.equations.cone(reads(nets[name].value or FALSE), through_registers=False)
            return sorted(cone & self.timings.keys() - {name})

        direct = registers_read(machine)
        stages = {
            name for first in direct if self.timings[first].clock == clock for name in registers_read(first)
        }
        for _ in range(3):
            stages |= {
                name
                for own in stages - {machine}
                if self.timings[own].clock == clock
                for name in registers_read(own)
            }
        announced = {self._foreign_clock(name, clock) for name in stages.difference(direct)}
        foreign = ((name, self._foreign_clock(name, clock)) for name in direct)
        return [Crossing(nets[name], other) for name, other in foreign if other and other not in announced]


class Domain:
    """`machines` are those that reset or power-on starts, and `own` those of them that no other domain has.

    `free` are the signals that stand for something which is left out. `has_derived_reset` says that logic may
    reset these registers again.
    """

    def __init__(
        self, whole: Equations, timing: Timing, members: Collection[str], wanted: Sequence[str]
    ) -> None:
        self.equations = equations = _copy_of(whole)
        self.ports = {net.name for net in whole.nets.values() if net.role == "input"}
        is_port = isinstance(timing.clock, Ref) and timing.clock.name in self.ports
        clock = self._pin("clock", timing.clock if is_port else None)
        reset = self._pin("reset", timing.reset) if timing.reset else None
        self.has_derived_reset = reset is not None and reset.name not in self.ports
        for net in equations.nets.values():
            if net.name in members:
                net.edges = [Edge(Ref(clock.name, 1), True, net.edges[0].location)]
            elif net.edges or net.width > limits.PORT_BITS.most or clock.name in reads(net.value or FALSE):
                net.value, net.edges = None, ()
        self.clocks = Clocks(equations, equations.nets, reset)
        self.machines = find_machines(equations, self.clocks.starts, wanted, allows_returns=True)
        self.unstarted: list[Found] = []
        if not wanted:
            self.machines = list(filter(self._steers_itself, self.machines))
            self.unstarted = list(
                filter(self._steers_itself, machines_without_start(equations, self.clocks.starts))
            )
        self.own: list[Found] = []

    def _steers_itself(self, found: Found) -> bool:
        """A setting with named values, such as a privilege level, is no machine to check."""
        tests = (node.condition for node in nodes_of([found.next]) if isinstance(node, Mux))
        read = self.equations.cone(frozenset().union(*map(reads, tests)), through_registers=False)
        return found.net.name in read or len(found.net.arms) > 1 or not found.net.is_enum

    def _pin(self, hint: str, signal: Expr | None) -> Pin:
        """The input that a signal is, or a new one that takes its place."""
        equations = self.equations
        whole = signal.operand if isinstance(signal, Not) else signal
        if isinstance(whole, Ref) and whole.width == 1:
            net = equations.nets[whole.name]
            net.role, net.value, net.edges = "input", None, ()
            return Pin(net.name, int(whole == signal))
        net = equations.add_wire(hint, 1, None, equations.location)
        net.role = "input"
        if signal is not None:
            equations.rewrite(Rewriter({signal: net.ref, negation(signal): negation(net.ref)}.get))
        return Pin(net.name, 1)

    def lacks_reset(self, found: Found) -> bool:
        """Of a machine that the domain's reset does not load. It may have a reset of its own."""
        if any(isinstance(branch.value, Const) for branch in outer_branches(self.equations, found)[0]):
            return False
        reset = self.clocks.clocking.reset
        return found.net.initial is None or bool(reset and RESET_WORD.search(reset.name))

    def design(self, machines: Sequence[Found], *, has_outputs: bool) -> tuple[Design, dict[str, Found]]:
        """With each machine by its name in it. Without outputs, it has just what the machines depend on."""
        equations = _copy_of(self.equations)
        machines = [replace(found, net=equations.nets[found.net.name]) for found in machines]
        close_latches(equations, machines)
        equations.ports = list(equations.ports) if has_outputs else []
        for net in equations.nets.values():
            if net.role == "output" and (not has_outputs or net.value is None):
                net.role = ""
        assembler = Assembler(equations, machines, self.clocks.clocking, self.clocks.starts)
        return assembler.design(), assembler.machines


def _copy_of(equations: Equations) -> Equations:
    nets = {name: replace(net) for name, net in equations.nets.items()}
    return replace(equations, nets=nets, taken=set(equations.taken), notes=[], obstacles=[])
