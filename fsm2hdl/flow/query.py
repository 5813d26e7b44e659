"""`query`: questions about paths and about the language."""

from __future__ import annotations

from collections.abc import Sequence

from ..automata.languages import questions
from ..model.design import Design
from ..model.stepping import Values
from ..report.tables import printable, spelled, word_text
from .answer import Answer


def _word(design: Design, key: str, word: Sequence[Values] | None, found: str, missing: str) -> Answer:
    if word is None:
        return Answer({key: None}, missing)
    symbols = spelled(design.inputs, word)
    return Answer({key: symbols}, f"{found}: {word_text(symbols)}")


def ask_path(design: Design, source: str, target: str) -> Answer:
    word = questions.state_path(design, source, target)
    return _word(design, "path", word, "shortest input", "no input leads there")._replace(
        status=int(word is None)
    )


def ask_empty(design: Design) -> Answer:
    word = questions.shortest_word(design)
    facts, text, _ = _word(
        design, "shortest_word", word, "not empty; a shortest word", "the language is empty"
    )
    return Answer({**facts, "empty": word is None}, text)


def ask_finite(design: Design) -> Answer:
    finite = questions.is_finite(design)
    return Answer({"finite": finite}, f"the language is {'finite' if finite else 'infinite'}")


def ask_inside(design: Design, other: Design, name: str) -> Answer:
    word = questions.word_outside(design, other)
    facts, text, _ = _word(
        design, "word_outside", word, "not inside; a shortest word outside", f"inside {name}"
    )
    return Answer({**facts, "inside": word is None}, text, int(word is not None))


def ask_pump(design: Design, word: Sequence[Values]) -> Answer:
    found = questions.pump(design, word)
    parts = {key: spelled(design.inputs, getattr(found, key)) for key in ("prefix", "loop", "suffix")}
    lines = [f"{key}: {word_text(part)}" for key, part in parts.items()]
    return Answer(
        {"pump": parts}, "\n".join([*lines, f"the loop starts and ends in {printable(found.state)}"])
    )
