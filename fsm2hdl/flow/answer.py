"""What a command has found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Answer(NamedTuple):
    """`facts` are what `--json` prints, and `status` is the exit status."""

    facts: Mapping[str, Any]
    text: str
    status: int = 0


def combined(answers: Sequence[Answer]) -> Answer:
    return Answer(
        {key: value for answer in answers for key, value in answer.facts.items()},
        "\n".join(answer.text for answer in answers),
        max(answer.status for answer in answers),
    )
