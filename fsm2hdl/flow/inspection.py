"""The machines of one module of a project, and what is wrong with them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..lift.assemble import assignment_of
from ..lift.domains import Domain, Domains, open_equations
from ..lift.machines import ERROR_WORD, Found, leaves_of
from ..lift.module import deep_recursion
from ..lift.nets import words_of
from ..lift.terms import reads
from ..model.chart import Chart
from ..model.deadline import time_limit
from ..model.errors import LimitError, Location
from ..model.expr import Const
from ..model.findings import (
    DEADLOCK,
    MACHINE_SECONDS,
    NEVER_FIRES,
    NO_EXIT,
    NO_RESET,
    UNREACHABLE,
    UNSYNCHRONIZED,
    Finding,
    is_silenced,
)
from ..model.nesting import arc_path
from ..report.project_page import Picture, picture_of
from ..report.trace_files import Subject
from ..tools.alarm import stopped_after
from ..verify.findings.machines import Checker, Verdict
from .roots import Place, Root

# A submodule's machine has been checked alone. Among its neighbours it gets this share of the time again.
CONTEXT_SHARE = 0.3
# Reading a module may take so many times the seconds of a machine.
READING_FACTOR = 6
# A state with such a word in its name is meant to have no exit.
LAST_WORD = re.compile(rf"{ERROR_WORD.pattern}|halt\w*|terminat\w+|terminal|final|dead|locked|forever|scrap")


class Machine(NamedTuple):
    module: str
    register: str
    states: Sequence[str]
    location: Location
    picture: Picture | None = None

    def to_json(self) -> dict[str, Any]:
        where = {"file": self.location.source.name, "line": self.location.line}
        return {"module": self.module, "register": self.register, "states": list(self.states), **where}


class Inspection(NamedTuple):
    """`undecided` counts each machine's open questions. `subjects` are for the deadlocks' testbenches."""

    machines: list[Machine]
    findings: list[Finding]
    undecided: dict[str, int]
    subjects: dict[str, Subject]


class Inspector:
    def __init__(
        self, root: Root, place: Place, registers: Sequence[str], seconds: float, *, draws: bool
    ) -> None:
        self.root, self.place, self.seconds, self._draws = root, place, seconds, draws
        self.body, self._registers = root.bodies[place.path], registers
        self.result = Inspection([], [], {}, {})

    def inspection(self) -> Inspection:
        view = self.root.design.inside(self.body)
        with deep_recursion(self.root.extent(self.body)[0]):
            with stopped_after(
                max(self.seconds, MACHINE_SECONDS) * (READING_FACTOR if self.place.has_own else 1)
            ):
                self.equations = open_equations(view, self.root.closed(self.body), self.root.annotator(view))
                self.domains = Domains(self.equations, self._registers)
                domains = list(self.domains.each())
            for domain in domains:
                self._list(domain)
                if not self.root.has_guesses:
                    self._check_structure(domain)
                    self._check_behaviour(domain)
        return self.result

    def _is_own(self, found: Found) -> bool:
        """A register in a flip-flop submodule has taken the name that this module gives it."""
        return self.root.holds(self.body, found.net.location)

    def _name(self, found: Found) -> str:
        """As its own module spells it."""
        path = self.equations.paths.get(found.net.name, found.net.name)
        inside = [own for own in self.root.bodies if f"{self.place.path}.{path}".startswith(f"{own}.")]
        return f"{self.place.path}.{path}".removeprefix(max(inside, key=len) + ".")

    def _module(self, found: Found) -> str:
        bodies = (body for path, body in self.root.bodies.items() if path.startswith(self.place.path))
        body = next((own for own in bodies if self.root.holds(own, found.net.location)), self.body)
        return self.root.module_of(body).name

    def _add(self, found: Found, finding: Finding) -> None:
        if not any(is_silenced(finding.rule, place) for place in (finding.location, found.net.location)):
            self.result.findings.append(
                finding._replace(machine=self._name(found), module=self._module(found))
            )

    def _list(self, domain: Domain) -> None:
        own = list(filter(self._is_own, (*domain.own, *domain.unstarted)))
        pictures = {}
        if own and self._draws:
            design, named = domain.design(own, has_outputs=True)
            pictures = {named[chart.name].net.name: picture_of(design, chart) for chart in design.charts}
        for found in own:
            states = [found.name_of(code) for code in found.codes]
            picture = pictures.get(found.net.name)
            self.result.machines.append(
                Machine(self._module(found), self._name(found), states, found.net.location, picture)
            )

    def _check_structure(self, domain: Domain) -> None:
        for found in filter(self._is_own, domain.unstarted):
            if domain.lacks_reset(found):
                reset = domain.clocks.clocking.reset
                cause = (
                    f"{reset.name!r} resets other registers, but not this one" if reset else "it has no reset"
                )
                if found.net.initial is None:
                    cause += ", and it has no initial value, so the machine can start in any code"
                message = f"reset does not reach the state register {self._name(found)!r}: {cause}"
                self._add(found, Finding(NO_RESET, message, found.net.location))
        for found in (*domain.own, *domain.unstarted):
            for register, clock in self.domains.crossings(found.net.name):
                readers = (
                    own
                    for test, own in self.equations.tests.items()
                    if register.name in self.equations.cone(reads(test), through_registers=False)
                )
                after = min((arm.line for arm in found.net.arms.values()), default=found.net.location.line)
                places = [
                    place
                    for own in readers
                    for place in own
                    if place.source is found.net.location.source and place.line >= after
                ]
                message = (
                    f"the machine {self._name(found)!r} reads {register.wire!r} with no synchronizer, though "
                    f"that changes with another clock, {clock!r}"
                )
                place = min(places, key=lambda own: own.line, default=found.net.location)
                self._add(found, Finding(UNSYNCHRONIZED, message, place, target=register.name))

    def _check_behaviour(self, domain: Domain) -> None:
        if not domain.own:
            return
        design, named = domain.design(domain.machines, has_outputs=False)
        paths = {
            arc_path("", chart): self.equations.paths.get(
                named[chart.name].net.name, named[chart.name].net.name
            )
            for chart in design.charts
        }
        try:
            checker = Checker(design, paths)
            for number, (_, _, chart) in enumerate(checker.machines):
                if named[chart.name].net.name in (found.net.name for found in domain.own):
                    self._check_machine(domain, checker, number, named[chart.name])
        except LimitError:
            self.result.undecided.update(
                (self._name(found), len(found.codes)) for found in domain.own if self._is_own(found)
            )

    def _check_machine(self, domain: Domain, checker: Checker, number: int, found: Found) -> None:
        is_own, (path, _, chart) = self._is_own(found), checker.machines[number]
        if not is_own and (domain.has_derived_reset or checker.follows_only_inputs(number)):
            return
        with time_limit(self.seconds * (1 if is_own else CONTEXT_SHARE)):
            verdict = checker.verdict(number, only_deadlocks=not is_own)
        if is_own and verdict.undecided:
            self.result.undecided[self._name(found)] = verdict.undecided
        meant = self._meant_to_be_unreachable(found, chart) if is_own else set()
        for finding in verdict.findings:
            if finding.rule == DEADLOCK and finding.trace:
                # A reset from logic is a way out. An instance that is never started is switched off.
                if not domain.has_derived_reset and (is_own or finding.trace.cycles):
                    self._add_deadlock(domain, found, finding, path)
            elif (
                finding.rule == UNREACHABLE
                and finding.state not in meant
                or finding.rule == NEVER_FIRES
                and _is_a_statement(finding, chart, verdict)
            ):
                self._add(found, finding)
        if is_own:
            for finding in (
                *self._vain_tests(found, chart),
                *_shadowed(domain, found, chart, verdict),
                *_without_exit(found, chart, verdict),
            ):
                self._add(found, finding)

    def _add_deadlock(self, domain: Domain, found: Found, finding: Finding, path: str) -> None:
        assert finding.trace is not None
        free = [port.name for port in finding.trace.inputs if port.name not in domain.ports]
        message = finding.message
        if free:
            message += f" (the run takes {', '.join(free[:4])} as free, so it may not be possible)"
        self._add(found, finding._replace(message=message, trace=finding.trace._replace(free=free)))
        ports = [(net.name, net.width) for net in self.equations.nets.values() if net.role == "input"]
        code = next(code for code in found.codes if found.name_of(code) == finding.state)
        self.result.subjects[message] = Subject(
            self.place.module.name,
            ports,
            self.root.overrides(self.body),
            path,
            code,
            {name: self.equations.paths[name] for name in free if name in self.equations.paths},
            bool(self.root.vhdl),
        )

    def _code(self) -> str:
        first, last, _ = self.root.extent(self.body)
        return "\n".join(first.source.text.split("\n")[first.line - 1 : last])

    def _meant_to_be_unreachable(self, found: Found, chart: Chart) -> set[str]:
        """States for faults, those that parameters switch off, and the unused members of a shared enum."""
        written = {leaf.value for leaf in leaves_of(found.next) if isinstance(leaf, Const)}
        entered = {
            chart.states[move.target].name for state in chart.states for move in state.moves if move.target
        }
        vain = {name for test in self.equations.vain_tests for name in test.names}
        code, meant = self._code(), set()
        for number in found.codes:
            name = found.name_of(number)
            if name in entered or name in vain:
                continue
            is_assigned = re.search(
                rf"(?i)(?:(?<![=!/>])=|\?|[^\n]:|\belse|\breturn)\s*[`\w:]*\b{re.escape(name)}\s*(?:[;:)]|\bwhen\b)",
                code,
            )
            is_foreign = number not in found.net.arms and not self.root.holds(
                self.body, found.net.declared.get(number)
            )
            is_unnamed = (
                number not in found.net.labels and not found.net.bit_labels and number not in found.net.arms
            )
            if (
                number == found.recovery
                or is_foreign
                or is_unnamed
                or (is_assigned and number not in written)
            ):
                meant.add(name)
        for _ in chart.states:
            for index, state in enumerate(chart.states):
                sources = {
                    own.name
                    for own in chart.states
                    if own is not state and any(move.target == index for move in own.moves)
                }
                if (
                    sources
                    and index != chart.first_leaf()
                    and not sources & _reached_without(chart, meant)
                    and sources & meant
                ):
                    meant.add(state.name)
        return meant

    def _vain_tests(self, found: Found, chart: Chart) -> Iterator[Finding]:
        """The lift has dropped these transitions, since a signal is too narrow for its test."""
        for test in dict.fromkeys(self.equations.vain_tests):
            targets = [state.name for state in chart.states[1:] if state.name in test.names]
            above = [
                state
                for state in chart.states[1:]
                if state.location and state.location.line <= test.location.line
            ]
            if targets and above and found.net.arms and self.root.holds(self.body, test.location):
                owner = max(above, key=lambda state: state.location.line if state.location else 0).name
                message = (
                    f"this transition of {owner!r} to {targets[0]!r} can never fire: "
                    f"`{test.text}` is never true, since the signal has too few bits"
                )
                yield Finding(NEVER_FIRES, message, test.location, state=owner, target=targets[0])


def _reached_without(chart: Chart, avoided: set[str]) -> set[str]:
    indexes = [0, chart.first_leaf()]
    for index in indexes:
        targets = (move.target for move in chart.states[index].moves if move.target)
        indexes += [
            own
            for own in dict.fromkeys(targets)
            if own not in indexes and chart.states[own].name not in avoided
        ]
    return {chart.states[index].name for index in indexes}


def _is_a_statement(finding: Finding, chart: Chart, verdict: Verdict) -> bool:
    """The lift copies one statement into many transitions. It is dead only if none of them fires."""
    if not finding.target:
        return False
    for index, number in verdict.fired:
        state, move = chart.states[index], chart.states[index].moves[number]
        if move.target is None or chart.states[move.target].name != finding.target:
            continue
        lines = [
            own.line
            for own in (move.location, state.location if state.name == finding.state else None)
            if own
        ]
        if finding.location and finding.location.line in lines:
            return False
    return True


def _shadowed(domain: Domain, found: Found, chart: Chart, verdict: Verdict) -> Iterator[Finding]:
    """The lift has dropped these transitions, since an earlier test holds whenever theirs does."""
    lines = Counter(arm.line for arm in found.net.arms.values())
    for index, (code, state) in enumerate(zip(found.codes, chart.states[1:]), 1):
        arm = found.net.arms.get(code)
        if arm is None or lines[arm.line] > 1 or index not in verdict.reached:
            continue
        written = leaves_of(domain.equations.settled({found.net.name: Const(code)})(found.next))
        kept = {
            found.codes[move.target - 1] for move in (*chart.states[0].moves, *state.moves) if move.target
        }
        for target in sorted({leaf.value for leaf in written if isinstance(leaf, Const)} - kept - {code}):
            name, place = found.name_of(target), assignment_of(found, target, arm)
            if place != arm:
                message = (
                    f"this transition of {state.name!r} to {name!r} can never fire: earlier ones always win"
                )
                yield Finding(NEVER_FIRES, message, place, state=state.name, target=name)


def _without_exit(found: Found, chart: Chart, verdict: Verdict) -> Iterator[Finding]:
    """A trap for faults is meant to have none."""
    entered = {chart.states[index].moves[number].target for index, number in verdict.fired}
    for index in chart.leaves if len(chart.leaves) > 2 and not found.is_protected else ():
        state = chart.states[index]
        targets = {move.target for move in (*chart.states[0].moves, *state.moves)} - {None, index}
        if index in entered and not targets and not any(map(LAST_WORD.fullmatch, words_of(state.name))):
            yield Finding(NO_EXIT, f"state {state.name!r} has no exit", state.location, state=state.name)
