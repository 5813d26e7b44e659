"""Help texts."""

from __future__ import annotations


def examples(*lines: str) -> str:
    """The end of a help text. The first mark keeps click from rewrapping it."""
    return "\n  ".join(["\b\nExamples:", *lines])
