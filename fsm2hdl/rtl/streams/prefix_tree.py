"""A small machine as a parallel prefix circuit (Ladner and Fischer, JACM 1980).

What a symbol does is a *map*: a vector with the next state for each present one. Two maps compose into one,
in any grouping, so the state after n lanes takes a tree of log n levels.

The lanes are cut into blocks of about one LUT's worth of input. Sklansky's tree gives the state between any
two blocks. Inside a block, the lanes follow each other.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...model.expr import Const, Expr, Mux
from ...model.ports import Clocking, widths
from ..lower.builder import Builder
from ..lower.design import Hardware
from ..lower.header import SOURCE_LINES
from ..lower.sizing import bits_of
from ..tree import Assign, Module, Signal, Submodule
from .frame import Frame
from .step import Step
from .stepped import Stepped

LUT_INPUTS = 4


def lanes_per_block(frame: Frame) -> int:
    bits = sum(widths(port for port in frame.plain.inputs if port.name not in frame.lanes.narrow))
    return max(1, LUT_INPUTS // max(1, bits))


def _entry(table: Expr, state: Expr, first: int = 0, bit: int | None = None) -> Expr:
    """The map's next state for this one. Only the entries that begin at `first` are left to choose from."""
    if bit is None:
        bit = state.width - 1
    if bit < 0:
        return bits_of(table, first * state.width, state.width)
    upper, lower = (_entry(table, state, start, bit - 1) for start in (first + (1 << bit), first))
    return Mux(bits_of(state, bit, 1), upper, lower, state.width)


class _Tree:
    def __init__(self, frame: Frame, step: Step) -> None:
        self.frame, self.step, self.stepped = frame, step, Stepped(frame, step)
        self.map_width = step.width << step.width
        self._map_module, self._composer = self._mapper(), self._composition()
        self._maps: dict[tuple[int, int], Expr] = {}

    def _finished(self, builder: Builder, hint: str, remark: str) -> Module:
        header = [*self.step.module.header[:SOURCE_LINES], remark]
        return self.frame.library.named(builder.finish()._replace(header=header), hint)

    def _mapper(self) -> Module:
        step, table = self.step, Signal(self.step.following, self.map_width)
        inputs = [signal for signal in step.module.inputs if signal.name != step.now]
        builder = Builder("", step.module.clocking, inputs, [table])
        for code in range(1 << step.width):
            links: dict[str, Expr] = {pin.name: pin.ref for pin in step.module.pins}
            links[step.now] = Const(code, step.width)
            for signal in step.module.outputs:
                if signal.name == step.following:
                    links[signal.name] = bits_of(table.ref, code * step.width, step.width)
                else:
                    links[signal.name] = builder.signal(f"{signal.name}_from_{code}", signal.width).ref
            builder.logic.append(Submodule(builder.name(f"u_from_{code}"), self.stepped.module, links, {}))
        return self._finished(builder, "map", "A symbol's map: the next state from each state, 0 lowest.")

    def _composition(self) -> Module:
        first, second, both = (Signal(name, self.map_width) for name in ("first", "second", "both"))
        builder, width = Builder("", Clocking("", None), [first, second], [both]), self.step.width
        for code in range(1 << width):
            between = bits_of(first.ref, code * width, width)
            builder.logic.append(Assign(bits_of(both.ref, code * width, width), _entry(second.ref, between)))
        return self._finished(builder, "compose", "The map of `first`, and then `second`.")

    def map_of(self, start: int, end: int, unit: int) -> Expr:
        """Of the lanes from `start` up to `end`. It is cut at a multiple of `unit` lanes where it can be."""
        if (start, end) in self._maps:
            return self._maps[start, end]
        frame, name = self.frame, f"map_{start}" if end == start + 1 else f"map_{start}_to_{end - 1}"
        if end == start + 1:
            module = self._map_module
            links = {port.name: frame.lane_of(port, start) for port in frame.plain.inputs}
        else:
            middle = start + _first_part(end - start, unit if end - start > unit else 1)
            module = self._composer
            links = {"first": self.map_of(start, middle, unit), "second": self.map_of(middle, end, unit)}
        self._maps[start, end] = links[module.outputs[0].name] = frame.builder.signal(
            name, self.map_width
        ).ref
        frame.instance(name, module, links)
        return self._maps[start, end]

    def states_between(self, ends: Sequence[int], unit: int) -> dict[int, Expr]:
        """The state after so many lanes, for each of the `ends` of the blocks."""
        states = {0: self.stepped.now}
        for number, end in enumerate(ends, 1):
            # With the register as element 0 of the tree, this many blocks lie in the lower half.
            earlier = (1 << number.bit_length() - 1) - 1
            start = earlier * unit
            table = self.map_of(start, end, unit)
            states[end] = self.stepped.state_wire(end)
            self.frame.builder.logic.append(Assign(states[end], _entry(table, states[start])))
        return states


def _first_part(lanes: int, unit: int) -> int:
    """The largest power of two, in units, that leaves something over."""
    units = -(-lanes // unit)
    return unit << (units - 1).bit_length() - 1


def prefix_tree(frame: Frame, step: Step, why: str) -> Hardware:
    tree, unit = _Tree(frame, step), lanes_per_block(frame)
    ends = [*range(unit, frame.count, unit), frame.count]
    states = tree.stepped.add_lanes(tree.states_between(ends, unit))
    return tree.stepped.closed(states, "tree", f"a prefix tree of the transition functions{why}")
