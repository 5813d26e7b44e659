"""Equations and their machines as a design."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from ..model.chart import ROOT, Action, Actions, Chart, ChartState, Controller, Define, Move, Safety
from ..model.design import Design
from ..model.errors import Location
from ..model.evaluate import evaluator
from ..model.expr import (
    FALSE,
    UNSPECIFIED,
    And,
    Concat,
    Const,
    Expr,
    Mux,
    care_of,
    terms_of,
)
from ..model.expression_text import is_plain_name
from ..model.ports import Clocking, OnReset, Port
from ..model.schedule import feeds_of, ordered
from .aliases import drop_unread, inline, inline_next_values
from .arrange import Arrangement, Row, outer_branches
from .attributes import asked_codes, asked_style, carried, recovers_by_default_arm
from .clocking import Start
from .comments import state_comment
from .dont_cares import has_open_arm
from .indexed import insertion_of
from .machines import Found, leaves_of
from .nets import Equations, Net
from .next_states import NextStateTests
from .terms import (
    are_same,
    bits,
    fields_of,
    length,
    nodes_of,
    reads,
    uncut,
)
from .wording import Wording

# A machine assigns a signal if that takes at most this many times the words of one expression for it.
WORDINESS = 1.5
LONGEST_ARM = 200


def _machine_names(machines: Sequence[Found]) -> dict[str, Found]:
    if len(machines) == 1:
        return {"": machines[0]}
    short = [
        re.sub(r"(_?(fsm|state))*(_(q|r|reg|cs))?$", "", found.net.name, flags=re.IGNORECASE) or "main"
        for found in machines
    ]
    return {
        name if is_plain_name(name) and short.count(name) == 1 else found.net.name: found
        for name, found in zip(short, machines)
    }


class Assembler:
    """`machines` has each machine by its name in the design."""

    def __init__(
        self, equations: Equations, machines: Sequence[Found], clocking: Clocking, starts: Mapping[str, Start]
    ) -> None:
        self.equations, self.clocking, self.starts = equations, clocking, starts
        self.machines = _machine_names(machines)
        self._registers = {found.net.name for found in machines}
        self._unstarted = {
            name for name, start in starts.items() if start.value is None and start.power_on is None
        }
        self._free_state_registers()
        self._inline_temporaries()
        self.arrangements = {name: Arrangement(equations, found) for name, found in self.machines.items()}
        self._owned: dict[str, list[Net]] = {name: [] for name in self.machines}
        for net in list(equations.nets.values()):
            if net.value is not None and (net.name not in self._registers or net.role):
                self._choose_owner(net)

    def _free_state_registers(self) -> None:
        equations = self.equations
        for found in self.machines.values():
            change = NextStateTests(equations, found)
            for net in list(equations.nets.values()):
                net.value = net.value and change(net.value)
            for other in self.machines.values():
                other.next = change(other.next)
        for found in self.machines.values():
            found.net.value = found.next
        drop_unread(equations, self._registers)
        inline_next_values(equations)
        for found in self.machines.values():
            found.next = found.net.value or FALSE

    def _inline_temporaries(self) -> None:
        """A temporary holds the result of a `case` that a later statement overrides.

            case (state) ... ready = 1; ... endcase
            if (stall) ready = 0;

        It stays only where a machine decides it, and no outer transition explains the override.
        """
        equations, readers, needless = self.equations, self.equations.readers(), []
        for net in (net for net in equations.nets.values() if net.is_temporary and net.value):
            owners = [
                found
                for found in self.machines.values()
                if self._state_tests(net.value or FALSE, found.net.name) > 1
            ]
            rest = outer_branches(equations, owners[0])[1].facts if owners else None
            if rest is None or all(
                rest(equations.nets[name].value or FALSE) == net.ref for name in readers[net.name]
            ):
                needless.append(net.name)
        inline(equations, needless)
        for found in self.machines.values():
            found.next = found.net.value or FALSE

    def _state_tests(self, term: Expr, register: str) -> int:
        conditions = (node.condition for node in nodes_of([term]) if isinstance(node, Mux))
        return sum(
            any(reads(part) == {register} for part in terms_of(condition, And)) for condition in conditions
        )

    def _choose_owner(self, net: Net) -> None:
        if net.name in self._registers:  # An output that shows the state's code.
            machine = next(name for name, found in self.machines.items() if found.net is net)
            self._owned[machine].append(replace(net, value=net.ref, edges=()))
            return
        assert net.value is not None
        if (owner := self._owner_of_dont_cares(net)) is not None:
            self._owned[owner].append(net)
            return
        counts = {name: self._state_tests(net.value, found.net.name) for name, found in self.machines.items()}
        copied = (name for name, found in self.machines.items() if net.value == found.net.ref)
        owner = next(copied, None if not any(counts.values()) else max(counts, key=counts.__getitem__))
        if owner is None:
            return
        if self.arrangements[owner].cost(net) > WORDINESS * length(net.value) and counts[owner]:
            inner = self._under_overrides(net, self.machines[owner].net.name)
            if inner is None:
                return
            net = inner
        self._owned[owner].append(net)

    def _owner_of_dont_cares(self, net: Net) -> str | None:
        """Only a state or a transition can leave an output unspecified, as in `valid ? data : 'x`."""
        value = net.value or FALSE
        if net.role and not net.edges and has_open_arm(value):
            for name, arrangement in self.arrangements.items():
                if not any(has_open_arm(settled(value)) for settled in arrangement.in_state.values()):
                    return name
        return None

    def _under_overrides(self, net: Net, register: str) -> Net | None:
        """Where something overrides the machine in every state, the machine assigns a wire beneath it.

        if (clear) count <= 0;
        else case (state) ... count <= count + 1; ...    // Assigns `count_next`
        """
        outer, rest = [], net.value or FALSE
        while isinstance(rest, Mux) and register not in reads(rest.condition) | reads(rest.then):
            outer.append(rest)
            rest = rest.otherwise
        if not outer or self._state_tests(rest, register) < 2:
            return None
        wire = self.equations.add_wire(f"{net.name}_next", net.width, rest, net.location)
        net.value = wire.ref
        for above in reversed(outer):
            net.value = Mux(above.condition, above.then, net.value)
        return wire

    def design(self) -> Design:
        """A transition's assignment follows earlier guards. Where that closes a loop, the state assigns."""
        moore: set[str] = set()
        owned = {net.name for nets in self._owned.values() for net in nets}
        while True:
            design = self._build(moore)
            try:
                order = list(TopologicalSorter(feeds_of(design)).static_order())
                break
            except CycleError as error:
                if not (fresh := owned.intersection(error.args[1]) - moore):
                    ordered(feeds_of(design))
                moore |= fresh
        rank, body = {name: position for position, name in enumerate(order)}, design.controller
        return design.with_body(body._replace(defines=_stably_ordered(body.defines, rank)))

    def _build(self, moore: Collection[str]) -> Design:
        equations, nets = self.equations, self.equations.nets
        values = {
            name: net.value
            for name, net in nets.items()
            if net.value and (name not in self._registers or net.role)
        }
        for name, arrangement in self.arrangements.items():
            arrangement.arrange(self._owned[name], moore)
            values |= arrangement.defaults
        rows = [
            r
            for a in self.arrangements.values()
            for rs in (a.everywhere, a.own.values(), *a.moves.values())
            for r in rs
        ]
        self.wording = Wording(equations, self.machines, self.clocking.reset, self._never_loaded())
        self.wording.note_repeats(
            [
                *values.values(),
                *(row.guard for row in rows),
                *(v for row in rows for v, _ in row.values.values()),
            ]
        )
        charts = [self._chart(name, arrangement) for name, arrangement in self.arrangements.items()]
        inputs, outputs, registers, defines, actions = [], [], [], [], list[Action]()
        for net in nets.values():
            port = Port(net.name, net.width, location=net.location)
            if net.name not in values:
                if net.name not in self._registers and net.name not in self.clocking.names:
                    inputs.append(port._replace(signed=net.is_signed))
                continue
            value = values[net.name]
            if net.edges and net.name not in self._registers:
                port = self._stored(port, net, value)
                actions += self._actions(net.name, value, net.ref) if port.hold else ()
            else:
                port = port._replace(default=self._value(net, value))
            if net.role:
                outputs.append(port)
            elif port.registered:
                registers.append(port._replace(registered=False, hold=False))
            else:
                defines.append(Define(port._replace(default=FALSE), port.default))
        if not charts:
            charts = [
                Chart(
                    "",
                    (
                        ChartState("", children=(1,), initial=1),
                        ChartState("run", location=equations.location),
                    ),
                )
            ]
        if not charts[0].name:
            root, *states = charts[0].states
            charts, actions = (
                [charts[0]._replace(states=(root._replace(actions=tuple(actions)), *states))],
                [],
            )
        body = Controller(
            tuple(charts),
            tuple(registers),
            (*defines, *self.wording.extras),
            tuple(actions),
            (),
            tuple(equations.parameters),
        )
        design = Design(
            equations.name, tuple(inputs), tuple(outputs), body, self.clocking, location=equations.location
        )
        if not charts[0].name:
            design = design._replace(
                encoding=charts[0].encoding, code_width=charts[0].code_width, safety=charts[0].safety
            )
        order = tuple(equations.ports) if design.pin_names != equations.ports else ()
        parameters = {p.name: p.default for p in equations.parameters}
        return design._replace(parameters=parameters, port_order=order, hides_x=self._hides_x())

    def _never_loaded(self) -> set[str]:
        """The registers that stay X for good, since each next value follows from the last."""
        nets = (net for net in self.equations.nets.values() if net.name in self._unstarted)
        return {
            net.name for net in nets if all(net.name in reads(leaf) for leaf in leaves_of(net.value or FALSE))
        }

    def _hides_x(self) -> bool:
        """Whether a test in the source can be X in a simulator, and still decide a value."""
        for name, arrangement in self.arrangements.items():
            if any(map(arrangement.value_in_no_state, self._owned[name])):
                return True
        nets = self.equations.nets.values()
        choices = (
            node
            for node in nodes_of(net.value for net in nets if net.edges and net.value)
            if isinstance(node, Mux)
        )
        tested = {name for choice in choices for name in reads(choice.condition)}
        return not self._unstarted.isdisjoint(self.equations.cone(tested, through_registers=False))

    def _stored(self, port: Port, net: Net, default: Expr) -> Port:
        on_reset, start, power_on = self.starts[net.name]
        port = port._replace(registered=True, hold=True, on_reset=on_reset)
        port = port._replace(power_on=power_on, attributes=carried(net))
        if net.role and isinstance(default, Const):
            port = port._replace(hold=False, default=replace(default, care=-1))
        if start is None:
            return port
        value = evaluator(start)({p.name: p.default for p in self.equations.parameters})
        is_implied = on_reset is OnReset.LOAD and value == port.idle_value
        return port._replace(
            initial=None if is_implied else value,
            reset_to=None if isinstance(start, Const) else uncut(start, net.width),
        )

    def _value(self, net: Net, value: Expr) -> Expr:
        if not care_of(value) and net.role and not net.edges and not self.equations.readers()[net.name]:
            return UNSPECIFIED
        return self.wording.value(value, net.name, net.width)

    def _actions(self, name: str, value: Expr, old: Expr) -> list[Action]:
        """Only the parts that differ from `old`, if the value is made of parts."""
        net = self.equations.nets[name]
        if (found := insertion_of(value)) and (found.old, found.total) == (old, net.width):
            part, low = (
                self.wording.value(found.value, name, found.width),
                self.wording.condition(found.low, name),
            )
            return [Action(name, part, low, found.width, net.location)]
        if isinstance(value, Concat) and care_of(old):
            fields = [*fields_of(value), (FALSE, value.width, net.width - value.width)]
            changed = [
                (part, low, width)
                for part, low, width in fields
                if width and not are_same(part, bits(old, low, width))
            ]
            is_spread = any(isinstance(part, Mux) for part, _, _ in changed)
            if is_spread or sum(width for _, _, width in changed) < net.width and len(changed) <= 2:
                return [
                    Action(name, self.wording.value(part, name, width), Const(low), width, net.location)
                    for part, low, width in changed
                ]
        return (
            []
            if are_same(value, old) and care_of(old)
            else [Action(name, self._value(net, value), location=net.location)]
        )

    def _assigned(self, row: Row) -> Actions:
        return tuple(
            action for name, (value, old) in row.values.items() for action in self._actions(name, value, old)
        )

    def _move(self, found: Found, row: Row, near: Location) -> Move:
        target = None if row.target is None else 1 + found.codes.index(row.target)
        places = [
            p
            for term in (row.guard, terms_of(row.guard, And)[-1])
            for p in self.equations.tests.get(term, ())
        ]
        later = (place for place in places if place.source is near.source and place.line >= near.line)
        place = min(later, key=lambda place: place.line, default=None) or assignment_of(
            found, row.target, near
        )
        return Move(self.wording.condition(row.guard, "guard"), target, self._assigned(row), location=place)

    def _chart(self, name: str, arrangement: Arrangement) -> Chart:
        found, net = arrangement.found, arrangement.found.net
        states = []
        for code in found.codes:
            place = net.arms.get(code) or net.declared.get(code) or net.location
            moves = tuple(self._move(found, row, place) for row in arrangement.moves[code])
            note = state_comment(net.declared.get(code), net.arms.get(code))
            states.append(
                ChartState(
                    found.name_of(code),
                    actions=self._assigned(arrangement.own[code]),
                    moves=moves,
                    description=note,
                    location=place,
                )
            )
        moves = tuple(self._move(found, row, net.location) for row in arrangement.everywhere)
        root = ChartState(
            "",
            ROOT,
            tuple(range(1, len(states) + 1)),
            1 + found.codes.index(found.initial),
            moves=moves,
            location=net.location,
        )
        safety = None
        if found.is_protected:
            is_elsewhere = found.recovery not in (None, found.initial) and recovers_by_default_arm(net)
            safety = Safety(found.name_of(found.recovery or 0) if is_elsewhere else None)
        power_on = None if found.power_on is None else 1 + found.codes.index(found.power_on)
        return Chart(name, (root, *states), *_encoding(found), safety, power_on, carried(net))


def assignment_of(found: Found, target: int | None, arm: Location) -> Location:
    """Where an arm of the `case` last names a target. A transition under `else` has no test to point at."""
    if target is None or arm not in found.net.arms.values():
        return arm
    ends = [place.line for place in found.net.arms.values() if place.line > arm.line]
    naming = re.compile(rf"[^\s]*\s*(?<![=!/])[<:]?=\s*`?{re.escape(found.name_of(target))}\b")
    place = arm
    for line in range(arm.line, min(ends, default=arm.line + LONGEST_ARM)):
        if line > arm.line and re.match(
            r"(?i)\s*(default|endcase|end case|when others)\b", arm.source.line(line)
        ):
            break
        if assignment := naming.search(arm.source.line(line)):
            place = arm.source.at(line, assignment.start() + 1)
    return place


def source_codes(found: Found) -> tuple[dict[str, int], int]:
    """Each state's code as the source's logic has it, and their width."""
    return {found.name_of(code): code for code in found.codes}, found.net.width


def _encoding(found: Found) -> tuple[str | dict[str, int], int]:
    """An attribute may ask synthesis for other codes than those in the text."""
    listed = asked_codes(found.net)
    if listed and max(found.codes) < len(listed):
        return {found.name_of(code): int(listed[code], 2) for code in found.codes}, len(listed[0])
    style = asked_style(found.net)
    return (style, 0) if style and not found.net.role else source_codes(found)


def _stably_ordered(defines: Sequence[Define], rank: Mapping[str, int]) -> tuple[Define, ...]:
    """The source's order, except that each comes after those that it reads."""
    by_name, done = {define.port.name: define for define in defines}, dict[str, Define]()

    def place(define: Define) -> None:
        for name in sorted((reads(define.value) & by_name.keys()) - done.keys(), key=rank.__getitem__):
            place(by_name[name])
        done.setdefault(define.port.name, define)

    for define in defines:
        place(define)
    return tuple(done.values())
