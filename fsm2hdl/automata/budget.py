"""How long a search may go on: by the clock, by counted work, or to the end."""

from __future__ import annotations

from time import monotonic


class Exhausted(Exception):
    """The budget ran out; the caller keeps its best result so far."""


class Budget:
    """`effort` counts solver conflicts, or work of like cost, so a run bounded by it is reproducible."""

    def __init__(self, *, seconds: float | None = None, effort: int | None = None) -> None:
        self._deadline = None if seconds is None else monotonic() + seconds
        self._left = float("inf") if effort is None else effort

    def spend(self, effort: float) -> None:
        self._left -= effort
        if self._left < 0 or (self._deadline is not None and monotonic() > self._deadline):
            raise Exhausted
