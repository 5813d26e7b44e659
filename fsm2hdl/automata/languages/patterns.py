"""Regular expressions as trees, with constructors that simplify as they build."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...model.ports import Ranges, merge_ranges


class Pattern(NamedTuple):
    """`kind` is `codes` (one symbol), `sequence`, `union` or `repeat` (`most` is None if unbounded).

    `size` counts the symbols as written.
    """

    kind: str
    parts: tuple[Pattern, ...] = ()
    codes: Ranges = ()
    least: int = 0
    most: int | None = None
    size: int = 0


NOTHING = Pattern("codes")
EMPTY_WORD = Pattern("sequence")


def one_of(codes: Iterable[tuple[int, int]]) -> Pattern:
    ranges = merge_ranges(codes)
    return Pattern("codes", codes=ranges, size=1) if ranges else NOTHING


def _joined(kind: str, parts: list[Pattern]) -> Pattern:
    return parts[0] if len(parts) == 1 else Pattern(kind, tuple(parts), size=sum(part.size for part in parts))


def _factors(pattern: Pattern) -> tuple[Pattern, ...]:
    return pattern.parts if pattern.kind == "sequence" else (pattern,)


def _counted(pattern: Pattern) -> tuple[Pattern, int, int | None]:
    return (pattern.parts[0], pattern.least, pattern.most) if pattern.kind == "repeat" else (pattern, 1, 1)


def repeat(part: Pattern, least: int, most: int | None) -> Pattern:
    if part == EMPTY_WORD or most == 0 or (part == NOTHING and least == 0):
        return EMPTY_WORD
    if part == NOTHING or (least, most) == (1, 1):
        return part
    inner, inner_least, inner_most = _counted(part)
    if inner is not part and least <= 1 and inner_least <= 1 and None in (most, inner_most):
        return repeat(inner, least * inner_least, None)
    return Pattern("repeat", (part,), least=least, most=most, size=part.size)


def sequence(parts: Iterable[Pattern]) -> Pattern:
    factors: list[Pattern] = []
    for factor in (factor for part in parts for factor in _factors(part)):
        if factor == NOTHING:
            return NOTHING
        base, least, most = _counted(factor)
        body = list(_factors(base))
        if most is None and len(body) > 1 and factors[-len(body) :] == body:  # ab(ab)* is (ab)+
            factors[-len(body) :] = [repeat(base, least + 1, None)]
        elif factors and (last := _counted(factors[-1]))[0] == base and None in (most, last[2]):
            factors[-1] = repeat(base, least + last[1], None)
        else:
            factors.append(factor)
    return _joined("sequence", factors)


def union(parts: Iterable[Pattern]) -> Pattern:
    codes: list[tuple[int, int]] = []
    options, optional = {}, False
    pending = list(parts)[::-1]
    while pending:
        part = pending.pop()
        if part.kind == "union":
            pending += reversed(part.parts)
        elif part.kind == "repeat" and (part.least, part.most) == (0, 1):
            pending += [EMPTY_WORD, part.parts[0]]
        elif part.kind == "codes":
            codes += part.codes
        elif part == EMPTY_WORD:
            optional = True
        else:
            options[part] = True
    kept = [one_of(codes), *options] if codes else list(options)
    whole = _joined("union", kept) if kept else NOTHING
    return repeat(whole, 0, 1) if optional else whole


def factored_union(first: Pattern, second: Pattern) -> Pattern:
    """The union, with a common start and end written once."""
    a, b = list(_factors(first)), list(_factors(second))
    head, tail = [], []
    while a and b and a[0] == b[0]:
        head.append(a.pop(0))
        b.pop(0)
    while a and b and a[-1] == b[-1]:
        tail.append(a.pop())
        b.pop()
    return sequence([*head, union([sequence(a), sequence(b)]), *reversed(tail)])
