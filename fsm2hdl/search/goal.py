"""What a search is asked for."""

from __future__ import annotations

from typing import NamedTuple

GOALS = ("area", "speed")


class Goal(NamedTuple):
    """Equal goals give equal results, on any machine and with any executor."""

    aim: str
    target: str = "ice40"
    effort: float = 1
    seed: int = 0
