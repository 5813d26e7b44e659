"""The deadlocks, unreachable states and dead transitions of a design's machines, each with its cause."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ...automata.guards import safe_states
from ...formats.yaml.spelling import Speller
from ...model.chart import Chart, Move
from ...model.deadline import seconds_left, time_limit
from ...model.design import Design
from ...model.errors import counted
from ...model.expr import TRUE, And, Expr, Holds, terms_of
from ...model.findings import DEADLOCK, NEVER_FIRES, UNREACHABLE, Finding
from ...model.nesting import arc_path, leaf_of
from ..proof.checker import REFUTED
from ..proof.runs import Run
from ..specification.circuit import bus_values
from .explorer import Explorer
from .fixpoints import Question
from .traces import trace_of

# A transition: the state that has it, and its position there.
Way = tuple[int, int]
MOST_NAMED, LONGEST_GUARD = 4, 70


class Verdict(NamedTuple):
    """Some run takes the `fired` transitions and is in the `reached` leaves. `undecided` counts questions."""

    findings: list[Finding]
    fired: set[Way]
    undecided: int
    reached: set[int]


class Checker:
    """`names` gives each machine another name than the design's, by its path in an arc."""

    def __init__(self, design: Design, names: Mapping[str, str] = {}) -> None:
        self.design, self.usual = design, Explorer(design)
        self.machines: list[tuple[str, str, Chart]] = []
        for path, leaf in design.leaves():
            for chart in (own for own in leaf.charts if len(own.leaves) > 1):
                name = names.get(arc_path(path, chart), (path + chart.name).rstrip(".") or "state")
                self.machines.append((name, path, chart))

    @cached_property
    def widest(self) -> Explorer:
        """What never happens here happens in no run at all."""
        if self.design.clocking.reset and (
            self.design.unreset_registers or self.design.states_power_on_values
        ):
            return Explorer(self.design, every_start=True)
        return self.usual

    def follows_only_inputs(self, number: int) -> bool:
        """Whether no other machine and no register has a say in what a machine does."""
        _, path, chart = self.machines[number]
        aig, latches = self.usual.aig, self.usual.specification.storage.latches
        cone = set(aig.cone(latches[chart.slot.within(path)], through_latches=True))
        return sum(not cone.isdisjoint(bus) for bus in latches.values()) == 1

    def verdict(self, number: int, *, only_deadlocks: bool = False) -> Verdict:
        """Of one machine, within the time that is left."""
        return _Machine(self, *self.machines[number]).verdict(only_deadlocks)


class _Machine:
    def __init__(self, checker: Checker, name: str, path: str, chart: Chart) -> None:
        self.checker, self.name, self.path, self.chart = checker, name, path, chart
        self.design = dict(checker.design.leaves())[path]
        self.slot, self.speller = chart.slot.within(path), Speller(self.design)
        self.ways = [(index, n) for index, state in enumerate(chart.states) for n in range(len(state.moves))]

    def _move(self, way: Way) -> Move:
        return self.chart.states[way[0]].moves[way[1]]

    def _inside(self, explorer: Explorer, index: int) -> int:
        (inside,) = explorer.specification.named[self.path][self.chart.inside_slot(index)]
        return int(explorer.aig.and_(explorer.running, inside))

    def _fires(self, explorer: Explorer, way: Way) -> int:
        fires = explorer.specification.fires.get((arc_path(self.path, self.chart), *way), explorer.aig.false)
        return int(explorer.aig.and_(explorer.running, fires))

    def _exits(self, leaf: int) -> list[Way]:
        candidates = leaf_of(self.chart, leaf).candidates
        return [
            (own.owner, own.position)
            for own in candidates
            if own.move.is_open or own.entered[-1:] not in ([], [leaf])
        ]

    def verdict(self, only_deadlocks: bool) -> Verdict:
        usual, aig = self.checker.usual, self.checker.usual.aig
        states = {index: self._inside(usual, index) for index in self.chart.leaves}
        fires = {way: self._fires(usual, way) for way in self.ways}
        runs = usual.random_runs([*states.values(), *fires.values()])
        fired = {way: True for way, literal in fires.items() if any(runs.values[literal])}
        reached = {index: True for index, literal in states.items() if any(runs.values[literal])}
        findings, undecided = list[Finding](), 0
        if not only_deadlocks:
            with time_limit(seconds_left() * 0.6):
                self._settle(reached, fired)
                findings += [*self._unreachable(reached), *self._dead(reached, fired)]
            undecided = len(states) + len(fires) - len(reached) - len(fired)
        waits = {}
        for leaf, inside in states.items():
            is_final = any(self.chart.states[outer].is_final for outer in self.chart.lineage(leaf))
            if reached.get(leaf, True) and (exits := self._exits(leaf)) and not is_final:
                waits[leaf] = Question(inside, aig.and_(inside, aig.any(fires[way] for way in exits)))
        answers = usual.deadlocks(list(waits.values()), self.slot, runs)
        for leaf, wait in waits.items():
            if wait not in answers:
                undecided += 1
            elif answers[wait].status == REFUTED:
                findings.append(self._deadlock(leaf, wait, answers[wait]))
        return Verdict(
            findings,
            {way for way, does in fired.items() if does},
            undecided,
            {leaf for leaf, does in reached.items() if does},
        )

    def _happen(self, goals: Collection[int]) -> dict[int, bool]:
        widest = self.checker.widest
        if not goals:
            return {}
        met = {goal: True for goal, history in widest.random_runs(goals).values.items() if any(history)}
        return met | widest.happenings([goal for goal in goals if goal not in met], self.slot)

    def _settle(self, reached: dict[int, bool], fired: dict[Way, bool]) -> None:
        """Adds what random runs have left open."""
        widest = self.checker.widest
        states = {index: self._inside(widest, index) for index in self.chart.leaves if index not in reached}
        fires = {way: self._fires(widest, way) for way in self.ways if way not in fired}
        known = self._happen(list(dict.fromkeys([*fires.values(), *states.values()])))
        reached |= {index: known[literal] for index, literal in states.items() if literal in known}
        fired |= {way: known[literal] for way, literal in fires.items() if literal in known}

    def _is_unreached(self, index: int, reached: Mapping[int, bool]) -> bool:
        leaves = (leaf for leaf in self.chart.leaves if index in self.chart.lineage(leaf))
        return not any(reached.get(leaf, True) for leaf in leaves)

    def _unreachable(self, reached: Mapping[int, bool]) -> Iterator[Finding]:
        chart, safe = self.chart, safe_states(self.design, self.chart)
        for index, state in enumerate(chart.states):
            if (
                not self._is_unreached(index, reached)
                or self._is_unreached(state.parent, reached)
                or index in safe
            ):
                continue
            ways = [
                way
                for way in self.ways
                if (to := self._move(way).target) and index in chart.lineage(chart.first_leaf(to))
            ]
            ways = [way for way in ways if index not in chart.lineage(way[0])]
            live = [way for way in ways if not self._is_unreached(way[0], reached)]
            cause = "no transition leads to it"
            if live:
                cause = f"the way to it from {self._listed(live)} never fires"
            elif ways:
                cause = f"it is entered only from {self._listed(ways)}, which no run reaches either"
            yield Finding(
                UNREACHABLE,
                f"state {state.name!r} is unreachable: {cause}",
                state.location,
                self.name,
                state.name,
            )

    def _listed(self, ways: Sequence[Way]) -> str:
        names = list(dict.fromkeys(repr(self.chart.states[owner].name or "any state") for owner, _ in ways))
        return " and ".join(names[:MOST_NAMED])

    def _dead(self, reached: Mapping[int, bool], fired: Mapping[Way, bool]) -> Iterator[Finding]:
        widest = self.checker.widest
        dead = [
            way for way in self.ways if fired.get(way) is False and not self._is_unreached(way[0], reached)
        ]
        terms = {
            (way, term): widest.aig.and_(self._inside(widest, way[0]), widest.truth(self.path, term))
            for way in dead
            for term in (*terms_of(self._move(way).guard, And), self._move(way).guard)
        }
        holds = self._happen(list(dict.fromkeys(terms.values())))
        for way in dead:
            move, owner = self._move(way), self.chart.states[way[0]].name
            never = [
                term for (own, term), literal in terms.items() if own == way and holds.get(literal) is False
            ]
            if never:
                cause = f"{self._quoted(never[0])} is never true {'there' if owner else 'in any run'}"
            elif holds.get(terms[way, move.guard]):
                cause = self._winner(way)
            else:
                cause = f"{self._quoted(move.guard)} is never true while it is its turn"
            target = "" if move.target is None else self.chart.states[move.target].name
            ends = f"of {owner!r}" if owner else "of every state"
            ends += f" to {target!r}" if target else ""
            message = f"this transition {ends} can never fire: {cause}"
            yield Finding(NEVER_FIRES, message, move.location, self.name, owner, target)

    def _winner(self, way: Way) -> str:
        """Why a transition never gets its turn."""
        widest, move = self.checker.widest, self._move(way)
        holds = widest.aig.and_(self._inside(widest, way[0]), widest.truth(self.path, move.guard))
        earlier = [own for own in self.ways if own[0] in self.chart.lineage(way[0]) and own < way]
        rivals = {own: widest.aig.and_(holds, self._fires(widest, own)) for own in earlier}
        runs = widest.random_runs(rivals.values())
        winners = [own for own, literal in rivals.items() if any(runs.values[literal])]
        if not winners:
            return (
                "the state is always left before its time is up" if move.after else "earlier ones always win"
            )
        (owner, _), place = winners[0], self._move(winners[0]).location
        if owner != way[0] and place and len(winners) == 1:
            whose = f"the outer state {name!r}" if (name := self.chart.states[owner].name) else "every state"
            return f"a transition of {whose}, on line {place.line}, always comes first"
        guards = " or ".join(self._quoted(self._move(own).guard) for own in winners[:MOST_NAMED])
        return f"an earlier one always wins, on {guards}"

    def _quoted(self, guard: Expr) -> str:
        text = self.speller.expression(guard)
        return f"`{text if len(text) <= LONGEST_GUARD else text[: LONGEST_GUARD - 3] + '...'}`"

    def _deadlock(self, leaf: int, wait: Question, run: Run) -> Finding:
        usual, state = self.checker.usual, self.chart.states[leaf]
        trace = trace_of(usual, run, [wait.goal, wait.escape or 0], self.checker.machines)
        guards = [guard for way in self._exits(leaf) if (guard := self._move(way).guard) != TRUE]
        awaited = " or ".join(map(self._quoted, guards[:MOST_NAMED]))
        cause = (
            f"it waits for {awaited}, which can never come again" if guards else "no exit can ever fire again"
        )
        if facts := list(self._circumstances(guards, run))[:MOST_NAMED]:
            cause += f" once {' and '.join(facts)}"
        message = f"state {state.name!r} can deadlock {counted(trace.cycles, 'cycle')} after reset: {cause}"
        return Finding(DEADLOCK, message, state.location, self.name, state.name, trace=trace)

    def _circumstances(self, guards: Sequence[Expr], run: Run) -> Iterator[str]:
        """The other machines and the registers that the guards read, as the run leaves them."""
        usual = self.checker.usual
        cone = set(usual.aig.cone(usual.truth(self.path, guard) for guard in guards))
        latches = usual.specification.storage.latches
        read = {slot: bus for slot, bus in latches.items() if cone.intersection(bus) and slot != self.slot}
        last = dict(zip(read, bus_values(run.circuit or usual.aig, run.frames, list(read.values()))[-1]))
        for name, path, chart in self.checker.machines:
            if (number := last.get(chart.slot.within(path))) is not None:
                yield f"{name} is {chart.states[1 + number].name}"
        yield from (
            f"{slot.path}{slot.name} is {value}" for slot, value in last.items() if slot.holds is Holds.VALUE
        )
