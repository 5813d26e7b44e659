"""What a search is asked for."""

from __future__ import annotations

from typing import NamedTuple

GOALS = ("area", "speed")


class Goal(NamedTuple):
    """Equal goals give equal results, on any machine and with any executor.

    A part of a larger design gets a search that grows with its size. Its `inner` outputs go only to logic of
    their own clock, so they need not come straight from flip-flops.
    """

    aim: str
    target: str = "ice40"
    effort: float = 1
    seed: int = 0
    is_part: bool = False
    inner: tuple[str, ...] = ()
