"""Finds the registers that are state machines, by what they do.

A machine's register only ever steps from one constant to another, and which one depends on its own value.
A counter does that too, so a register that is added to must also be tested like a state, and be either
loaded like one or stepped by the arms of its own `case`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from ..model.errors import DesignError, suggestion
from ..model.evaluate import bounds
from ..model.expr import (
    FALSE,
    Compare,
    Concat,
    Const,
    Expr,
    Mux,
    Ref,
    Slice,
    care_of,
    is_sum,
    operands,
)
from ..model.ports import OnReset
from .attributes import asked_codes, asks_for_safety
from .clocking import Start
from .decisions import Facts, branches_to_constants
from .nets import Equations, Net, words_of
from .terms import (
    along_choices,
    bits,
    choice,
    comparison,
    fields_of,
    nodes_of,
    reads,
    remembered,
    side_by_side,
)

MOST_STATES, MOST_BRANCHES = 512, 256
# So many different constants must be loaded into a register that also counts, and be tested for.
COUNTING_EVIDENCE = 3
# A `case` with fewer arms than that picks out some moments of a counter.
STEPS_PER_ARM = 2
# Codes this far apart were chosen against faults. One-hot codes are 2 apart by nature.
PROTECTIVE_DISTANCE = 2
SAMPLED_ILLEGAL_CODES = 64
# A whole word, so that DEFAULT is no fault and TERRITORY no error.
ERROR_WORD = re.compile(r"(?:st?)?(?:err|fault|illegal|invalid|trap|fail)\w*|\w+error")


@dataclass
class Found:
    """`next` is the next state, with the wires that only pass it on opened. `recovery` is where all illegal
    codes lead, if they lead to one state."""

    net: Net
    next: Expr
    initial: int
    codes: list[int]
    next_wires: set[str]
    recovery: int | None = None
    is_protected: bool = False
    has_returns: bool = False
    power_on: int | None = None

    def name_of(self, code: int) -> str:
        labels = self.net.labels
        if self.net.bit_labels and all(code.bit_count() == 1 for code in self.codes):
            labels = {1 << bit: name for bit, name in self.net.bit_labels.items()} | labels
        name = labels.get(code, "")
        return name if name and list(labels.values()).count(name) == 1 else f"S{code}"


def opened_value(equations: Equations, term: Expr, next_wires: set[str]) -> Expr:
    """A value with each wire that it may be a copy of replaced by that wire's own value."""

    @remembered
    def visit(value: Expr) -> Expr:
        if isinstance(value, Mux):
            return choice(value.condition, visit(value.then), visit(value.otherwise))
        if isinstance(value, Concat):
            return side_by_side(
                (part if width == 1 and isinstance(part, Ref) else visit(part), width)
                for part, _, width in fields_of(value)
            )
        whole = value.operand if isinstance(value, Slice) else value
        net = equations.nets.get(whole.name) if isinstance(whole, Ref) else None
        if not net or not net.value or net.edges or value in entered:
            return value
        entered.add(value)
        next_wires.add(net.name)
        return visit(bits(net.value, value.low, value.width) if isinstance(value, Slice) else net.value)

    entered: set[Expr] = set()
    return visit(term)


def leaves_of(term: Expr) -> set[Expr]:
    """The values that a tree of `?:` chooses between."""
    found, pending = set(), [term]
    for value in pending:
        if value not in found:
            found.add(value)
            pending += operands(value)[1:] if isinstance(value, Mux) else []
    return {value for value in found if not isinstance(value, Mux)}


def _codes_tested(net: Net, nodes: Iterable[Expr]) -> set[int]:
    return {
        node.right.value
        for node in nodes
        if isinstance(node, Compare)
        and node.op in ("==", "!=")
        and node.left == net.ref
        and isinstance(node.right, Const)
    }


def _loaded_into(equations: Equations, state: Net, saved: Net, start: Start) -> set[Expr]:
    value = opened_value(equations, saved.value or FALSE, set())
    found = {leaf for leaf in leaves_of(value) if reads(leaf) != {state.name}}
    if found != leaves_of(value):
        for code in _codes_tested(state, nodes_of([value])):
            found |= leaves_of(equations.settled({state.name: Const(code)})(value))
    return found | {start.value or saved.ref, saved.ref if start.power_on is None else Const(start.power_on)}


def _stored_codes(equations: Equations, state: Net, saved: Net, starts: Mapping[str, Start]) -> list[int]:
    """What a register can hold, if it only takes constants, states, and other such registers."""
    codes, registers = set(), [saved.name]
    for name in registers:
        for value in _loaded_into(equations, state, equations.nets[name], starts[name]):
            if isinstance(value, Const):
                codes.add(value.value)
            elif not isinstance(value, Ref) or value.name not in starts:
                return []
            elif value.name not in registers:
                registers.append(value.name)
    return sorted(codes)


def _with_returns(
    equations: Equations, net: Net, following: Expr, return_registers: Mapping[str, Start]
) -> Expr:
    """A step to a code that another register has kept, as after a shared wait, becomes a choice.

    READ: begin return_state <= CHECK; state <= WAIT; end
    WAIT: if (ready) state <= return_state;
    """

    def spelled_out(value: Expr) -> Expr:
        if (
            not isinstance(value, Ref)
            or value == net.ref
            or value.name not in return_registers
            or net.width == 1
        ):
            return value
        saved = equations.nets[value.name]
        codes = _stored_codes(equations, net, saved, return_registers)
        if codes:
            net.labels = saved.labels | net.labels
        result: Expr = Const(codes[-1]) if codes else value
        for code in reversed(codes[:-1]):
            test = comparison("==", value, Const(code, name=net.labels.get(code, "")))
            result = choice(test, Const(code), result)
        return result

    return along_choices(following, spelled_out)


def _looks_like_state(equations: Equations, net: Net, following: Expr, initial: int) -> bool:
    cone = equations.cone(reads(following), through_registers=False)
    values = [
        following,
        *(
            equations.nets[name].value or FALSE
            for name in cone
            if name in equations.nets and equations.nets[name].is_wire
        ),
    ]
    nodes, leaves = nodes_of(values), leaves_of(following)
    tested = _codes_tested(net, nodes)
    is_added_to = any(is_sum(node) and net.name in reads(node) for node in nodes_of(leaves))
    if is_added_to:
        return _counts_through_states(equations, net, following, initial, tested)
    conditions = [node.condition for node in nodes if isinstance(node, Mux)]
    if net.is_enum:
        return _is_enum_a_state(equations, net, following, conditions)
    if net.width == 1:
        return _is_flag_a_state(net, conditions)
    if tested:
        # if (mode == 2) mode <= 0;    // One test of a bare number is too little.
        return len(tested) > 1 or net.is_selector or len(net.labels) > 1
    return _is_one_hot_state(net, nodes, initial)


def _counts_through_states(
    equations: Equations, net: Net, following: Expr, initial: int, tested: Collection[int]
) -> bool:
    """A counter tests its limit. A machine tests most of its values, or jumps between them.

    case (step) 0: if (go) step <= step + 1;  1: step <= step + 1;  2: step <= 0; endcase    // A machine
    if (phase == PARKED) phase <= FIRST; else if (phase <= LAST) phase <= phase + 1;          // A machine
    if (count == 99) count <= 0; else count <= count + 1;                                    // A counter
    """
    loaded = {initial} | {leaf.value for leaf in leaves_of(following) if isinstance(leaf, Const)}
    if min(len(tested), len(loaded)) >= COUNTING_EVIDENCE or (net.is_enum and tested):
        return True
    if len(net.labels) >= COUNTING_EVIDENCE and len(loaded & net.labels.keys()) > 1:
        return True
    if not net.is_selector or len(tested) < COUNTING_EVIDENCE:
        return False
    codes = _explored(equations, net, following, [initial])
    return codes is not None and len(codes) <= STEPS_PER_ARM * len(tested)


def _is_enum_a_state(equations: Equations, net: Net, following: Expr, conditions: Sequence[Expr]) -> bool:
    """A stored choice has named values too, but nothing that it decides comes back to it.

    if (write) op <= data[0] ? ADD : SUB;    // No machine
    """
    if following == net.ref:  # No transition of its `case` can ever fire.
        return len(net.arms) > 1
    return net.name in equations.cone(frozenset().union(*map(reads, conditions)), through_registers=True)


def _is_flag_a_state(net: Net, conditions: Sequence[Expr]) -> bool:
    """One bit is a machine only if its author treats it as one.

    if (state == IDLE && go) state <= BUSY;    // A machine: both values have names
    if (!busy && go) busy <= 1;                // A flag
    """
    is_named = len({name.lower() for name in net.labels.values()} - {"true", "false"}) == 2
    return (is_named or net.is_selector) and any(net.name in reads(condition) for condition in conditions)


def _is_one_hot_state(net: Net, nodes: Sequence[Expr], initial: int) -> bool:
    """Its bits are tested one by one, and it starts with at most one of them set.

    case (1'b1) state[IDLE]: ...  state[SEND]: ... endcase
    """
    tested_bits = {n.low for n in nodes if isinstance(n, Slice) and n.operand == net.ref and n.width == 1}
    is_marked = bool(net.bit_labels or net.arms) or initial > 0
    return len(tested_bits) > 1 and initial.bit_count() <= 1 and is_marked


def _targets(equations: Equations, net: Net, following: Expr, code: int) -> list[int] | None:
    branches = branches_to_constants(
        equations.settled({net.name: Const(code)})(following), Facts(), MOST_BRANCHES
    )
    return (
        None
        if branches is None
        else [bounds(branch.value)[0] for branch in branches if care_of(branch.value)]
    )


def _explored(equations: Equations, net: Net, following: Expr, roots: Iterable[int]) -> list[int] | None:
    codes = list(dict.fromkeys(roots))
    for code in codes:
        targets = _targets(equations, net, following, code)
        if targets is None or len(codes) > MOST_STATES:
            return None
        codes += [target for target in dict.fromkeys(targets) if target not in codes]
    return codes


def _machine(
    equations: Equations, net: Net, start: Start, return_registers: Mapping[str, Start], is_forced: bool
) -> Found | None:
    if start.on_reset is not OnReset.LOAD or not isinstance(start.value, Const) or net.value is None:
        return None
    next_wires: set[str] = set()
    following, initial = opened_value(equations, net.value, next_wires), start.value.value
    # A next state that a latch holds is drawn as staying. The latch is refused later.
    held = {equations.nets[name].ref for name in next_wires}
    following = along_choices(following, lambda value: net.ref if value in held else value)
    informed = replace(net)
    for name in sorted(next_wires):
        if equations.nets[name].width == net.width:
            informed.learn_from(equations.nets[name])
    if not (is_forced or _looks_like_state(equations, informed, following, initial)):
        return None
    plain, following = following, _with_returns(equations, informed, following, return_registers)
    roots = [initial] if start.power_on is None else [initial, start.power_on]
    codes = _explored(equations, net, following, roots)
    is_decoded = any(isinstance(node, Compare) and node.left == net.ref for node in nodes_of([following]))
    if codes is None or not (
        is_forced
        or net.width == 1
        or is_decoded
        or informed.is_selector
        or informed.is_enum
        or len(informed.labels) > 1
        or all(code.bit_count() <= 1 for code in codes)
    ):
        return None
    net.learn_from(informed)
    named = [*net.arms, *net.labels] if net.is_enum else list(net.arms)
    declared = [code for code in named if code >> net.width == 0]
    codes = _explored(equations, net, following, [*codes, *declared]) or codes
    found = Found(
        net, following, initial, codes, next_wires, has_returns=following != plain, power_on=start.power_on
    )
    _study_illegal_codes(equations, found, set(_explored(equations, net, following, [initial]) or ()))
    rank = {code: place.line for code, place in net.arms.items() if net.labels or net.bit_labels}
    found.codes.sort(key=lambda code: (code not in rank, rank.get(code, code)))
    return found if len(found.codes) > 1 else None


def _study_illegal_codes(equations: Equations, found: Found, reached: Collection[int]) -> None:
    """Finds where illegal codes lead, and whether the author meant that as protection.

    localparam IDLE = 6'b101001, RUN = 6'b010111;    // Codes far apart: protected
    default: state <= ERROR;                         // A trap of its own: protected
    default: state <= IDLE;                          // A habit, which synthesis drops
    """
    net, codes = found.net, found.codes
    flips = (code ^ 1 << bit for code in codes for bit in range(net.width))
    illegal = [code for code in dict.fromkeys(flips) if code not in codes][:SAMPLED_ILLEGAL_CODES]
    outcomes = [_targets(equations, net, found.next, code) for code in illegal]
    # An abort may come first, so the last branch is the one that the `default` wrote.
    ends = {targets[-1] if targets else None for targets in outcomes}
    # A lone illegal code that just stays where it is has not been sent anywhere.
    written = {leaf.value for leaf in leaves_of(found.next) if isinstance(leaf, Const)}
    ends = {end if end in codes or end in written else None for end in ends}
    if (
        len(ends) == 1
        and (end := ends.pop()) is not None
        and (more := _explored(equations, net, found.next, [end]))
    ):
        found.recovery, found.codes = end, list(dict.fromkeys([*codes, *more]))
    distance = min(((a ^ b).bit_count() for a, b in combinations(found.codes, 2)), default=0)
    is_one_hot = all(code.bit_count() == 1 for code in codes)
    is_apart = (
        distance >= PROTECTIVE_DISTANCE
        and not is_one_hot
        and (distance > PROTECTIVE_DISTANCE or len(codes) > 2)
    )
    recovery = found.recovery
    is_error = (
        recovery is not None
        and recovery != found.initial
        and (
            recovery not in reached
            or set(_targets(equations, net, found.next, recovery) or ()) == {recovery}
            or any(map(ERROR_WORD.fullmatch, words_of(found.name_of(recovery))))
        )
    )
    found.is_protected = is_apart or is_error or asks_for_safety(net)
    listed = [int(code, 2) for code in asked_codes(net)]
    if len(listed) > 2 and not all(code.bit_count() == 1 for code in listed):
        found.is_protected |= (
            min((a ^ b).bit_count() for a, b in combinations(listed, 2)) >= PROTECTIVE_DISTANCE
        )


def machines_without_start(equations: Equations, starts: Mapping[str, Start]) -> list[Found]:
    """Those that the module's reset does not set, as if they began in their initial or their lowest code."""
    found = []
    for net in equations.nets.values():
        if net.edges and starts[net.name].on_reset is not OnReset.LOAD:
            lowest = Const(min(net.arms or net.labels, default=0))
            assumed = Start(OnReset.LOAD, starts[net.name].value or lowest)
            found.append(_machine(equations, net, assumed, starts, False))
    return [machine for machine in found if machine and machine.net.width > 1]


def find_machines(
    equations: Equations, starts: Mapping[str, Start], wanted: Sequence[str], *, allows_returns: bool
) -> list[Found]:
    """With `wanted`, just those registers."""
    return_registers = starts if allows_returns else {}
    registers = [net for net in equations.nets.values() if net.edges]
    if not wanted:
        candidates = (
            _machine(equations, net, starts[net.name], return_registers, False) for net in registers
        )
        return [found for found in candidates if found]
    machines = {}
    for name in wanted:
        net = next((n for n in registers if name == n.name), None) or next(
            (n for n in registers if name == n.wire or name in n.aliases), None
        )
        if net is None:
            raise DesignError(
                f"{equations.name} has no register {name!r}{suggestion(name, (n.name for n in registers))}",
                equations.location,
            )
        if (found := _machine(equations, net, starts[net.name], return_registers, True)) is None:
            raise DesignError(
                f"{name!r} cannot be a machine: that needs a reset value, "
                f"and from 2 to {MOST_STATES} constant values",
                net.location,
            )
        machines[net.name] = found
    return list(machines.values())
