"""Pattern detectors: a table of matched prefixes while that is small, else a window and comparators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..automata.rewrite import unique_names
from ..model import limits
from ..model.expr import FALSE, TRUE, Const, Expr, Mux, Ref, all_of, binary, equals
from ..model.machine import Machine, Register, State, Table
from ..model.ports import Port, merge_ranges, subtract_ranges
from .delay import shift_register

# Past either bound, the window is the smaller circuit.
MOST_STATES = 1024
MOST_WORK = 500_000

LONGEST_SPELLED = 16

Word = tuple[int, ...]


class Rules(NamedTuple):
    """Which matches are marked. `first` is 0 for no limit."""

    overlap: bool = True
    at_multiple_of: int = 1
    first: int = 0
    every: int = 1
    moore: bool = False

    def marks(self, earlier_matches: int) -> bool:
        return (earlier_matches + 1) % self.every == 0 and (not self.first or earlier_matches < self.first)

    def counted(self, matches: int) -> int:
        """The match count after one more, keeping only what `marks` needs."""
        return min(matches + 1, self.first) if self.first else (matches + 1) % self.every


def detector(port: Port, patterns: Mapping[str, Word], rules: Rules) -> Machine:
    """`patterns` maps each output's name to its word."""
    machine = _prefix_table(port, patterns, rules) or window_detector(port, patterns, rules)
    return machine._replace(samples=tuple(patterns.values()))


def _prefix_automaton(word: Word) -> tuple[list[dict[int, int]], int]:
    """Knuth, Morris and Pratt: the matched length after each symbol, and the length that a match leaves."""
    rows: list[dict[int, int]] = [{word[0]: 1}]
    fallback = 0
    for length, symbol in enumerate(word[1:], 1):
        rows.append({**rows[fallback], symbol: length + 1})
        fallback = rows[fallback].get(symbol, 0)
    return rows, fallback


def _prefix_table(port: Port, patterns: Mapping[str, Word], rules: Rules) -> Machine | None:
    words = list(patterns.values())
    used = sorted({code for word in words for code in word})
    letters = [(code, port.within(((code, code),))) for code in used]
    if others := subtract_ranges(port.ranges, merge_ranges((code, code) for code in used)):
        letters.append((others[0][0], port.among(others)))
    most_states = min(MOST_STATES, MOST_WORK // (len(letters) * len(words)))
    if max(map(len, words)) > most_states:
        return None
    automata = [_prefix_automaton(word) for word in words]
    quiet = (0,) * len(words)
    # A state: matched lengths, match counts, position modulo `at_multiple_of`, and a Moore output.
    states = [(quiet, quiet, 0, quiet)]
    number, effect_of = {states[0]: 0}, {quiet: 0}
    targets, effects = [], []
    for lengths, counts, position, shown in states:
        position = (position + 1) % rules.at_multiple_of
        for code, _ in letters:
            advanced = []
            for word, (rows, border), length, count in zip(words, automata, lengths, counts):
                length, mark = rows[length].get(code, 0), False
                if length == len(word):
                    length = border if rules.overlap or position else 0
                    if not position:
                        mark, count = rules.marks(count), rules.counted(count)
                advanced.append((length, count, int(mark)))
            new_lengths, new_counts, marks = zip(*advanced)
            following = new_lengths, new_counts, position, marks if rules.moore else quiet
            if following not in number:
                number[following] = len(states)
                states.append(following)
            targets.append(number[following])
            effects.append(effect_of.setdefault(shown if rules.moore else marks, len(effect_of)))
        if len(states) > most_states:
            return None
    names = unique_names([_state_name(port, words, rules, *state) for state in states])
    assignments = [{name: Const(mark) for name, mark in zip(patterns, marks)} for marks in effect_of]
    return Machine(Table(names, [guard for _, guard in letters], targets, effects, assignments), tabular=True)


def _state_name(
    port: Port, words: Sequence[Word], rules: Rules, lengths: Word, counts: Word, position: int, shown: Word
) -> str:
    prefix = max((word[:length] for word, length in zip(words, lengths)), key=len)
    symbols = [
        (chr(c) if chr(c).isalnum() and c < 128 else f"x{c:02x}") if port.is_bytes else port.show(c)
        for c in prefix
    ]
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


def window_detector(port: Port, patterns: Mapping[str, Word], rules: Rules) -> Machine:
    longest = max(map(len, patterns.values()))
    limits.REGISTER_BITS.check(longest * port.width)
    registers, assigns = shift_register(port, longest - 1, 0, [port.name, *patterns])
    window = [port.signal, *(Ref(stage.name, port.width) for stage in registers)]
    taken = {port.name, *patterns, *assigns}

    def register(name: str, width: int) -> Ref:
        while name in taken:
            name += "_"
        taken.add(name)
        registers.append(Register(name, width))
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
    for output, word in patterns.items():
        filled = shared if rules.overlap else counter(f"{output}_filled", len(word) - 1, wraps=False)
        enough = binary(">=", filled, Const(len(word) - 1)) if len(word) > 1 else TRUE
        symbols = zip(reversed(window[: len(word)]), word)
        match = all_of([aligned, enough, *(equals(stage, code, port.label(code)) for stage, code in symbols)])
        if not rules.overlap and isinstance(filled, Ref):
            assigns[filled.name] = Mux(match, FALSE, assigns[filled.name])
        turn = is_top(counter(f"{output}_turn", rules.every - 1, wraps=True, step=match), rules.every - 1)
        count = counter(f"{output}_count", rules.first, wraps=False, step=match)
        assigns[output] = all_of(
            [match, turn, binary("!=", count, Const(rules.first)) if rules.first else TRUE]
        )
        if rules.moore:
            found = register(f"{output}_found", 1)
            assigns[found.name], assigns[output] = assigns[output], found
    return Machine([State("watch", assigns)], registers=tuple(registers))
