"""Two-level logic for given state codes, with every don't-care used, as BLIF for ABC to map."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..logic.algebra import Function
from ..logic.cover import irredundant_cover
from ..logic.netlist import FIRST_INPUT, Gate, Netlist
from ..logic.truth_tables import WIRE, composed
from ..model.bits import mask
from .problem import Behaviour, columns_of

# A product term: (signal number, polarity) pairs.
Term = tuple[tuple[int, bool], ...]


def _per_state(behaviour: Behaviour, function: Function) -> list[Function]:
    """The function of the inputs in each state."""
    space, parts = behaviour.space, [function]
    for level in range(space.widths["state"]):
        parts = [half for part in parts for half in space.cofactors(part, level)]
    return parts[: len(behaviour.states)]


def _state_cubes(columns: Sequence[int], ones: int, zeros: int) -> list[Term]:
    """Terms over the state bits that cover the states `ones` and none of `zeros`."""
    literals = [
        ((bit, level), column if level else ~column)
        for bit, column in enumerate(columns)
        for level in (True, False)
    ]
    terms = []
    while ones:
        seed, covered, left, term = ones & -ones, ones, zeros, []
        while left:
            literal, states = max(
                (item for item in literals if item[1] & seed and left & ~item[1]),
                key=lambda item: (left & ~item[1]).bit_count() * (covered & item[1]).bit_count(),
            )
            term.append(literal)
            covered, left = covered & states, left & states
        terms.append(tuple(sorted(term)))
        ones &= ~covered
    return terms


def _terms(
    behaviour: Behaviour, columns: Sequence[int], ones: Function, zeros: Function
) -> list[tuple[Term, list[Term]]]:
    """Pairs of an input cube and the state terms under which it holds."""
    space, top = behaviour.space, len(behaviour.space.order) - 1
    on, off = _per_state(behaviour, ones), _per_state(behaviour, zeros)
    users: dict[Term, int] = {}
    for state, (lower, outside) in enumerate(zip(on, off)):
        for cube in irredundant_cover(space, lower, space.not_(outside)):
            users[cube] = users.get(cube, 0) | 1 << state
    pairs = []
    for cube, states in users.items():
        region = space.all(
            space.variables[level] if one else space.not_(space.variables[level]) for level, one in cube
        )
        forbidden = sum(1 << state for state, outside in enumerate(off) if outside & region != space.false)
        pairs.append(
            (tuple((top - level, one) for level, one in cube), _state_cubes(columns, states, forbidden))
        )
    return pairs


def blif_text(behaviour: Behaviour, codes: Sequence[int], width: int) -> str:
    inputs, columns = behaviour.problem.inputs, columns_of(codes, width)
    roots = [*map(behaviour.next_bit, columns), *behaviour.fixed]
    lines = [
        ".model logic",
        ".inputs " + " ".join(f"s{n}" for n in range(inputs + width)),
        ".outputs " + " ".join(f"r{n}" for n in range(len(roots))),
    ]
    for number, (ones, care) in enumerate(roots):
        covers = [
            [
                (*cube, *((inputs + bit, one) for bit, one in term))
                for cube, terms in _terms(behaviour, columns, *sides)
                for term in terms
            ]
            for sides in ((ones, care & ~ones), (care & ~ones, ones))
        ]
        level = int(sum(map(len, covers[0])) <= sum(map(len, covers[1])))
        terms = covers[1 - level]
        support = sorted({signal for term in terms for signal, _ in term})
        if not terms or () in terms:
            lines.append(f".names r{number}")
            if bool(terms) == level:
                lines.append("1")
            continue
        lines.append(f".names {' '.join(f's{signal}' for signal in support)} r{number}")
        lines += [
            "".join("-01"[dict(term).get(signal, -1) + 1] for signal in support) + f" {level}"
            for term in terms
        ]
    return "\n".join([*lines, ".end", ""])


def read_blif(text: str, sources: int, roots: int) -> Netlist:
    """ABC's mapped result, which has no flip-flops yet.

    Its inputs are the input bits and then the state bits. Its outputs are the next-state bits, the output
    bits and then the flip-flops' pins. Every group starts at its least significant bit.
    """
    gates: dict[str, tuple[list[str], list[list[str]]]] = {}
    for block in re.split(r"\n(?=\.)", text.replace("\\\n", " ")):
        head, *rows = (
            (line.split() for line in block.strip().split("\n") if not line.startswith("#"))
            if block.startswith(".names")
            else ([],)
        )
        if head:
            gates[head[-1]] = head[1:-1], rows
    number = {f"s{signal}": FIRST_INPUT + signal for signal in range(sources)}
    luts: list[Gate] = []

    def signal(name: str) -> int:
        if name not in number:
            names, rows = gates[name]
            cubes = [row[0] if names else "" for row in rows]
            table = sum(
                1 << row
                for row in range(1 << len(names))
                if any(all(c in ("-", str(row >> i & 1)) for i, c in enumerate(cube)) for cube in cubes)
            )
            table ^= mask(1 << len(names)) if rows and rows[0][-1] == "0" else 0
            luts.append(composed(Gate((-1,), WIRE), -1, Gate(tuple(map(signal, names)), table)))
            number[name] = FIRST_INPUT + sources + len(luts) - 1
        return number[name]

    drivers = [signal(f"r{root}") for root in range(roots)]
    return Netlist(sources, (), luts, drivers, clear_wins=False)
