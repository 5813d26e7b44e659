"""Rough counts of logic cells for the circuits of a detector. A cell is a 4-input LUT and a flip-flop."""

from __future__ import annotations

from collections.abc import Sequence

from ...automata.lookback import ALWAYS, Lookback, Terms
from ...model.ports import widths
from .detectors import Letters
from .frame import Frame

# A LUT joins three more signals to one.
JOINED = 3
# Synthesis shares comparisons among lanes and patterns. This much of their logic is left.
UNSHARED = 0.8


def _selection_cells(frame: Frame, bits: int) -> float:
    return bits * frame.count * 0.7 if frame.lanes.length else 0


def window_cells(frame: Frame, lookback: Lookback, letters: Letters) -> float:
    assert lookback.depths is not None
    counts, literals = {ALWAYS: 1}, {ALWAYS: 0}

    def literals_in(terms: Terms) -> int:
        return sum(literals[own] + counts[own] * letters.bits_read(group) for own, group in terms.items())

    for number in sorted(range(len(lookback.sets)), key=lookback.depths.__getitem__):
        counts[number] = sum(counts[earlier] for earlier in lookback.arrivals[number])
        literals[number] = literals_in(lookback.arrivals[number])
    stored = lookback.depth * sum(widths(frame.plain.inputs))
    compared = frame.count * sum(map(literals_in, lookback.outputs))
    return stored + _selection_cells(frame, stored) + min(compared, 1 << 60) * UNSHARED / JOINED


def prefix_cells(frame: Frame, lookback: Lookback, letters: Letters) -> float:
    everything: Sequence[Terms] = [*lookback.arrivals, *lookback.outputs]
    groups = {group for terms in everything for group in terms.values()}
    decoders = sum((letters.bits_read(group) + 1) // JOINED for group in groups) * UNSHARED * frame.count

    def joins(terms: Terms) -> int:
        return sum((own != ALWAYS) + bool(letters.bits_read(group)) for own, group in terms.items()) - 1

    logic = frame.count * sum(map(joins, everything)) * UNSHARED / JOINED
    if frame.count == 1:
        logic = sum(max(1, -(-joins(terms) // JOINED)) for terms in everything)
    return decoders + max(logic, len(lookback.sets)) + _selection_cells(frame, len(lookback.sets))
