"""Pattern detectors: a table of matched prefixes while that is small, else a window and comparators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..automata.rewrite import unique_names
from ..model import limits
from ..model.builders import all_of, any_of, binary, equals
from ..model.chart import Controller, controller_of
from ..model.expr import FALSE, TRUE, Const, Expr, Mux, Ref
from ..model.ports import Port, merge_ranges, subtract_ranges
from ..model.streams import Watch, Word
from ..model.table import DenseRows, Row, Table
from .delay import shift_register

# Past either bound, the window is the smaller circuit.
MOST_STATES = 1024
MOST_WORK = 500_000

LONGEST_SPELLED = 16

# Each output's name, with the words that it marks.
Patterns = Mapping[str, Sequence[Word]]


class Rules(NamedTuple):
    """Which matches are marked. `first` is 0 for no limit. `offset` matches pass before the first mark."""

    overlap: bool = True
    at_multiple_of: int = 1
    first: int = 0
    every: int = 1
    moore: bool = False
    offset: int | None = None

    @property
    def turn(self) -> int:
        return self.every - 1 if self.offset is None else self.offset

    def marks(self, earlier_matches: int) -> bool:
        return earlier_matches % self.every == self.turn and (not self.first or earlier_matches < self.first)

    def counted(self, matches: int) -> int:
        """The match count after one more, keeping only what `marks` needs."""
        return min(matches + 1, self.first) if self.first else (matches + 1) % self.every


def detector(port: Port, patterns: Patterns, rules: Rules) -> Controller:
    machine = _prefix_table(port, patterns, rules) or window_detector(port, patterns, rules)
    words = (word for words in patterns.values() for word in words)
    return machine._replace(
        samples=tuple(tuple(port.codes[0] if c is None else c for c in word) for word in words)
    )


class _Prefixes:
    """The words of one output, with a bit for each of their prefixes (Baeza-Yates and Gonnet's shift-and)."""

    def __init__(self, words: Sequence[Word]) -> None:
        self.starts = self.ends = low = 0
        self._fitting: dict[int | None, int] = {}
        self._places: list[tuple[int, Word]] = []
        for word in words:
            self._places.append((low, word))
            self.starts |= 1 << low
            for position, code in enumerate(word, low):
                self._fitting[code] = self._fitting.get(code, 0) | 1 << position
            low += len(word)
            self.ends |= 1 << low - 1

    def after(self, seen: int, code: int) -> int:
        return (seen << 1 | self.starts) & (self._fitting.get(code, 0) | self._fitting.get(None, 0))

    def longest(self, seen: int) -> Word:
        return max(
            (word[: (seen >> low & (1 << len(word)) - 1).bit_length()] for low, word in self._places), key=len
        )


def _prefix_table(port: Port, patterns: Patterns, rules: Rules) -> Controller | None:
    words = [word for own in patterns.values() for word in own]
    used = sorted({code for word in words for code in word if code is not None})
    letters = [(code, port.within(((code, code),))) for code in used]
    if others := subtract_ranges(port.ranges, merge_ranges((code, code) for code in used)):
        letters.append((others[0][0], port.among(others)))
    most_states = min(MOST_STATES, MOST_WORK // (len(letters) * len(words)))
    if max(map(len, words)) > most_states:
        return None
    matchers, quiet = list(map(_Prefixes, patterns.values())), (0,) * len(patterns)
    # A state: matched prefixes, match counts, position modulo `at_multiple_of`, and a Moore output.
    states = [(quiet, quiet, 0, quiet)]
    number, effect_of = {states[0]: 0}, {quiet: 0}
    targets, effects = [], []
    for prefixes, counts, position, shown in states:
        position = (position + 1) % rules.at_multiple_of
        for code, _ in letters:
            advanced = []
            for matcher, seen, count in zip(matchers, prefixes, counts):
                seen, mark = matcher.after(seen, code), False
                if seen & matcher.ends and not position:
                    seen, mark, count = seen if rules.overlap else 0, rules.marks(count), rules.counted(count)
                advanced.append((seen & ~matcher.ends, count, int(mark)))
            new_prefixes, new_counts, marks = zip(*advanced)
            following = new_prefixes, new_counts, position, marks if rules.moore else quiet
            if following not in number:
                number[following] = len(states)
                states.append(following)
            targets.append(number[following])
            effects.append(effect_of.setdefault(shown if rules.moore else marks, len(effect_of)))
        if len(states) > most_states:
            return None
    names = unique_names([_state_name(port, matchers, rules, *state) for state in states])
    assignments = [{name: Const(mark) for name, mark in zip(patterns, marks)} for marks in effect_of]
    rows = DenseRows(names, [guard for _, guard in letters], targets, effects, assignments)
    return controller_of(Table(rows, tabular=True))


def _spelled(port: Port, code: int | None) -> str:
    if code is None:
        return "x"
    if port.is_bytes:
        return chr(code) if chr(code).isalnum() and code < 128 else f"x{code:02x}"
    return port.show(code)


def _state_name(
    port: Port,
    matchers: Sequence[_Prefixes],
    rules: Rules,
    prefixes: Sequence[int],
    counts: Sequence[int],
    position: int,
    shown: Sequence[int],
) -> str:
    prefix = max((matcher.longest(seen) for matcher, seen in zip(matchers, prefixes)), key=len)
    symbols = [_spelled(port, code) for code in prefix]
    seen = "".join(symbols) if all(len(symbol) == 1 for symbol in symbols) else "_".join(symbols)
    if any(shown):
        name = "found"
    elif prefix:
        name = f"seen_{seen if len(seen) <= LONGEST_SPELLED else len(prefix)}"
    else:
        name = "start"
    if rules.at_multiple_of > 1:
        name += f"_at{position}"
    if any(counts):
        name += f"_n{sum(counts)}"
    return name


def window_detector(port: Port, patterns: Patterns, rules: Rules) -> Controller:
    longest = max(len(word) for words in patterns.values() for word in words)
    limits.REGISTER_BITS.check(longest * port.width)
    registers, assigns = shift_register(port, longest - 1, 0, [port.name, *patterns])
    window = [port.signal, *(Ref(stage.name, port.width) for stage in registers)]
    taken = {port.name, *patterns, *assigns}

    def register(name: str, width: int) -> Ref:
        while name in taken:
            name += "_"
        taken.add(name)
        registers.append(Port(name, width))
        return Ref(name, width)

    def counter(name: str, top: int, *, wraps: bool, step: Expr = TRUE) -> Expr:
        """A register that counts from 0 to `top`."""
        if not top:
            return FALSE
        value = register(name, top.bit_length())
        update = Mux(equals(value, top), FALSE if wraps else value, binary("+", value, TRUE))
        assigns[value.name] = update if step == TRUE else Mux(step, update, value)
        return value

    def is_top(value: Expr, top: int) -> Expr:
        return equals(value, top) if top else TRUE

    aligned = is_top(counter("position", rules.at_multiple_of - 1, wraps=True), rules.at_multiple_of - 1)
    shared = counter("filled", longest - 1, wraps=False) if rules.overlap else FALSE

    def ends(word: Word, filled: Expr) -> Expr:
        enough = binary(">=", filled, Const(len(word) - 1)) if len(word) > 1 else TRUE
        symbols = [
            (stage, code) for stage, code in zip(reversed(window[: len(word)]), word) if code is not None
        ]
        return all_of([aligned, enough, *(equals(stage, code, port.label(code)) for stage, code in symbols)])

    found_in: dict[str, str] = {}
    for output, words in patterns.items():
        filled = (
            shared if rules.overlap else counter(f"{output}_filled", max(map(len, words)) - 1, wraps=False)
        )
        match = any_of(ends(word, filled) for word in words)
        if not rules.overlap and isinstance(filled, Ref):
            assigns[filled.name] = Mux(match, FALSE, assigns[filled.name])
        turns = counter(f"{output}_turn", rules.every - 1, wraps=True, step=match)
        turn = equals(turns, rules.turn) if rules.every > 1 else TRUE
        count = counter(f"{output}_count", rules.first, wraps=False, step=match)
        assigns[output] = all_of(
            [match, turn, binary("!=", count, Const(rules.first)) if rules.first else TRUE]
        )
        if rules.moore:
            found = register(f"{output}_found", 1)
            assigns[found.name], assigns[output] = assigns[output], found
            found_in[output] = found.name
    body = controller_of(Table([Row("watch", assigns)]), registers)
    if rules._replace(moore=False, offset=None) != Rules() or not isinstance(shared, Ref):
        return body
    history = tuple(stage.name for stage in window[1:])
    words_of = {output: tuple(words) for output, words in patterns.items()}
    return body._replace(shape=Watch(words_of, history, shared.name, found_in))
