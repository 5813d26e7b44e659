"""Starting points for a flat machine: state codes, two-level logic, and ABC's mapping of it to LUTs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..automata.graph import NOWHERE
from ..encoding.codes import Encoding
from ..encoding.taps import fitting_tap
from ..logic.netlist import FIRST_INPUT, HIGH, INVERSE, LOW, Column, Flop, Gate, Netlist, Restart
from ..model.bits import bits_for, mask
from ..model.errors import ToolError
from ..model.expr import UNSPECIFIED, Const
from ..model.ports import Clocking
from ..synth.targets import TARGETS
from ..tools.process import scratch
from ..tools.yosys import abc
from .candidate import Candidate, Term, Wiring
from .covers import blif_text, read_blif
from .dense_codes import smooth_codes
from .goal import Goal
from .problem import Behaviour, Problem, columns_of

AREA_SCRIPT = "fx; strash; dc2; dc2; dch; if -K {size} -a; mfs2; strash; dch; if -K {size} -a; mfs2"
SPEED_SCRIPT = "strash; dc2; dch; if -g; strash; dch; if -g; strash; dch; if -K {size}; mfs2"
PLAIN_SCRIPT = "strash; if -K {size}"
CODE_STEPS_PER_STATE, MOST_CODE_WORK = 100, 40_000
# A machine of up to this many states gets several annealed codes to start from.
FEW_STATES, COPIES = 24, 2


class Table(NamedTuple):
    """A flat machine, with the number of its plan."""

    plan: int
    problem: Problem
    clocking: Clocking
    wiring: Wiring


class Recipe(NamedTuple):
    """`style` is `onehot`, `dense` (searched for `steps`) or, with `given`, that encoding's name."""

    table: Table
    style: str
    controls: tuple[str, ...] = ()
    seed: int = 0
    steps: int = 0
    given: Encoding | None = None


def recipes_for(tables: Sequence[Table], goal: Goal, given: Encoding | None) -> Iterator[Recipe]:
    for table in tables:
        count, is_first = len(table.problem.rows), table is tables[0]
        steps = round(goal.effort * min(CODE_STEPS_PER_STATE * count, MOST_CODE_WORK / count))
        # The flip-flops' own pins save LUTs, but they are slow to reach.
        options = [("clear",), ("step",), ("pause",)] if goal.aim == "area" and is_first else []
        usable = [controls for controls in options if Behaviour(table.problem, controls).controls]
        for number, controls in enumerate([(), *usable]):
            if given:
                yield Recipe(table, given.name, controls, given=given)
                continue
            yield Recipe(table, "onehot", controls)
            copies = COPIES if is_first and (not controls) and (count <= FEW_STATES) else 1
            for copy in range(copies):
                yield Recipe(table, "dense", controls, goal.seed + 10 * number + copy, steps)


def _codes(recipe: Recipe) -> tuple[list[int], int]:
    """With a bit for each output that a flip-flop must drive, and 0 for the initial state if that counts."""
    table = recipe.table
    codes, width = _styled_codes(recipe)
    for values in _registered_outputs(table).values():
        if fitting_tap(codes, width, values) is None:
            codes = [code | value.value << width for code, value in zip(codes, values)]
            width += 1
    if table.wiring.starts_at_zero and not recipe.given:
        codes = [code ^ codes[table.problem.initial] for code in codes]
    return codes, width


def _registered_outputs(table: Table) -> dict[int, list[Const]]:
    """For each such output bit of a netlist, its value in each state."""
    found, order = {}, _output_order(table.problem)
    for number in sorted(table.wiring.registered):
        bit, values = order[number], []
        for rows in table.problem.rows:
            levels = [row.value >> bit & 1 for row in rows if row.care >> bit & 1]
            values.append(Const(levels[0]) if levels else UNSPECIFIED)
        found[number] = values
    return found


def _styled_codes(recipe: Recipe) -> tuple[list[int], int]:
    problem = recipe.table.problem
    if recipe.given:
        return list(recipe.given.codes), recipe.given.width
    if recipe.style == "onehot":
        return [1 << state for state in range(len(problem.rows))], len(problem.rows)
    return smooth_codes(problem, recipe.steps, recipe.seed), bits_for(len(problem.rows))


def _mapped(covers: Sequence[str], script: str, size: int) -> list[str]:
    """One run of ABC maps them all. Its factoring crashes on a rare cover, which is then mapped plainly."""
    try:
        with scratch({f"in{n}.blif": cover for n, cover in enumerate(covers)}) as folder:
            abc(
                [
                    f"read_blif in{n}.blif; {script.format(size=size)}; write_blif out{n}.blif"
                    for n in range(len(covers))
                ],
                folder,
            )
            return [(folder / f"out{n}.blif").read_text() for n in range(len(covers))]
    except ToolError:
        if script == PLAIN_SCRIPT:
            raise
    retry = script if len(covers) > 1 else PLAIN_SCRIPT
    return [text for cover in covers for text in _mapped([cover], retry, size)]


def table_seeds(recipes: Sequence[Recipe], goal: Goal) -> list[Candidate]:
    prepared = [
        (recipe, Behaviour(recipe.table.problem, recipe.controls), *_codes(recipe)) for recipe in recipes
    ]
    script = AREA_SCRIPT if goal.aim == "area" else SPEED_SCRIPT
    mapped = _mapped([blif_text(*item[1:]) for item in prepared], script, TARGETS[goal.target].lut_inputs)
    seeds = []
    for (recipe, behaviour, codes, width), text in zip(prepared, mapped):
        table, label = recipe.table, " ".join([recipe.style, *recipe.controls])
        network = read_blif(text, table.problem.inputs + width, width + len(behaviour.fixed))
        netlist = _netlist(recipe, network, list(behaviour.controls), codes, TARGETS[goal.target].clear_wins)
        seeds.append(
            Candidate(label, table.plan, goal, netlist, table.wiring, [len(codes)], list(_terms(table)))
        )
    return seeds


def _pin_order(table: Table, bits: int) -> int:
    """A problem has its first port in the highest bits. A netlist has it just above reset and enable."""
    controls, moved = len(table.clocking.names) - 1, 0
    for width in reversed(table.wiring.widths[controls:]):
        moved, bits = moved << width | bits & mask(width), bits >> width
    return moved << controls


def _output_order(problem: Problem) -> list[int]:
    """For each output bit of a netlist, its number in the problem."""
    ends = [sum(problem.output_widths[n:]) for n in range(len(problem.output_widths))]
    return [end - width + bit for end, width in zip(ends, problem.output_widths) for bit in range(width)]


def _terms(table: Table) -> Iterator[Term]:
    order = _output_order(table.problem)
    for state, rows in enumerate(table.problem.rows):
        if table.clocking.enable:
            yield Term(state, 0, 1 << len(table.clocking.names) - 2, 1 << len(order))
        always = -table.problem.complete[state]
        for row in rows:
            cares = sum((row.care >> bit & 1) << place for place, bit in enumerate(order))
            cares |= (row.target != NOWHERE) << len(order)
            always &= cares
            for value, care in row.cubes:
                yield Term(state, _pin_order(table, value), _pin_order(table, care & ~value), cares)
        if always:
            yield Term(state, 0, 0, always)


def _netlist(
    recipe: Recipe, network: Netlist, controls: Sequence[str], codes: Sequence[int], clear_wins: bool
) -> Netlist:
    """Adds the flip-flops, and the logic that joins reset and enable with the machine's own controls."""
    table, problem, (_, reset, enable) = recipe.table, recipe.table.problem, recipe.table.clocking
    inputs, width = sum(table.wiring.widths), network.inputs - problem.inputs
    signals = [LOW, HIGH]
    signals += [FIRST_INPUT + _pin_order(table, 1 << bit).bit_length() - 1 for bit in range(problem.inputs)]
    signals += range(FIRST_INPUT + inputs, FIRST_INPUT + inputs + width + len(network.gates))
    gates = [Gate(tuple(signals[fanin] for fanin in lut.fanins), lut.table) for lut in network.gates]
    roots = [signals[root] for root in network.outputs]
    own = dict(zip(controls, roots[width + problem.outputs :]))

    def gate(function: int, *fanins: int) -> int:
        gates.append(Gate(fanins, function))
        return FIRST_INPUT + inputs + width + len(gates) - 1

    def both(a: int, b: int) -> int:
        return a if b == HIGH else b if a == HIGH else gate(0b1000, a, b)

    def either(a: int, b: int) -> int:
        return HIGH if HIGH in (a, b) else a if b == LOW else b if a == LOW else gate(0b1110, a, b)

    running, restart = FIRST_INPUT + bool(reset) if enable else HIGH, Restart.POWER_ON
    clear, data = both(own["clear"], running) if "clear" in own else LOW, roots[:width]
    if reset and reset.asynchronous:
        restart = Restart.ASYNCHRONOUS
    elif reset:
        restart, clear = (
            Restart.SYNCHRONOUS,
            either(clear, gate(0b01, FIRST_INPUT) if reset.active_low else FIRST_INPUT),
        )
    step = both(own.get("step", HIGH), running)
    if not clear_wins or restart == Restart.ASYNCHRONOUS:
        step = either(step, clear)
    flops, is_kept = [], recipe.given is not None
    for bit, ones in enumerate(columns_of(codes, width)):
        start, zeros = ones >> problem.initial & 1, ones ^ mask(len(codes))
        flop = Flop(
            data[bit], step, clear, start, start, restart, Column(ones), 0, ones, zeros, is_kept, is_kept
        )
        flop = flop._replace(power_on=start)
        if restart == Restart.ASYNCHRONOUS and clear != LOW:  # The reset has taken the pin.
            flop = flop._replace(data=gate(0b1110 if start else 0b0010, flop.data, clear), clear=LOW)
        flops.append(flop)
    outputs = [roots[width + bit] for bit in _output_order(problem)]
    for number, values in _registered_outputs(table).items():
        if tap := fitting_tap(codes, width, values):
            source = LOW if tap.bit is None else FIRST_INPUT + inputs + tap.bit
            outputs[number] = gate(INVERSE, source) if tap.is_inverted else source
    return Netlist(inputs, flops, gates, outputs, clear_wins)
