"""The reference model of a wide design. It only steps the plain design once for each lane."""

from __future__ import annotations

from typing import NamedTuple

from .bits import mask
from .design import Design
from .expr import Slot
from .ports import OnReset
from .stepping import Arc, Model, ModelState, Step, Values
from .streams import Lanes


class WideState(NamedTuple):
    """`shown` has the value of each registered output, by position, and `known` its specified bits."""

    plain: ModelState
    shown: Values
    known: Values


def _with_lane(word: int, lane: int, width: int, value: int) -> int:
    return word & ~(mask(width) << lane * width) | value << lane * width


class LanesModel(Model):
    def __init__(self, design: Design, path: str, plain: Model, lanes: Lanes) -> None:
        super().__init__(design, path)
        self.plain, self.lanes = plain, lanes
        # Each lane answers for its own symbol.
        self._sparse = []
        ports = design.outputs
        self.initial = WideState(
            plain.initial,
            tuple(port.reset_value if port.registered else 0 for port in ports),
            tuple(mask(port.width) if port.registered and not port.starts_unknown else 0 for port in ports),
        )

    @property
    def at_power_on(self) -> ModelState:
        shown = []
        for port, after_reset in zip(self.design.outputs, self.initial.shown):
            shown.append(after_reset if port.power_on is None else port.power_on)
        return WideState(self.plain.at_power_on, tuple(shown), self.initial.known)

    def _symbols(self, inputs: Values, lane: int) -> Values:
        symbols = []
        for port, word in zip(self.plain.design.inputs, inputs):
            low = 0 if port.name in self.lanes.narrow else lane * port.width
            symbols.append(word >> low & mask(port.width))
        return tuple(symbols)

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        lanes, ports = self.lanes, self.plain.design.outputs
        length = min(inputs[-1], lanes.count) if lanes.length else lanes.count
        outputs, cares = list(state.shown), list(state.known)
        shown, known = list(state.shown), list(state.known)
        now, arcs = state.plain, list[Arc]()
        for lane in range(max(length, 1)):
            step, is_taken = self.plain.step(now, self._symbols(inputs, lane), reset), lane < length
            if is_taken:
                now = step.state
                arcs += step.arcs
            for index, port in enumerate(ports):
                is_narrow = port.name in lanes.narrow
                if is_narrow and lane:
                    continue
                if not port.registered and (is_taken or is_narrow):
                    outputs[index] |= step.outputs[index] << lane * port.width
                    cares[index] |= step.cares[index] << lane * port.width
                elif port.registered and is_taken and now is not None:
                    value, care = self.plain.stored_value(now, port.name)
                    shown[index] = _with_lane(shown[index], lane, port.width, value)
                    known[index] = _with_lane(known[index], lane, port.width, care)
        following = None if now is None else WideState(now, tuple(shown), tuple(known))
        return Step(tuple(outputs), tuple(cares), following, tuple(arcs))

    def after_reset(self, before: ModelState, stepped: ModelState) -> ModelState:
        shown, known = list(self.initial.shown), list(self.initial.known)
        for index, port in enumerate(self.design.outputs):
            if port.on_reset is not OnReset.LOAD:
                source = before if port.on_reset is OnReset.HOLD else stepped
                shown[index] = source.shown[index] if source else 0
                known[index] = source.known[index] if source else 0
        plain = self.plain.after_reset(before and before.plain, stepped and stepped.plain)
        return WideState(plain, tuple(shown), tuple(known))

    def signals(self, state: ModelState) -> dict[Slot, int]:
        return self.plain.signals(state.plain)

    def active(self, state: ModelState) -> list[tuple[str, int]]:
        return self.plain.active(state.plain)

    def _label(self, state: ModelState) -> str:
        return self.plain.label(state.plain)
