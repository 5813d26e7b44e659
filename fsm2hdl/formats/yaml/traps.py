"""Text that is valid and keeps its documented meaning, but that its author probably meant otherwise."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...model.errors import Problem, Source

TRAPS = (
    (
        r'"[^"\n]*\\x[89a-fA-F]\w',
        "inside double quotes YAML makes this a character, which is two bytes in UTF-8; "
        "for one byte, use single quotes",
    ),
    (
        r"(?<=[:\[,] )[“‘][^\n“‘]*[”’](?= *(?:[,}\]#]|$))",
        "curly quotes do not quote, so they are part of this value; use straight ones",
    ),
    (
        r"""\bregex:\s*(?:\{\s*pattern:\s*)?["']?(?![^\n]*(?:syntax|[|\[\\?]))[\w()* ]*[\w)*] *\+ *[\w(]""",
        "'+' means one or more here; if it means 'or', write regex: {pattern: ..., syntax: textbook}",
    ),
    (
        r"""(["'])\*\1(?=:\s+\{?\s*transitions\b)""",
        "'*' is only the name of a state here; "
        "transitions for every state go in the design's own 'transitions'",
    ),
)
PROSE = re.compile(r"\s*(#|(- )?(description|license|name):)")


def trap_warnings(source: Source) -> Iterator[Problem]:
    if not any(sign in source.text for sign in ("\\x", "“", "‘", "*", "+")):
        return
    for pattern, message in TRAPS:
        if match := next(
            (m for m in re.finditer(pattern, source.text, re.MULTILINE) if not _is_prose(m)), None
        ):
            start = source.text.rfind("\n", 0, match.start()) + 1
            yield Problem(
                message, source.at(source.text.count("\n", 0, start) + 1, match.start() - start + 1)
            )


def _is_prose(match: re.Match[str]) -> bool:
    before = match.string[match.string.rfind("\n", 0, match.start()) + 1 : match.start()]
    return bool(PROSE.match(before)) or " #" in before
