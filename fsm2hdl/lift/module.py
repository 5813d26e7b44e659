"""One module, from its elaborated source to a design."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..hdl.elaborate import Elaborated
from ..model import limits
from ..model.design import Design
from ..model.errors import LimitError, Location, Problem
from ..model.expr import FALSE, UNSPECIFIED, Const, Holds, Invert, Mux, Not, Slice, Slot
from ..model.ports import Clocking
from .aliases import tidy
from .assemble import Assembler, source_codes
from .attributes import asked_style, attribute_notes, recovers_by_default_arm
from .clocking import Clocks
from .comments import licence_of
from .decisions import may_read
from .indexed import restore_indexes
from .machines import Found, find_machines, machines_without_start
from .modules import equations_of
from .nets import INNER, Equations, Net
from .terms import nodes_of, reads, replacing

# Expressions are walked by recursion, and a long `case` is as deep as it is long.
DEEPEST_RECURSION = 12_000


class MachineFacts(NamedTuple):
    """`illegal` says what the source and the design do in a code that no state has."""

    register: str
    states: list[str]
    transitions: int
    illegal: str

    def to_json(self) -> dict[str, Any]:
        return {
            "register": self.register,
            "states": self.states,
            "transitions": self.transitions,
            "illegal_codes": self.illegal,
        }


class Lifted(NamedTuple):
    """With `obstacles`, the design only shows the machines, and is not the module.

    `source_wires` has the source's wire and lowest bit for each register. `state_constants` name state codes.
    With `has_returns`, a machine steps to a code that another register has kept. `codes` has each machine's
    state codes in the source's logic, with their width.
    """

    design: Design
    machines: list[MachineFacts]
    obstacles: list[Problem]
    source_wires: dict[Slot, tuple[str, int]]
    state_constants: set[str]
    has_returns: bool
    codes: dict[str, tuple[dict[str, int], int]]


@contextmanager
def deep_recursion(location: Location) -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, DEEPEST_RECURSION))
    try:
        yield
    except RecursionError:
        raise LimitError("the logic is nested too deeply to be imported", location) from None
    finally:
        sys.setrecursionlimit(usual)


def plain_equations(source: Elaborated, *, is_generated: bool = False) -> Equations:
    """With every signal of the source still there."""
    with deep_recursion(source.locate(source.top)):
        return equations_of(source, is_generated=is_generated)


def lift(
    source: Elaborated,
    wanted: Sequence[str] = (),
    kept: Collection[str] = (),
    annotate: Callable[[Equations], None] | None = None,
    *,
    allows_returns: bool = True,
    to_look_at: bool = False,
    has_zero_for_x: bool = False,
) -> Lifted:
    """`wanted` are the state registers, if given. `annotate` adds what a translation from VHDL lost.

    A design that is only `to_look_at` also has the machines that nothing starts.
    """
    with deep_recursion(source.locate(source.top)):
        equations = equations_of(
            source, kept, is_generated=annotate is not None, has_zero_for_x=has_zero_for_x
        )
        if annotate:
            annotate(equations)
        if has_zero_for_x:
            _tie_undriven_low(equations)
        declared = [net for net in equations.nets.values() if net.attributes]
        tidy(equations)
        # A signal that is gone has handed its attributes to its other name or its members, or lost them.
        heirs = {alias for net in equations.nets.values() for alias in net.aliases}
        marked = [net for net in equations.nets.values() if net.attributes]
        marked += [net for net in declared if net.name not in equations.nets.keys() | heirs]
        if annotate:
            restore_indexes(equations)
        live = equations.cone(equations.roots, through_registers=True)
        clocks = Clocks(
            equations,
            live if any(equations.nets[n].edges for n in live & equations.nets.keys()) else equations.nets,
        )
        machines = find_machines(equations, clocks.starts, wanted, allows_returns=allows_returns)
        unstarted = [] if wanted else machines_without_start(equations, clocks.starts)
        equations.notes += (_without_start(found, to_look_at) for found in unstarted)
        if to_look_at:
            machines += unstarted
        machines = [
            found
            for found in machines
            if wanted or found.net.name in live or equations.obstacles or found.net.rank < INNER
        ]
        close_latches(equations, machines)
        glitch_notes = list(_decoded_outputs(equations, machines))
        assembler = Assembler(equations, machines, clocks.clocking, clocks.starts)
        obstacles = _obstacles(equations, clocks.clocking)
        design = assembler.design()
    source_wires = {
        Slot(Holds.VALUE, net.name): (net.wire, net.offset) for net in equations.nets.values() if net.edges
    }
    facts = []
    for chart, found in zip(design.controller.charts, assembler.machines.values()):
        source_wires[chart.slot] = found.net.wire, found.net.offset
        count = sum(move.target is not None for state in chart.states for move in state.moves)
        facts.append(
            MachineFacts(
                found.net.name, [state.name for state in chart.states[1:]], count, _illegal_codes(found)
            )
        )
    stored = {net.name for net in equations.nets.values() if net.edges}
    notes = [*source.parsed.notes, *equations.notes]
    if not to_look_at:
        notes += attribute_notes(marked, stored, {found.net.name for found in machines})
        notes += glitch_notes
        notes += _machines_without_power_on(equations, machines)
    if not machines and not unstarted:
        notes.append(
            Problem(f"no state machine was found in {equations.name}; --state names one", equations.location)
        )
    design = design._replace(license=licence_of(equations.location.source), notes=tuple(notes))
    constants = {
        name
        for found in (*machines, *unstarted)
        for name in (*found.net.labels.values(), *found.net.bit_labels.values())
    }
    codes = {name: source_codes(found) for name, found in assembler.machines.items()}
    has_returns = any(found.has_returns for found in machines)
    return Lifted(design, facts, obstacles, source_wires, constants, has_returns, codes)


def _tie_undriven_low(equations: Equations) -> None:
    read = {name for name, readers in equations.readers().items() if readers}
    for net in equations.nets.values():
        if (
            net.name in read
            and not (net.value or net.obstacle or net.role == "input")
            and net.initial is None
        ):
            net.value = FALSE
            equations.notes.append(Problem(f"nothing drives {net.wire!r}", net.location))


def _machines_without_power_on(equations: Equations, machines: Sequence[Found]) -> Iterator[Problem]:
    if not any(net.edges and net.initial is not None for net in equations.nets.values()):
        return
    for net in (found.net for found in machines if found.net.initial is None):
        message = (
            f"{net.name!r} has no initial value, though other registers do; until the first reset, the proof "
            "covers each of its states, but no illegal code and no X"
        )
        yield Problem(message, net.location)


def _decoded_outputs(equations: Equations, machines: Sequence[Found]) -> Iterator[Problem]:
    """As in `assign busy = state[0]`, which stays a wire only under the source's codes, and unprotected."""
    for found in machines:
        if found.net.width == 1 or not (found.is_protected or asked_style(found.net)):
            continue
        for net in equations.nets.values():
            value = net.value.operand if isinstance(net.value, Not | Invert) else net.value
            whole = value.operand if isinstance(value, Slice) else value
            if net.role == "output" and (net is found.net or whole == found.net.ref):
                message = f"output {net.name!r} is state bits here, but will be decoded and can then glitch"
                yield Problem(message, net.location)


def _without_start(found: Found, is_drawn: bool) -> Problem:
    fate = f"is drawn from {found.name_of(found.initial)}" if is_drawn else "stays a plain register"
    lack = (
        "no reset and no initial value" if found.net.initial is None else "no reset, unlike other registers"
    )
    message = f"the machine in {found.net.name!r} has {lack}, so it {fate}"
    return Problem(message, found.net.location)


def close_latches(equations: Equations, machines: Sequence[Found]) -> None:
    """A `case` without a default holds its signals only in codes that the machine never has."""
    for net in equations.nets.values():
        if not net.is_wire or net.value is None or net.name not in reads(net.value):
            continue
        for found in machines:
            views = (
                equations.settled({found.net.name: Const(code), net.name: net.ref})(net.value)
                for code in found.codes
            )
            if not any(may_read(view, net.name) for view in views):
                net.value = replacing({net.name: UNSPECIFIED})(net.value)
                break
        else:
            what = "a latch" if net.is_procedural or isinstance(net.value, Mux) else "in a combinational loop"
            message = f"{net.wire!r} is {what}, which cannot be imported{_open_branch(equations, net)}"
            net.value, net.obstacle = None, Problem(message, net.driven_at or net.location)
            if any(net.name in found.next_wires for found in machines):
                equations.obstacles.append(net.obstacle)


def _open_branch(equations: Equations, net: Net) -> str:
    """Names the last test before a path on which a signal keeps its value."""
    for node in nodes_of([net.value or net.ref]):
        if isinstance(node, Mux) and net.ref in (node.then, node.otherwise):
            for place in equations.tests.get(node.condition, ()):
                outcome = "holds" if node.then == net.ref else "fails"
                return f": nothing assigns it when the test on line {place.line} {outcome}"
    return ""


def _obstacles(equations: Equations, clocking: Clocking) -> list[Problem]:
    """Signals with an obstacle are left as inputs. Those that nothing drives are unspecified."""
    found = list(equations.obstacles)
    for net in list(equations.nets.values()):
        if net.value and clocking.clock in reads(net.value):
            net.obstacle = Problem(
                f"{net.wire!r} reads the clock as data, which cannot be imported", net.location
            )
            net.value, net.edges = None, ()
        if net.width > limits.PORT_BITS.most and not net.obstacle:
            net.obstacle = limits.PORT_BITS.error(net.location).problems[0]
        if net.obstacle:
            found.append(net.obstacle)
        elif net.value is None and net.role != "input" and not equations.obstacles:
            net.value = UNSPECIFIED
            equations.notes.append(Problem(f"nothing drives {net.wire!r}", net.location))
    if not any(net.role == "output" for net in equations.nets.values()):
        found.append(Problem(f"{equations.name} has no output, so it cannot be imported", equations.location))
    return list(dict.fromkeys(found))


def _illegal_codes(found: Found) -> str:
    if len(found.codes) == 1 << found.net.width:
        return "there are none"
    source = "the source has no one state for them"
    if found.recovery is not None:
        source = f"the source sends them to {found.name_of(found.recovery)}"
    if found.is_protected:
        is_default = found.recovery is not None and recovers_by_default_arm(found.net)
        target = found.name_of(found.recovery or 0 if is_default else found.initial)
        return f"{source}; the design is safe, and sends them to {target}"
    return f"{source}; the design leaves them open, unless it is built with --safe"
