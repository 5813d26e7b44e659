"""A pattern as text, in the usual syntax or in the textbooks'."""

from __future__ import annotations

import re

from ...automata.languages.patterns import EMPTY_WORD, Pattern
from ...model import limits
from ...model.ports import Port, Ranges, subtract_ranges

# In the textbooks' syntax, these are no symbols.
EMPTY_SIGNS = "λεϵΛØ"


def regex_text(pattern: Pattern, port: Port, tightness: int = 0, *, textbook: bool = False) -> str:
    """`tightness` is 0 in a union, 1 in a sequence and 2 under a repetition."""
    text, own = (_textbook if textbook else _usual)(pattern, port)
    return f"({text})" if own < tightness or not text else text


def _usual(pattern: Pattern, port: Port) -> tuple[str, int]:
    if pattern.kind == "codes":
        return _codes_text(pattern.codes, port), 2
    if pattern.kind == "union":
        return "|".join(regex_text(part, port) for part in pattern.parts), 0
    if pattern.kind == "sequence":
        return "".join(regex_text(part, port, 1) for part in pattern.parts), 1
    least, most = pattern.least, pattern.most
    short = {(0, None): "*", (1, None): "+", (0, 1): "?", (least, least): f"{{{least}}}"}
    return regex_text(pattern.parts[0], port, 2) + short.get((least, most), f"{{{least},{most or ''}}}"), 1


def _textbook(pattern: Pattern, port: Port) -> tuple[str, int]:
    """Only union, sequence and star, so every other form is spelled out."""

    def text(part: Pattern, tightness: int) -> str:
        return regex_text(part, port, tightness, textbook=True)

    if pattern == EMPTY_WORD:
        return "λ", 2
    if pattern.kind == "codes":
        limits.LETTERS.check(sum(high - low + 1 for low, high in pattern.codes))
        symbols = [_symbol(code, port) for low, high in pattern.codes for code in range(low, high + 1)]
        return "+".join(symbols) or "∅", 0 if len(symbols) > 1 else 2
    if pattern.kind == "union":
        return "+".join(text(part, 0) for part in pattern.parts), 0
    if pattern.kind == "sequence":
        return "".join(text(part, 1) for part in pattern.parts), 1
    (part,), least, most = pattern.parts, pattern.least, pattern.most
    if (least, most) == (0, 1):
        return f"λ+{text(part, 0)}", 0
    rest = f"{text(part, 2)}*" if most is None else f"(λ+{text(part, 0)})" * (most - least)
    spelled = text(part, 1) * least + rest if least else rest
    limits.FILE_BYTES.check(len(spelled))
    return spelled, 1


def _symbol(code: int, port: Port) -> str:
    if port.is_bytes:
        return chr(code) if code < 128 and chr(code).isalnum() else f"\\x{code:02x}"
    name = port.label(code) or str(code)
    is_plain = len(name) == 1 and name.isalnum() and name not in EMPTY_SIGNS
    return name if is_plain else "<" + re.sub(r"([>\\])", r"\\\1", name) + ">"


def _codes_text(codes: Ranges, port: Port) -> str:
    def symbol(code: int) -> str:
        return _symbol(code, port)

    def listed(ranges: Ranges) -> str:
        return "".join(
            symbol(a) if a == b else symbol(a) + ("-" if b > a + 1 else "") + symbol(b) for a, b in ranges
        )

    if len(codes) == 1 and codes[0][0] == codes[0][1]:
        return symbol(codes[0][0])
    rest = subtract_ranges(port.ranges, codes)
    if not codes:
        return f"[^{listed(rest)}]"
    return min(f"[{listed(codes)}]", f"[^{listed(rest)}]", key=len) if rest else "."
