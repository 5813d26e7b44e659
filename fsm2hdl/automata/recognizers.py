"""A table, an NFA or a list of patterns as a recognizer, from which `lookback.py` starts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..model.bits import set_bits
from ..model.builders import all_of, any_of
from ..model.chart import Controller
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import ACTIVE, STATE, Builtin, Compare, Const, Expr, Holds, Slice, Slot
from ..model.nfa import Nfa
from ..model.ports import Port, merge_ranges, subtract_ranges, widths
from ..model.reference import table_steps
from ..model.streams import Watch, Word
from .alphabet import letters_of
from .flatten import flatten
from .lookback import Recognizer
from .positions import closures

# The states times the letters that are listed, in the hope that a machine is definite.
MOST_CELLS = 40_000
LONGEST_NAME = 12
# Each round tells apart the prefixes of one more length.
MOST_ROUNDS = 100
# No timer of a machine that can be listed is wider, and no number of a state.
COUNT_BITS = 32


def recognizer_of(design: Design) -> Recognizer | None:
    """None if the states cannot be listed, or are too many."""
    body = design.body
    if isinstance(body, Controller) and isinstance(body.shape, Watch):
        return _of_patterns(design, body.shape)
    try:
        return _of_nfa(design, body) if isinstance(body, Nfa) else _of_table(design)
    except (LimitError, MemoryError):
        return None


def _widest_slot(design: Design) -> int:
    sizes = [COUNT_BITS]
    for _, leaf in design.leaves():
        sizes += [len(leaf.body.names)] if isinstance(leaf.body, Nfa) else widths(leaf.storage)
    return max(sizes)


def _has_values(values: Mapping[Slot, int], widest: int) -> Expr:
    """A slot with fewer bits reads as if it had zeros above them."""
    return all_of(Compare("==", Builtin(slot, widest), Const(value)) for slot, value in values.items())


def _of_table(design: Design) -> Recognizer | None:
    letters = letters_of(design)
    flat = flatten(design, MOST_CELLS // len(letters))
    names, cells = flat.design.table.names, table_steps(flat.design, [letter.sample for letter in letters])
    if len(names) * len(letters) > MOST_CELLS:
        return None
    bits = [(index, bit) for index, port in enumerate(design.outputs) for bit in range(port.width)]
    sources: list[dict[int, int]] = [{} for _ in letters]
    marks = [[0] * len(letters) for _ in bits]
    reached = [flat.design.table.initial]
    seen = set(reached)
    for state in reached:
        for letter, step in enumerate(cells(state)):
            for row, (index, bit) in zip(marks, bits):
                row[letter] |= (step.outputs[index] >> bit & 1) << state
            if step.state is None:
                continue
            target = step.state.leaves[0] - 1
            sources[letter][target] = sources[letter].get(target, 0) | 1 << state
            if target not in seen:
                seen.add(target)
                reached.append(target)
    widest = _widest_slot(design)
    meanings = [_has_values(flat.origin(state), widest) for state in range(len(names))]
    is_somewhere = any_of(meanings[state] for state in reached)
    guards, every = [letter.guard for letter in letters], sum(1 << state for state in reached)
    return Recognizer(guards, 1 << reached[0], sources, marks, [every], names, meanings, [is_somewhere])


def _of_nfa(design: Design, nfa: Nfa) -> Recognizer:
    letters, closure = letters_of(design), closures(nfa)
    accepting = sum(1 << state for state in nfa.accepting)
    relevant = accepting | sum(1 << state for state, moves in enumerate(nfa.moves) if moves)
    sources: list[dict[int, int]] = [{} for _ in letters]
    for own, (_, (code,)) in zip(sources, letters):
        for state, moves in enumerate(nfa.moves):
            for ranges, target in moves:
                if any(low <= code <= high for low, high in ranges):
                    for entered in set_bits(closure.get(target, 0) & relevant):
                        own[entered] = own.get(entered, 0) | 1 << state
    initial = closure[nfa.initial]
    lasting = [s for s in set_bits(initial) if all(own.get(s, 0) >> s & 1 for own in sources)]
    meanings = [Slice(Builtin(ACTIVE, len(nfa.names)), state, 1) for state in range(len(nfa.names))]
    guards, marks = [letter.guard for letter in letters], [[accepting] * len(letters)]
    certain, facts = [1 << state for state in lasting], [meanings[state] for state in lasting]
    found = Recognizer(guards, initial, sources, marks, certain, nfa.names, meanings, facts)
    return _with_twins_merged(found, list(set_bits(relevant)))


def _with_twins_merged(recognizer: Recognizer, atoms: Sequence[int]) -> Recognizer:
    """Atoms that twins lead to by the same letters always hold together, as the two `a` of `ab|ac` do."""
    entries: dict[int, list[tuple[int, int]]] = {atom: [] for atom in atoms}
    for letter, sources in enumerate(recognizer.sources):
        for atom, earlier in sources.items():
            entries[atom] += [(letter, source) for source in set_bits(earlier)]
    twin = {atom: recognizer.initial >> atom & 1 for atom in atoms}
    for _ in range(MOST_ROUNDS):
        first: dict[object, int] = {}
        refined = {}
        for atom in atoms:
            history = frozenset((letter, twin[source]) for letter, source in entries[atom])
            refined[atom] = first.setdefault((twin[atom], history), atom)
        if refined == twin:
            break
        twin = refined
    else:
        return recognizer

    def merged(members: int) -> int:
        return sum({1 << twin[atom] for atom in set_bits(members)})

    meanings = recognizer.meanings
    agreements = [Compare("==", meanings[atom], meanings[twin[atom]]) for atom in atoms if twin[atom] != atom]
    return recognizer._replace(
        sources=[{atom: merged(earlier) for atom, earlier in own.items()} for own in recognizer.sources],
        marks=[list(map(merged, row)) for row in recognizer.marks],
        certain=[merged(whole) for whole in recognizer.certain],
        facts=[*recognizer.facts, *agreements],
    )


def _of_patterns(design: Design, watch: Watch) -> Recognizer:
    """An atom is a prefix that the last symbols spell. A Moore output is one more."""
    (port,), words = design.inputs, [word for own in watch.patterns.values() for word in own]
    codes = sorted({code for word in words for code in word if code is not None})
    letters = [port.within(((code, code),)) for code in codes]
    if others := subtract_ranges(port.ranges, merge_ranges((code, code) for code in codes)):
        letters.append(port.among(others))
    numbers = {code: number for number, code in enumerate(codes)}
    prefixes = dict.fromkeys(word[:length] for word in words for length in range(len(word)))
    atoms = {prefix: number for number, prefix in enumerate(prefixes)}

    def ends_of(word: Word) -> Sequence[int]:
        return range(len(letters)) if word[-1] is None else [numbers[word[-1]]]

    sources: list[dict[int, int]] = [{atoms[()]: 1 << atoms[()]} for _ in letters]
    for prefix in filter(None, atoms):
        for letter in ends_of(prefix):
            sources[letter][atoms[prefix]] = 1 << atoms[prefix[:-1]]
    filled = Builtin(Slot(Holds.VALUE, watch.filled), len(watch.history).bit_length())
    history = [Builtin(Slot(Holds.VALUE, name), port.width) for name in watch.history]
    meanings = [_spelt_by(prefix, history, filled) for prefix in atoms]
    names, marks = [_name_of(port, prefix) for prefix in atoms], []
    for output in design.outputs:
        row = [0] * len(letters)
        for word in watch.patterns[output.name]:
            for letter in ends_of(word):
                row[letter] |= 1 << atoms[word[:-1]]
        if output.name in watch.found:
            for own, before in zip(sources, row):
                own[len(names)] = before
            row = [1 << len(names)] * len(letters)
            names.append(f"{output.name}_found")
            meanings.append(Builtin(Slot(Holds.VALUE, watch.found[output.name]), 1))
        marks.append(row)
    is_watching = Compare("==", Builtin(STATE, 1), Const(0))
    root, is_counted = 1 << atoms[()], Compare("<=", filled, Const(len(history)))
    return Recognizer(letters, root, sources, marks, [root], names, meanings, [is_counted, is_watching])


def _spelt_by(prefix: Word, history: Sequence[Expr], filled: Expr) -> Expr:
    symbols = [(stage, code) for stage, code in zip(history, reversed(prefix)) if code is not None]
    is_enough = Compare(">=", filled, Const(len(prefix)))
    return all_of([is_enough, *(Compare("==", stage, Const(code)) for stage, code in symbols)])


def _name_of(port: Port, prefix: Word) -> str:
    letters = []
    for code in prefix[: LONGEST_NAME + 1]:
        if code is None:
            letters.append("x")
        elif port.is_bytes:
            letters.append(chr(code) if chr(code).isalnum() and code < 128 else f"x{code:02x}")
        else:
            letters.append(port.show(code))
    return f"seen_{''.join(letters) if len(prefix) <= LONGEST_NAME else len(prefix)}"
