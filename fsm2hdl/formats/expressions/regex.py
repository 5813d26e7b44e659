"""Regular expressions as text, in the usual syntax and in the textbooks'."""

from __future__ import annotations

import re

from ...automata.languages.patterns import EMPTY_WORD, NOTHING, Pattern, one_of, repeat, sequence, union
from ...model import limits
from ...model.errors import DesignError, Location, Problem
from ...model.ports import Port, Ranges, merge_ranges, subtract_ranges

CLASSES = {"d": "09", "w": "09AZ__az", "s": "\t\r  "}
CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "f": "\f", "v": "\v", "a": "\a", "0": "\0"}
UNSUPPORTED = (
    (r"\\[1-9]|\\k<|\(\?P=", "back-references are"),
    (r"\(\?[=!]", "look-ahead is"),
    (r"\(\?<[=!]", "look-behind is"),
    (r"\(\?>", "atomic groups are"),
    (r"\(\?\(", "conditional groups are"),
    (r"\(\?[a-zA-OQ-Z#-]", "inline flags and comments are"),
    (r"\\[bB]", "word boundaries are"),
    (r"\\[pP]", "Unicode properties are"),
    (r"\\[AZz]|[$^]", "anchors inside a pattern are"),
    (r"\[\[:", "POSIX classes are"),
)
UNSUPPORTED_ANY = re.compile("|".join(f"({pattern})" for pattern, _ in UNSUPPORTED))
GROUP = re.compile(r"\((?:\?:|\?P?<\w+>)?")
COUNT = re.compile(r"\{\s*([0-9]{0,9})\s*(,?)\s*([0-9]{0,9})\s*\}")
NAMED_SYMBOL = re.compile(r"<((?:[^>\\]|\\.)+)>", re.DOTALL)


def parse_regex(
    text: str, port: Port, location: Location, *, textbook: bool = False, notes: list[Problem] | None = None
) -> Pattern:
    """The pattern matches the whole input since reset. `notes` gains any warnings."""
    parser = _Parser(text, port, location, textbook)
    pattern = parser.alternatives(0)
    if parser.peek():
        raise parser.error("this ')' has no '(' before it")
    if notes is not None:
        notes += parser.notes
    return pattern


class _Parser:
    def __init__(self, text: str, port: Port, location: Location, textbook: bool) -> None:
        self.text, self.port, self.location, self.textbook = text, port, location, textbook
        self.notes: list[Problem] = []
        self._closers = [")"]
        self.bars = "|+∪" if textbook else "|"
        self.skips_spaces = textbook or (not port.is_bytes and port.code_of(" ") is None)
        self.at = int(text.startswith("^") and not textbook)

    def error(self, message: str, at: int | None = None) -> DesignError:
        return DesignError(message, self.location.shifted(self.at if at is None else at))

    def peek(self) -> str:
        while self.skips_spaces and self.text[self.at : self.at + 1].isspace():
            self.at += 1
        if self.at == len(self.text) - 1 and self.text[self.at] == "$" and not self.textbook:
            self.at += 1
        return self.text[self.at : self.at + 1]

    def take(self, characters: str) -> bool:
        found = bool(self.peek()) and self.peek() in characters
        self.at += found
        return found

    def alternatives(self, depth: int) -> Pattern:
        limits.NESTING.check(depth, self.location.shifted(self.at))
        options = []
        while True:
            factors = []
            while self.peek() not in ("", *self._closers, *self.bars):
                factors.append(self.repeated(self.atom(depth)))
            if self.textbook and not factors:
                raise self.error("an alternative is missing here; write λ for the empty word")
            options.append(sequence(factors))
            if not self.take(self.bars):
                return union(options)

    def repeated(self, pattern: Pattern) -> Pattern:
        while (counts := self.counts()) is not None:
            pattern = repeat(pattern, *counts)
            if self.textbook and self.peek() in ("*", "?", ""):
                continue
            if self.peek() == "+" and not self.textbook:
                raise self.error("possessive quantifiers are not supported")
            self.take("?")  # A lazy quantifier matches the same words.
            if self.counts() is not None:
                raise self.error("a repetition is repeated; put the first one in parentheses", self.at - 1)
        return pattern

    def counts(self) -> tuple[int, int | None] | None:
        plus = "⁺" if self.textbook else "+"
        for mark, counts in (("*", (0, None)), ("?", (0, 1)), (plus, (1, None))):
            if self.take(mark):
                return counts
        if self.peek() != "{":
            return None
        match = COUNT.match(self.text, self.at)
        if not match or not (match[1] or match[2]) or (match[3] and not match[2]):
            raise self.error("expected a count such as {3}, {2,} or {2,5}; write \\{ for the character")
        least = int(match[1] or 0)
        most = int(match[3]) if match[3] else None if match[2] else least
        if most is not None and most < least:
            raise self.error(f"the counts in {match[0]} are in the wrong order")
        limits.REGEX_REPEAT.check(max(least, most or 0), self.location.shifted(self.at))
        self.at = match.end()
        return least, most

    def atom(self, depth: int) -> Pattern:
        start, char = self.at, self.peek()
        if (match := UNSUPPORTED_ANY.match(self.text, start)) and match.lastindex:
            raise self.error(f"{UNSUPPORTED[match.lastindex - 1][1]} not supported")
        if group := GROUP.match(self.text, start):
            self.at = group.end()
            inner = self.alternatives(depth + 1)
            if not self.take(")"):
                raise self.error("this '(' is never closed", start)
            return inner
        if char in "*+?{":
            raise self.error(f"{char!r} has nothing to repeat")
        if self.take("."):
            return one_of(self.port.ranges)
        if self.take("["):
            return self.bracketed(start, depth) if self.textbook else one_of(self.character_class(start))
        if self.textbook and self.take("λεϵΛ∅Ø"):
            return NOTHING if char in "∅Ø" else EMPTY_WORD
        if self.port.is_bytes and not char.isascii():
            self.at += 1
            return sequence(one_of([(byte, byte)]) for byte in char.encode("utf-8", "replace"))
        return one_of(self.item())

    def bracketed(self, start: int, depth: int) -> Pattern:
        """Textbooks group with square brackets. What can be read as a class of symbols is still one."""
        inside = self.at
        try:
            codes = self.character_class(start)
        except DesignError:
            self.at = inside
            self._closers.append("]")
            pattern = self.alternatives(depth + 1)
            self._closers.pop()
            if not self.take("]"):
                raise self.error("this '[' is never closed", start) from None
            return pattern
        listed = self.text[inside : self.at - 1].strip()
        if len(NAMED_SYMBOL.sub("s", listed)) > 1 and not re.search(r"^\^|.-.|\\", listed):
            message = f"[{listed}] is any one of these symbols; for a group, write ({listed})"
            self.notes.append(Problem(message, self.location.shifted(start)))
        return one_of(codes)

    def character_class(self, start: int) -> Ranges:
        negated = self.take("^")
        ranges: list[tuple[int, int]] = []
        first = self.at
        while self.at == first or not self.take("]"):
            if not self.peek():
                raise self.error("this '[' is never closed", start)
            begin, low = self.at, self.item()
            if self.text[self.at : self.at + 1] == "-" and self.text[self.at + 1 : self.at + 2] not in (
                "",
                "]",
            ):
                self.at += 1
                high = self.item()
                if any(len(end) != 1 or end[0][0] != end[0][1] for end in (low, high)) or low > high:
                    raise self.error(
                        f"{self.text[begin : self.at]} is not a range from one symbol up to another", begin
                    )
                low = ((low[0][0], high[0][0]),)
            ranges += low
        outside = subtract_ranges(self.port.ranges, merge_ranges(ranges))
        return outside if negated else subtract_ranges(self.port.ranges, outside)

    def item(self) -> Ranges:
        """One symbol, or the codes of an escape such as \\d."""
        start, char = self.at, self.text[self.at]
        self.at += 1
        if not self.port.is_bytes and (match := NAMED_SYMBOL.match(self.text, start)):
            self.at, char = match.end(), re.sub(r"\\(.)", r"\1", match[1], flags=re.DOTALL)
        elif char == "\\":
            char = self.text[self.at : self.at + 1]
            self.at += 1
            if char.lower() in CLASSES:
                return self.shorthand(char)
            if char == "x" and re.fullmatch("[0-9a-fA-F]{2}", digits := self.text[self.at : self.at + 2]):
                self.at += 2
                return self.checked(int(digits, 16), f"\\x{digits}", start)
            octal = char == "0" and self.text[self.at : self.at + 1].isdigit()
            if not char or octal or (char.isalnum() and char not in CONTROLS):
                raise self.error(f"unknown escape '\\{char}'; write \\xNN for a byte", start)
            char = CONTROLS.get(char, char)
        return self.checked(self.code(char), char, start)

    def code(self, symbol: str) -> int | None:
        if self.port.is_bytes:
            return ord(symbol) if symbol.isascii() else None
        if self.port.symbols:
            return self.port.code_of(symbol)
        return int(symbol) if re.fullmatch("[0-9]{1,400}", symbol) else None

    def checked(self, code: int | None, shown: str, at: int) -> Ranges:
        if code is None or not any(low <= code <= high for low, high in self.port.ranges):
            tip = "; it has a meaning only with syntax: textbook" if shown in "λε∅∪" else ""
            raise self.error(f"{shown!r} is not a symbol of {self.port.name!r}{tip}", at)
        return ((code, code),)

    def shorthand(self, letter: str) -> Ranges:
        ends = CLASSES[letter.lower()]
        chars = (chr(c) for low, high in zip(ends[::2], ends[1::2]) for c in range(ord(low), ord(high) + 1))
        inside = merge_ranges((code, code) for code in map(self.code, chars) if code is not None)
        outside = subtract_ranges(self.port.ranges, inside)
        return outside if letter.isupper() else subtract_ranges(self.port.ranges, outside)
