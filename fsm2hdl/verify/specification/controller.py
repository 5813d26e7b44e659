"""A controller as a specification circuit: every leaf with every transition that can fire from it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence

from ...logic import words
from ...logic.blast import Blaster
from ...model.bits import bits_for, set_bits
from ...model.chart import Action, Actions, Chart, Instance, actions_by_name
from ...model.design import Design
from ...model.evaluate import bounds
from ...model.expr import (
    FALSE,
    RESET,
    Binary,
    Builtin,
    Compare,
    Const,
    Expr,
    Holds,
    Key,
    Mux,
    Slot,
    care_of,
    keys_read,
)
from ...model.nesting import Candidate, arc_path, joined_cares, leaf_of, must_be_specified, owners_of
from ...model.ports import Port
from ...model.schedule import feeds_of, ordered
from ...model.stepping import Arc
from .storage import Behaviour, Bus, Counter, Storage

# Builds an instance from its design, its path, its inputs, its enable and its parameters.
Part = Callable[[Design, str, Sequence[Bus], int, Mapping[str, Bus]], Behaviour]


class _Machine:
    def __init__(self, chart: Chart, path: str, storage: Storage, blaster: Blaster) -> None:
        self.chart, self.path, self.storage, self.blaster, self.aig = (
            chart,
            path,
            storage,
            blaster,
            storage.aig,
        )
        self.leaves = {leaf: leaf_of(chart, leaf) for leaf in chart.leaves}
        # A machine of one state is in it from the start. Where one has a power-on state, its timers are at 0.
        power_on = chart.power_on if len(self.leaves) > 1 else chart.first_leaf()
        width = bits_for(len(chart.states) - 1)
        number = Port("", width, initial=chart.first_leaf() - 1, power_on=power_on and power_on - 1)
        self.number = storage.register(chart.slot.within(path), number)
        self.ages: dict[int, Bus] = {}
        for index in chart.timed_states:
            age = Port("", chart.states[index].timer_limit.bit_length(), power_on=chart.power_on and 0)
            self.ages[index] = storage.register(chart.age_slot(index).within(path), age)
        self.inside = [self.aig.false] * len(chart.states)
        for leaf, (active, _, _) in self.leaves.items():
            here = self.aig.equal(self.number, self.aig.constant(leaf - 1, len(self.number)))
            for index in active:
                self.inside[index] = self.aig.or_(self.inside[index], here)
        self._waiting = {leaf: [self.inside[leaf]] for leaf in self.leaves}

    def _age(self, index: int) -> Expr:
        return Builtin(self.chart.age_slot(index), len(self.ages[index])) if index in self.ages else FALSE

    def _matches(self, candidate: Candidate) -> int:
        move, age = candidate.move, Binary("+", self._age(candidate.owner), Const(1))
        is_due = self.aig.true if move.after is None else self.blaster.truth(Compare(">=", age, move.after))
        return int(self.aig.and_(is_due, self.blaster.truth(move.guard)))

    def cases(self, leaf: int, count: int) -> Iterator[tuple[int, Candidate | None]]:
        """When each of the leaf's first `count` candidates fires, and last, when none of them does."""
        aig, waiting = self.aig, self._waiting[leaf]
        for tried, candidate in enumerate(self.leaves[leaf].candidates[:count]):
            match = self._matches(candidate)
            if len(waiting) == tried + 1:
                waiting.append(aig.and_(waiting[tried], aig.not_(match)))
            yield aig.and_(waiting[tried], match), candidate
        yield waiting[count], None

    def assignments(self, name: str) -> dict[Actions, int]:
        found: dict[Actions, int] = {}
        for number, leaf in self.leaves.items():
            for when, candidate in self.cases(number, leaf.deciding(name)):
                actions = tuple(a._replace(location=None) for a in (candidate or leaf).effects.get(name, ()))
                found[actions] = self.aig.or_(found.get(actions, self.aig.false), when)
        return found

    def counters(self) -> Iterator[Counter]:
        for index, bus in self.ages.items():
            state = self.chart.states[index]
            counts: list[Expr] = [Binary("-", move.after, Const(1)) for move in state.moves if move.after]
            thresholds = [self.blaster.bits(count, len(bus)) for count in (*counts, Const(state.timer_limit))]
            yield Counter(self.storage.latches[self.chart.age_slot(index).within(self.path)], thresholds)

    def advance(self, enable: int, fires: dict[Arc, int]) -> int:
        """Wires the next state and the ages, and says when the next state is unspecified."""
        aig, chart, lost = self.aig, self.chart, self.aig.false
        following, growing = [aig.false] * len(self.number), dict.fromkeys(self.ages, aig.false)
        taken: dict[tuple[int, int], int] = {}
        for number, leaf in self.leaves.items():
            for when, choice in self.cases(number, len(leaf.candidates)):
                arc, target, older = (number, len(chart.states[number].moves)), number, leaf.active
                if choice:
                    arc, target = (choice.owner, choice.position), (choice.entered or [number])[-1]
                    older = [index for index in leaf.active[: choice.kept] if index != choice.owner]
                    lost = aig.or_(lost, when) if choice.move.is_open else lost
                taken[arc] = aig.or_(taken.get(arc, aig.false), when)
                for bit in set_bits(target - 1):
                    following[bit] = aig.or_(following[bit], when)
                for index in growing.keys() & older:
                    growing[index] = aig.or_(growing[index], when)
        fires |= {(arc_path(self.path, chart), *arc): aig.and_(when, enable) for arc, when in taken.items()}
        self.storage.update(chart.slot.within(self.path), following, enable)
        for index, bus in self.ages.items():
            age, limit = self._age(index), Const(chart.states[index].timer_limit)
            more = self.blaster.bits(Mux(Compare("<", age, limit), Binary("+", age, Const(1)), age), len(bus))
            self.storage.update(
                chart.age_slot(index).within(self.path), [aig.and_(growing[index], b) for b in more], enable
            )
        return int(lost)


class ControllerCircuit:
    """`signals` has the bits of everything that an expression can read."""

    def __init__(
        self, storage: Storage, design: Design, path: str, part: Part, fires: dict[Arc, int]
    ) -> None:
        self.storage, self.aig, self.design, self.path = storage, storage.aig, design, path
        self.body, self._part, self._fires = design.controller, part, fires
        self.signals: dict[Key, Bus] = {RESET: [storage.pins.reset]}
        self.blaster = Blaster(self.aig, self.signals)
        self._registers, self._owners = self.body.storage(design.outputs), owners_of(self.body)
        self.signals |= {
            r.name: storage.register(Slot(Holds.VALUE, r.name, path), r) for r in self._registers
        }
        self._machines = [_Machine(chart, path, storage, self.blaster) for chart in self.body.charts]
        for machine in self._machines:
            self.signals |= {
                machine.chart.inside_slot(index): [bit] for index, bit in enumerate(machine.inside)
            }
            self.signals |= {machine.chart.age_slot(index): bus for index, bus in machine.ages.items()}
        self._built: dict[Hashable, Behaviour] = {}

    def counters(self) -> list[Counter]:
        return [counter for machine in self._machines for counter in machine.counters()]

    def behaviour(self, inputs: Sequence[Bus], enable: int, parameters: Mapping[str, Bus]) -> Behaviour:
        aig, design, body, signals = self.aig, self.design, self.body, self.signals
        signals.update(zip((port.name for port in design.inputs), inputs))
        self._enable = enable
        for parameter in body.parameters:
            bits, width = parameters.get(parameter.name), parameter.signal.width
            signals[parameter.name] = (
                aig.constant(parameter.default, width)
                if bits is None
                else [*bits, *aig.constant(0, width - len(bits))]
            )
        for register in self._registers:
            if not (register.reset_to and self.storage.is_after_reset):
                continue
            # Such a run starts just after a reset that it does not show.
            held = self.storage.signals[Slot(Holds.VALUE, register.name, self.path)]
            first = self.blaster.bits(register.reset_to, register.width)
            signals[register.name] = words.choose(aig, aig.first_cycle, first, held)
        cares = self._settle()
        ports, read = {port.name: port for port in design.outputs}, must_be_specified(design)
        for register in self._registers:
            port = ports.get(register.name)
            value, _ = self._assigned(register, port.default if port and not port.hold else register.signal)
            start = self.blaster.bits(register.reset_to, register.width) if register.reset_to else None
            self.storage.update(Slot(Holds.VALUE, register.name, self.path), value, enable, start)
        fed = continues = aig.true
        for machine in self._machines:
            continues = aig.and_(continues, aig.not_(machine.advance(enable, self._fires)))
        for item in body.instances:
            runs = aig.and_(enable, self.blaster.truth(item.enable))
            part = self._instance(item, None, runs)
            continues = aig.and_(continues, aig.or_(part.continues, aig.not_(runs)))
            for port, bus in zip(item.design.outputs, part.cares):
                cares[item.output(port).name] = bus
                if item.output(port).name in read:
                    fed = aig.all([fed, *bus])
        if body.joined_by:
            cares |= {p.name: Blaster(aig, cares).bits(care, p.width) for p, care in joined_cares(design)}
        known = [
            [aig.and_(fed, care) for care in cares.get(p.name, [aig.true] * p.width)] for p in design.outputs
        ]
        return Behaviour([signals[port.name] for port in design.outputs], known, aig.and_(fed, continues))

    def _settle(self) -> dict[str, Bus]:
        """Works out every signal of the cycle, and gives the specified bits of each unregistered output."""
        cares, signals = {}, self.signals
        defines = {port.name: (value, port.width) for port, value in self.body.formulas}
        ports = {port.name: port for port in (*self.design.outputs, *self.body.wires)}
        wired = {
            i.output(p).name: (i, n, p) for i in self.body.instances for n, p in enumerate(i.design.outputs)
        }
        for name in ordered(feeds_of(self.design)):
            if name in defines:
                signals[name] = self.blaster.bits(*defines[name])
            elif name in wired:
                item, position, port = wired[name]
                signals[name] = self._instance(item, item.follows[port.name], self.aig.false).values[position]
            else:
                signals[name], cares[name] = self._assigned(ports[name], ports[name].default)
        return cares

    def _instance(self, item: Instance, only: frozenset[str] | None, enable: int) -> Behaviour:
        """With `only`, the other inputs make no difference yet. The last build wires the next state."""
        if only is not None and self.signals.keys() >= keys_read([*item.inputs.values(), item.enable]).keys():
            only, enable = None, self.aig.and_(self._enable, self.blaster.truth(item.enable))
        inputs = [
            self.blaster.bits(
                item.inputs[p.name] if only is None or p.name in only else Const(p.codes[0]), p.width
            )
            for p in item.design.inputs
        ]
        if (key := (item.name, only)) not in self._built:
            parameters = {own: self.signals[outer] for own, outer in item.links.items()}
            if item.design.clocking.powers_on:
                self.storage.powered_parts.append(f"{self.path}{item.name}.")
            self._built[key] = self._part(item.design, f"{self.path}{item.name}.", inputs, enable, parameters)
        return self._built[key]

    def _assigned(self, port: Port, start: Expr) -> tuple[Bus, Bus]:
        """The value of a register or output after all its assignments, and its specified bits."""
        aig, owner = self.aig, self._owners.get(port.name)
        cases = {(): aig.true} if owner is None else self._machines[owner].assignments(port.name)
        first = [
            Action(port.name, start),
            *(action for action in self.body.actions if action.name == port.name),
        ]
        values, cares = aig.constant(0, port.width), aig.constant(0, port.width)
        for own, when in cases.items():
            actions = actions_by_name([*first, *own])[port.name]
            for total, pick in ((values, lambda value: value), (cares, lambda value: Const(care_of(value)))):
                bits = self.blaster.bits(pick(actions[0].value), port.width)
                for action in actions[1:]:
                    picked = action._replace(value=pick(action.value))
                    if port.word:
                        bits = self._with_word(bits, picked, port.word.width)
                    else:
                        bits = self._overwritten(bits, picked)
                total[:] = [aig.or_(old, aig.and_(when, bit)) for old, bit in zip(total, bits)]
        return values, cares

    def _with_word(self, old: Bus, action: Action, word_width: int) -> Bus:
        assert action.address is not None and isinstance(action.low, Const)
        bits, new = list(old), self.blaster.bits(action.value, action.width)
        for index in range(len(old) // word_width):
            here = self.blaster.truth(Compare("==", action.address, Const(index)))
            start = index * word_width + action.low.value
            end = start + action.width
            bits[start:end] = words.choose(self.aig, here, new, bits[start:end])
        return bits

    def _overwritten(self, old: Bus, action: Action) -> Bus:
        assert action.low is not None
        bits, new, (least, most) = (
            list(old),
            self.blaster.bits(action.value, action.width),
            bounds(action.low),
        )
        for low in range(max(least, 1 - action.width), min(most + 1, len(old))):
            here = self.blaster.truth(Compare("==", action.low, Const(low)))
            for position in range(max(low, 0), min(low + action.width, len(old))):
                bits[position] = self.aig.mux(here, new[position - low], bits[position])
        return bits
