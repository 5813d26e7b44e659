"""A design: ports, clocking and a body, with the examples and properties that its file states."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from . import flat
from .chart import Chart, Controller, Instance, Parameter, Safety, controller_of
from .errors import DesignError, Location, Problem, suggestion
from .expr import FALSE, TRUE, Expr, Slot
from .limits import REGISTER_BITS
from .nfa import Nfa
from .ports import Clocking, OnReset, Port
from .shell import Shell
from .streams import SHOWN, Delay, Lanes, Unrolled
from .table import Table

ACCEPT = Port("accept", 1)
ENCODINGS = ("auto", "binary", "gray", "onehot", "johnson", "output", "hamming2", "hamming3")

DELAY_CIRCUITS = ("ring", "srl", "flip-flops")
DETECTOR_CIRCUITS = ("window", "prefixes")
LANE_CIRCUITS = ("linear", "carry", "tree", "unrolled")
CIRCUITS = ("auto", "dfa", "nfa", *DELAY_CIRCUITS, *DETECTOR_CIRCUITS, *LANE_CIRCUITS)


class Example(NamedTuple):
    """A run from reset. `expected` has (cycle, output, value, care); a cycle may be one past the end.

    In the `paused` cycles the enable is low. What the file expects of a Mealy output then is `unchecked`.
    """

    inputs: tuple[tuple[int, ...], ...]
    expected: tuple[tuple[int, int, int, int], ...]
    location: Location | None = None
    paused: frozenset[int] = frozenset()
    unchecked: tuple[tuple[int, int, int, int], ...] = ()


class Property(NamedTuple):
    """`kind` is `always`, `reachable`, `returns_to`, `assume` or `whenever`.

    The condition of a `whenever` must be followed by `then` within so many cycles, or else by `unless`.
    """

    kind: str
    text: str
    condition: Expr
    location: Location | None = None
    name: str = ""
    then: Expr = TRUE
    within: Expr = FALSE
    unless: Expr = FALSE

    def expressions(self) -> list[Expr]:
        return [self.condition, self.then, self.within, self.unless]

    def rewritten(self, change: Callable[[Expr], Expr]) -> Property:
        condition, then, within, unless = map(change, self.expressions())
        return self._replace(condition=condition, then=then, within=within, unless=unless)


Body = Controller | Nfa | Delay | Unrolled


class Design(NamedTuple):
    name: str
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    body: Body
    clocking: Clocking = Clocking()
    description: str = ""
    encoding: str | Mapping[str, int] = "auto"
    code_width: int = 0
    safety: Safety | None = None
    examples: tuple[Example, ...] = ()
    properties: tuple[Property, ...] = ()
    location: Location | None = None
    notes: tuple[Problem, ...] = ()
    parameters: Mapping[str, int] = {}
    sources: tuple[str, ...] = ()
    # The parameters whose values came from outside the file.
    overrides: Mapping[str, int] = {}
    license: str = ""
    # The module's ports, clock and reset included, where their order is not the usual one.
    port_order: tuple[str, ...] = ()
    # Whether the file is in another tool's format, and the parts of it that say nothing about the machine.
    is_foreign: bool = False
    left_out: tuple[str, ...] = ()
    # The HDL sources that the design was imported from, in this very run.
    imported_from: object = None
    # The clock's, in hertz: a constant, or an expression of parameters.
    frequency: Expr | None = None
    # The ports above are those of one lane; see `widening.py`.
    lanes: Lanes = Lanes()
    # The kind of circuit that the file asks for.
    circuit: str = "auto"
    shell: Shell | None = None
    # Whether its Verilog chooses with `if` where it could use `?:`, so that a simulator takes X for false.
    hides_x: bool = False
    # Whether it only shows the machines of a module, and leaves other logic out.
    is_partial: bool = False

    @property
    def property_expressions(self) -> list[Expr]:
        return [expr for item in self.properties for expr in item.expressions()]

    @property
    def pin_names(self) -> list[str]:
        """In the usual order."""
        return [
            *self.clocking.names,
            *(port.name for port in (*self.inputs, *self.outputs)),
            *self.error_outputs,
        ]

    @property
    def is_flat(self) -> bool:
        return isinstance(self.body, Controller) and flat.is_flat(self.body, self.inputs, self.outputs)

    @property
    def has_table(self) -> bool:
        """Whether it is a table as it is written. Its outputs may be registered."""
        return self.is_flat and not self.controller.registers and not flat.has_timers(self.body)

    @property
    def is_explicit(self) -> bool:
        """Whether it is a table whose listed states are all the state there is."""
        return self.has_table and not any(port.registered for port in self.outputs)

    @property
    def is_composition(self) -> bool:
        return isinstance(self.body, Controller) and bool(self.body.joined_by)

    @property
    def table(self) -> Table:
        if not self.has_table:
            raise DesignError(f"{self.name} has no list of states of its own", self.location)
        return flat.table_of(self.charts[0])

    @property
    def charts(self) -> tuple[Chart, ...]:
        return self.body.charts if isinstance(self.body, Controller) else ()

    @property
    def instances(self) -> tuple[Instance, ...]:
        return self.body.instances if isinstance(self.body, Controller) else ()

    @property
    def storage(self) -> list[Port]:
        """The registers, and the flip-flops of the registered outputs."""
        return self.body.storage(self.outputs) if isinstance(self.body, Controller) else []

    @property
    def controller(self) -> Controller:
        if isinstance(self.body, Delay):
            raise REGISTER_BITS.error(self.location)
        assert isinstance(self.body, Controller)
        return self.body

    @property
    def delay(self) -> Delay | None:
        shape = self.body.shape if isinstance(self.body, Controller) else self.body
        return shape if isinstance(shape, Delay) else None

    @property
    def declared_parameters(self) -> tuple[Parameter, ...]:
        """Those that the emitted module has."""
        body = self.body.plain.body if isinstance(self.body, Unrolled) else self.body
        return body.parameters if isinstance(body, Controller | Delay) else ()

    @property
    def kept_parameters(self) -> tuple[Parameter, ...]:
        """Those whose value is still open."""
        return tuple(parameter for parameter in self.declared_parameters if not parameter.is_pinned)

    @property
    def error_outputs(self) -> list[str]:
        if isinstance(self.body, Unrolled):
            return list(self.body.plain.error_outputs)
        safeties = [self.safety, *(chart.safety for chart in self.charts)]
        return list(dict.fromkeys(safety.error for safety in safeties if safety and safety.error))

    @property
    def unreset_registers(self) -> list[tuple[str, Port]]:
        """The registers that reset does not load, each with the path of its part."""
        stored = [(path, register) for path, leaf in self.leaves() for register in leaf.storage]
        if isinstance(self.body, Unrolled):
            stored += [(SHOWN, port) for port in self.outputs if port.registered]
        return [(path, register) for path, register in stored if register.on_reset is not OnReset.LOAD]

    @property
    def stored(self) -> list[Port | Chart]:
        """The registers and the machines of every controller inside."""
        found: list[Port | Chart] = []
        for _, leaf in self.leaves():
            found += [*leaf.storage, *leaf.charts]
        return found

    @property
    def states_power_on_values(self) -> bool:
        """Whether some register or machine has a `power_on` of its own."""
        return any(item.power_on is not None for item in self.stored)

    @property
    def is_detector(self) -> bool:
        """Whether it is given by the words that it looks for."""
        return isinstance(self.body, Nfa) or (isinstance(self.body, Controller) and bool(self.body.samples))

    @property
    def is_acceptor(self) -> bool:
        return [(port.name, port.width) for port in self.outputs] == [(ACCEPT.name, 1)]

    def with_body(self, body: Body) -> Design:
        return self._replace(body=body)

    def with_table(self, table: Table) -> Design:
        return self._replace(body=controller_of(table))

    def state_index(self, name: str) -> int:
        names = self.body.names if isinstance(self.body, Nfa) else self.table.names
        if name not in names:
            raise DesignError(f"{self.name} has no state {name!r}{suggestion(name, names)}", self.location)
        return names.index(name)

    def leaves(self, path: str = "") -> Iterator[tuple[str, Design]]:
        """The design and those inside it, each with a path such as `1.rx.`, which is empty at the top."""
        if isinstance(self.body, Unrolled):
            yield from self.body.plain.leaves(path)
            return
        yield path, self
        for instance in self.instances:
            yield from instance.design.leaves(f"{path}{instance.name}.")


def state_names(design: Design) -> dict[Slot, Sequence[str]]:
    """For each slot that holds the number of a state, the names that those numbers stand for."""
    return {chart.slot: [state.name for state in chart.states[1:]] for chart in design.charts}


def check_distinct(named: Iterable[tuple[str, str, Location | None]]) -> None:
    """Each entry is (name, what it names, where)."""
    seen: dict[str, str] = {}
    for name, kind, location in named:
        if name in seen:
            raise DesignError(f"{name!r} names both {seen[name]} and {kind}", location)
        if name.startswith("@"):
            raise DesignError(f"the name of {kind} cannot start with '@'", location)
        seen[name] = kind


def check_pins(design: Design) -> None:
    """No two pins of the module may share a name."""
    clocking, at = design.clocking, design.location
    pins = [(clocking.clock, "the clock"), (clocking.reset and clocking.reset.name, "the reset")]
    pins += [(clocking.enable, "the enable"), *((name, "the error output") for name in design.error_outputs)]
    ports = [(port.name, "a port", port.location or at) for port in (*design.inputs, *design.outputs)]
    check_distinct([*((name, kind, at) for name, kind in pins if name), *ports])
