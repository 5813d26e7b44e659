"""What the source's comments say: its licence, and what each state is for."""

from __future__ import annotations

import re
import textwrap

from ..model.errors import Location, Source

COMMENT = re.compile(r"(?://|--)+(.*)|/\*+(.*?)\*/")
HEADER = re.compile(
    r"(?:\s*(?:(?://|--)[^\n]*|/\*.*?\*/|`(?:timescale|default_nettype|resetall)[^\n]*))+", re.DOTALL
)
LEGAL = re.compile(
    r"licen[cs]e|copyright|\(c\)|©|spdx|warrant|permission|redistribut|rights reserved|lizenz|urheberrecht"
    r"|版权|版權|许可|許可|著作権|ライセンス|저작권|라이선스|лицензи|авторск|права защищены",
    re.IGNORECASE,
)
# Two letters in a row, or one of a script in which a single character is a word.
WORD = re.compile(r"[^\W\d_]{2}|[\u3040-\u9fff\uac00-\ud7a3]")
PRAGMA = re.compile(r"\s*(?:synopsys|synthesis|verilator|pragma|coverage|exclusion-tag)\b")
MOST_COMMENT_LINES = 4


def _bare(line: str) -> str:
    """A line of a comment without its frame."""
    return re.sub(
        r"^\s*(?:/\*+|\*+/|\*+|/{2,}|-{2,})[ \t]?|\s*(?:\*+/|/{2,}|\*{2,})?\s*$", "", line
    ).expandtabs(2)


def licence_of(source: Source) -> str:
    """The comment at the top of a file, from its first legal paragraph to its last."""
    header = HEADER.match(source.text)
    lines = [
        _bare(line) for line in (header[0] if header else "").split("\n") if not line.lstrip().startswith("`")
    ]
    text = "\n".join(line if re.search(r"\w", line) else "" for line in lines)
    paragraphs = [paragraph for paragraph in re.split(r"\n{2,}", text.strip("\n")) if paragraph]
    legal = [number for number, paragraph in enumerate(paragraphs) if LEGAL.search(paragraph)]
    return textwrap.dedent("\n\n".join(paragraphs[legal[0] : legal[-1] + 1])).strip() if legal else ""


def _remark(text: str) -> str:
    found = COMMENT.search(text)
    words = (found[1] or found[2] or "").strip(" \t/*-=") if found else ""
    return "" if PRAGMA.match(words) or not WORD.search(words) else " ".join(words.split())


def _above(place: Location) -> str:
    lines = []
    for number in range(place.line - 1, max(0, place.line - 1 - MOST_COMMENT_LINES), -1):
        if not COMMENT.match(line := place.source.line(number).strip()):
            break
        lines.append(_remark(line))
    return " ".join(filter(None, reversed(lines)))


def state_comment(declared: Location | None, arm: Location | None) -> str:
    """The comment beside the state's name, or else beside or above its case label."""
    if declared and declared != arm:
        code = COMMENT.split(declared.source.line(declared.line))[0]
        if code.strip().rstrip(",").count(",") == 0 and (
            beside := _remark(declared.source.line(declared.line))
        ):
            return beside
    return (_above(arm) or _remark(arm.source.line(arm.line))) if arm else ""
