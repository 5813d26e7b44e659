"""Warnings that suggest a file does not say what its author meant. A build shows them too."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ...logic.space import make_space
from ...model.chart import ROOT, Chart
from ...model.design import Design
from ...model.errors import Location, Problem
from ...model.examples import failed_examples
from ...model.expr import Binary, Const, Expr, Invert, care_of, keys_read, operands, walk
from ...model.nfa import Nfa
from ..positions import useful_states

# A guard on at most this many bits is tried on every value.
MOST_TRIED_BITS = 12
OUTPUT_IS_CONSTANT = "output {!r} is always {}"


def misreading_warnings(design: Design) -> Iterator[Problem]:
    if isinstance(design.body, Nfa):
        yield from design.body.notes
    for rule in (
        _case_twins,
        _states_without_a_way_in,
        _guard_warnings,
        _constant_outputs_as_written,
        _binary_symbols,
        _paused_outputs,
        _names_like_arrays,
        _synchronized_buses,
    ):
        yield from rule(design)


def _named_states(design: Design) -> Iterator[list[tuple[str, Location | None]]]:
    if isinstance(design.body, Nfa):
        yield list(zip(design.body.names, design.body.locations))
    for chart in written_charts(design):
        yield [(state.name, state.location) for state in chart.states]


def written_charts(design: Design) -> list[Chart]:
    """Those whose states stand in a file, and are few enough to look at one by one."""
    return [chart for chart in design.charts if not chart.dense_rows and chart.states[1].location]


def _case_twins(design: Design) -> Iterator[Problem]:
    for states in _named_states(design):
        first: dict[str, str] = {}
        for name, location in states:
            if location and (twin := first.setdefault(name.lower(), name)) != name:
                yield Problem(f"states {twin!r} and {name!r} differ only in case", location)


def _states_without_a_way_in(design: Design) -> Iterator[Problem]:
    """A slip in a table's first column makes such a state, and a build drops it with its row."""
    if not design.is_flat or not written_charts(design):
        return
    states = design.charts[0].states
    targets = {
        move.target for index, state in enumerate(states) for move in state.moves if move.target != index
    }
    targets.add(states[ROOT].initial)
    safe = design.safety and design.safety.state
    for index in states[ROOT].children:
        if index not in targets and states[index].name != safe:
            yield Problem(f"state {states[index].name!r} is unreachable", states[index].location)


def _guards(design: Design) -> dict[Expr, Location]:
    states = (state for chart in design.charts if not chart.tabular for state in chart.states)
    return {move.guard: move.location for state in states for move in state.moves if move.location}


def _is_sum_of_bits(expr: Expr) -> bool:
    return (
        isinstance(expr, Binary)
        and expr.op == "+"
        and all(e.width == 1 or _is_sum_of_bits(e) for e in operands(expr))
    )


def _guard_warnings(design: Design) -> Iterator[Problem]:
    for guard, location in _guards(design).items():
        bitwise = (
            node
            for node in walk(guard)
            if isinstance(node, Invert) or (isinstance(node, Binary) and node.op in "&^")
        )
        has_sum = any(_is_sum_of_bits(operand) for node in bitwise for operand in operands(node))
        advice = "'+' is a sum here, and 1 + 1 is 2; for the textbook's plus, write 'or'"
        signals = keys_read([guard])
        if (
            signals
            and sum(signals.values()) <= MOST_TRIED_BITS
            and (space := make_space(signals)).truth(guard) == space.true
        ):
            yield Problem(f"this guard is always true{f': {advice}' if has_sum else ''}", location)
        elif has_sum:
            yield Problem(advice, location)


def _constant_outputs_as_written(design: Design) -> Iterator[Problem]:
    """Those that nothing gives a second value. `check` also finds those that only dead states change."""
    body = design.body
    if isinstance(body, Nfa) and body.initial not in useful_states(body):
        yield Problem("output 'accept' is always 0: the language is empty", design.location)
    if not design.is_flat or not written_charts(design):
        return
    chart, arcs = design.charts[0], set[tuple[int, int]]()
    for leaf in chart.leaves:
        count = len(chart.states[leaf].moves)
        arcs.update((leaf, number) for number in range(count))
        if not (chart.tabular and count):
            arcs.add((leaf, count))
    yield from constant_outputs(design, arcs)


def constant_outputs(design: Design, arcs: Iterable[tuple[int, int]]) -> Iterator[Problem]:
    """The outputs of a flat design that have one value on all these transitions, staying included."""
    cases = []
    for index, number in arcs:
        state = design.charts[0].states[index]
        fired = [action for move in state.moves[number : number + 1] for action in move.actions]
        cases.append({action.name: action.value for action in (*state.actions, *fired)})
    for port in design.outputs:
        values = {assigns.get(port.name, port.default) for assigns in cases}
        if port.hold:
            values = {assigns[port.name] for assigns in cases if port.name in assigns}
        if port.registered:
            values.add(Const(port.reset_value))
        found = {value.value if isinstance(value, Const) else None for value in values if care_of(value)}
        if not found:
            yield Problem(f"output {port.name!r} is never given a value", port.location or design.location)
        elif len(found) == 1 and (value := found.pop()) is not None:
            yield Problem(
                OUTPUT_IS_CONSTANT.format(port.name, port.show(value)), port.location or design.location
            )


def _binary_symbols(design: Design) -> Iterator[Problem]:
    for port in (*design.inputs, *design.outputs):
        names = [name for name, _ in port.symbols]
        looks_binary = all(re.fullmatch("[01]{2,}", name) for name in names) and any(
            name[0] == "0" for name in names
        )
        if looks_binary and (largest := max(port.codes)) > 1:
            spelled = next(name for name, code in port.symbols if code == largest)
            yield Problem(
                f"the symbols of {port.name!r} are decimal, so {spelled} is the number {largest}; "
                f"for binary, write 0b{spelled}, or give the port the width {len(spelled)}",
                port.location or design.location,
            )


def _names_like_arrays(design: Design) -> Iterator[Problem]:
    for register in design.storage:
        if form := re.fullmatch(r"(\w+)\s*\[\s*(\w+)\s*\]", register.name):
            yield Problem(
                f"{register.name!r} is only the name of one register; an array is written as "
                f"{form[1]}: {{width: {register.width}, depth: {form[2]}}}",
                register.location,
            )


def _synchronized_buses(design: Design) -> Iterator[Problem]:
    for port in design.inputs:
        if port.synchronizer and port.width > 1:
            yield Problem(
                f"the bits of {port.name!r} are synchronized one by one, so those that change together can "
                "arrive in different cycles; that is safe only for unrelated bits or a Gray code",
                port.location,
            )


def _paused_outputs(design: Design) -> Iterator[Problem]:
    unchecked = tuple(item._replace(expected=item.unchecked) for item in design.examples if item.unchecked)
    for failure in failed_examples(design._replace(examples=unchecked)):
        yield failure._replace(
            message=f"{failure.message.partition(' fails ')[2]}. This output follows the inputs even while "
            f"{design.clocking.enable} is low, so such cycles are not checked; "
            "use it only together with the enable"
        )
