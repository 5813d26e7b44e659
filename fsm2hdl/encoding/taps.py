"""Outputs that are bits of the state register. Wired straight to their flip-flops, they cannot glitch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..model.expr import Const
from ..model.ports import Port
from .codes import Encoding, MooreValues


class Tap(NamedTuple):
    """One output bit: a bit of the state's code, perhaps inverted. Without a `bit`, it reads a constant 0."""

    bit: int | None
    is_inverted: bool = False


# Per output, its taps from the least significant bit up.
Taps = Mapping[str, Sequence[Tap]]


def taps_of(encoding: Encoding, moore: MooreValues, *, is_safe: bool) -> Taps:
    """An `output` encoding is made for its taps. An author's own codes have those that happen to fit."""
    if encoding.name == "output":
        return _low_bits(list(moore))
    # A test of one bit is a tap already, and in a safe machine one upset must not raise an output.
    if encoding.name != "custom" or encoding.width == 1 or is_safe:
        return {}
    found = {}
    for port, values in moore.items():
        tried = (fitting_tap(encoding.codes, encoding.width, values, bit) for bit in range(port.width))
        taps = [tap for tap in tried if tap]
        if len(taps) == port.width and any(tap.bit is not None for tap in taps):
            found[port.name] = taps
    return found


def _low_bits(ports: Sequence[Port]) -> Taps:
    found, low = {}, 0
    for port in reversed(ports):
        found[port.name] = [Tap(low + bit) for bit in range(port.width)]
        low += port.width
    return found


def fitting_tap(codes: Sequence[int], width: int, values: Sequence[Const], bit: int = 0) -> Tap | None:
    """A tap that gives this bit of each state's value, wherever it is specified."""
    wanted = [(code, value.value >> bit & 1) for code, value in zip(codes, values) if value.care >> bit & 1]
    for source in (None, *range(width)):
        differs = {level ^ (0 if source is None else code >> source & 1) for code, level in wanted}
        if len(differs) <= 1:
            return Tap(source, differs == {1})
    return None
