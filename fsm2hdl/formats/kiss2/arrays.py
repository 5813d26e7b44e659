"""Reads a very large KISS2 table straight into arrays."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...automata.minimize.arrays import Array, first_appearance, flat
from ...model import limits
from ...model.ports import Port, all_values, has_values
from ...model.table import DenseRows, Table

LONGEST_WORD = 32
MOST_INPUT_BITS = 12


class _Names(Sequence[str]):
    def __init__(self, words: Array) -> None:
        self.words = words

    def __len__(self) -> int:
        return len(self.words)

    def __getitem__(self, index: Any) -> Any:
        return self.words[index].decode()


def read_dense_rows(text: str, port: Port, output: Port, reset: str | None) -> Table | None:
    """For rows that give every state and input value exactly once. None sends any other file, and any
    mistake, to the general reader."""
    text = re.sub(r"\n\.(e|end)\s*$", "", text[-64:]).join((text[:-64], "\n"))
    if (
        not text.isascii()
        or any(mark in text for mark in "#*-")
        or max(port.width * 2, output.width) > 2 * MOST_INPUT_BITS
    ):
        return None
    data = np.frombuffer(f" {text}{' ' * LONGEST_WORD}".encode(), np.uint8)
    edges = np.flatnonzero(np.diff(data > 32)).astype(np.int32) + 1
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    if not len(starts) or len(starts) % 4 or lengths.max() > LONGEST_WORD:
        return None
    starts, lengths = starts.reshape(-1, 4), lengths.reshape(-1, 4)
    breaks = np.flatnonzero(data == 10)
    lines = np.searchsorted(breaks, starts[:, 0])
    if np.any(np.diff(lines) == 0) or np.any(breaks[lines] < starts[:, 3]):
        return None
    codes = _binary(data, starts[:, 0], lengths[:, 0], port.width)
    values = _binary(data, starts[:, 3], lengths[:, 3], output.width)
    if codes is None or values is None:
        return None
    words = _words(data, starts[:, 1:3].ravel(), lengths[:, 1:3].ravel())
    numbers, first = first_appearance(words.view(np.uint64) if words.itemsize == 8 else words)
    cells = numbers[::2].astype(np.int64) * port.size + codes
    names = words[first]
    initial = np.flatnonzero(names == reset.encode()) if reset else [0]
    if len(cells) != len(names) * port.size or np.bincount(cells).max() > 1 or not len(initial):
        return None
    limits.STATES.check(len(names), port.location)
    kinds, examples = first_appearance(values)
    targets, effects = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32)
    targets[cells], effects[cells] = numbers[1::2], kinds
    letters = [has_values([port], value) for value in all_values([port])]
    assignments = [{output.name: output.constant(int(value))} for value in values[examples]]
    return Table(
        DenseRows(_Names(names), letters, flat(targets), flat(effects), assignments),
        int(initial[0]),
        tabular=True,
    )


def _binary(data: Array, starts: Array, lengths: Array, width: int) -> Array | None:
    if np.any(lengths != width):
        return None
    values = np.zeros(len(starts), np.int32)
    for position in range(width):
        digits = data[starts + position] ^ np.uint8(ord("0"))
        if digits.max() > 1:
            return None
        values = values << 1 | digits
    return values


def _words(data: Array, starts: Array, lengths: Array) -> Array:
    size = max(8, int(lengths.max()))
    letters = np.lib.stride_tricks.sliding_window_view(data, size)[starts]
    letters *= np.arange(size, dtype=np.int32) < lengths[:, None]
    return letters.view(f"S{size}").ravel()
