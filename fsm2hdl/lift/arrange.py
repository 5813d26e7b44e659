"""Lays the signals that a machine decides beside its states and transitions.

A signal's term is first cut down to each state. The next state then gives that state's transitions, and
the facts on the way to each one cut the term down further. The state gets the value that leaves the least
to be said on its transitions, and the commonest of those values becomes the signal's default.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..model.builders import negation
from ..model.evaluate import bounds
from ..model.expr import FALSE, TRUE, UNSPECIFIED, And, Compare, Const, Expr, Mux, care_of, terms_of
from .decisions import Branch, Facts, branches_to_constants, first_test
from .indexed import insertion_of
from .machines import MOST_BRANCHES, Found
from .nets import Equations, Net
from .terms import are_same, both, length, reads

# A state gains at most so many transitions that only assign.
MOST_SPLITS = 6
# In words: the cost of naming a signal, of a transition that is not needed otherwise, and of taking back
# what the state assigned.
NAMING, NEW_TRANSITION, UNDOING = 2, 4, 3


class Row(NamedTuple):
    """A state or a transition, with the value that it gives each signal and the one that this overrides."""

    guard: Expr
    target: int | None
    values: dict[str, tuple[Expr, Expr]]


def outer_branches(equations: Equations, found: Found) -> tuple[list[Branch], Branch]:
    """The transitions that every state has, and what is left of the next state without them."""
    outer, rest = [], Branch((), Facts(), found.next)
    while isinstance(rest.value, Mux) and (test := _outer_test(equations, found.net, rest.value)):
        first, rest = rest.split(test)
        outer.append(first)
    return outer, rest


def _outer_test(equations: Equations, state: Net, value: Mux) -> Expr | None:
    """A condition under which every state does the same. It may leave some states out.

    if (abort && state != IDLE) state <= IDLE;
    else case (state) ...
    """
    terms = terms_of(value.condition, And)
    own = [term for term in terms if state.name in equations.cone(reads(term), through_registers=False)]
    if len(own) == len(terms) or not all(isinstance(term, Compare) and term.op == "!=" for term in own):
        return None
    if isinstance(value.then, Const) or value.then == state.ref:
        return value.condition
    is_plain = isinstance(value.otherwise, Const) or value.otherwise == state.ref
    return negation(value.condition) if is_plain and not own else None


class Arrangement:
    """`everywhere` are the transitions of every state. `own` and `moves` are by state code."""

    def __init__(self, equations: Equations, found: Found) -> None:
        self.equations, self.found, self.register = equations, found, found.net.name
        self.in_state = {code: equations.settled({self.register: Const(code)}) for code in found.codes}
        # The register cannot hold this code, so it matches no label, just as an X does.
        self._in_no_state = equations.settled({self.register: Const(1 << found.net.width)})
        self._outer, rest = outer_branches(equations, found)
        self._rest = rest
        self._ways = {
            code: branches_to_constants(settled(rest.value), rest.facts, MOST_BRANCHES) or []
            for code, settled in self.in_state.items()
        }
        self.defaults: dict[str, Expr] = {}
        self.everywhere: list[Row] = []
        self.own: dict[int, Row] = {}
        self.moves: dict[int, list[Row]] = {}

    def cost(self, net: Net) -> int:
        """The words that the signal would take if the machine assigned it."""
        values = Counter(self._cut(net, code) for code in self.found.codes)
        (usual, _), *others = values.most_common()
        return length(usual) + sum((length(value) + 1) * count for value, count in others)

    def _cut(self, net: Net, code: int) -> Expr:
        return self._rest.facts(self.in_state[code](self._rest.facts(net.value or FALSE)))

    def arrange(self, nets: Sequence[Net], moore: Collection[str]) -> None:
        """The signals in `moore` are never assigned by a transition."""
        self.defaults = {net.name: self._default(net) for net in nets}
        self.everywhere = [
            Row(b.guard, b.value.value if isinstance(b.value, Const) else None, {}) for b in self._outer
        ]
        fixed: dict[str, dict[int, Expr]] = {}
        for net in nets:
            results = [branch.facts(net.value or FALSE) for branch in self._outer]
            follows_state = any(self.register in reads(result) for result in results)
            if net.name in moore or (follows_state and not net.edges):
                fixed[net.name] = {
                    code: self._under_outer(net, code, net.name in moore) for code in self.found.codes
                }
            else:
                for row, result in zip(self.everywhere, results):
                    row.values[net.name] = result, UNSPECIFIED
        for code in self.found.codes:
            self._arrange_state(code, nets, {name: values[code] for name, values in fixed.items()}, moore)
        for row in self.everywhere:
            for name, (value, _) in list(row.values.items()):
                if are_same(value, self.defaults[name]) and not any(
                    name in own.values for own in self.own.values()
                ):
                    del row.values[name]

    def _under_outer(self, net: Net, code: int, is_moore: bool) -> Expr:
        """A value for the state that is right whichever outer transition fires."""
        whole = self.in_state[code](net.value or FALSE)
        results = {self.in_state[code](branch.facts(net.value or FALSE)) for branch in self._outer}
        return results.pop() if len(results) == 1 and not is_moore else whole

    def value_in_no_state(self, net: Net) -> Expr | None:
        """What a process gives the signal in a simulator while the state is still X, if that is a value."""
        if not net.is_procedural or net.edges or self.found.power_on is not None:
            return None
        if len(self.found.codes) == 1 << self.found.net.width:  # Its equation ends with the last state.
            return net.unmatched
        value = self._rest.facts(self._in_no_state(self._rest.facts(net.value or FALSE)))
        return value if care_of(value) == -1 else None

    def _default(self, net: Net) -> Expr:
        """The author's own, if there is one. Otherwise the commonest value."""
        if own := self.value_in_no_state(net):
            return _bare(own)
        votes = Counter(_bare(ways[-1].facts(self._cut(net, code))) for code, ways in self._ways.items())
        if net.edges:
            votes[net.ref] += 1
        return max(
            votes, key=lambda value: (votes[value], value == net.ref, are_same(value, FALSE), -length(value))
        )

    def _branches(self, code: int, values: Mapping[str, Expr]) -> list[Branch]:
        """The transitions: one for each next state, and more where registers are loaded while staying.

        WAIT: if (done) state <= IDLE;
              else if (tick) count <= count + 1;    // A transition without `to`
        """
        whole = self._ways[code]
        pending, done, splits = list(whole), list[Branch](), 0
        varying = [
            v for v in values.values() if len(whole) == 1 or len({branch.facts(v) for branch in whole}) > 1
        ]
        while pending:
            branch = pending.pop(0)
            tests = Counter(filter(None, (first_test(branch.facts(value)) for value in varying)))
            if tests and self._target(code, branch) is None and splits < MOST_SPLITS:
                ((test, count),) = tests.most_common(1)
                if count == tests.total() or count > 1:
                    pending[:0], splits = branch.split(test), splits + 1
                    continue
            done.append(branch)
        return done

    def _target(self, code: int, branch: Branch) -> int | None:
        target = bounds(branch.value)[0]
        return None if target == code or not care_of(branch.value) else target

    def _arrange_state(
        self, code: int, nets: Sequence[Net], fixed: Mapping[str, Expr], moore: Collection[str]
    ) -> None:
        cuts = {net.name: self._cut(net, code) for net in nets}
        loads = {net.name: cuts[net.name] for net in nets if net.edges and net.name not in fixed}
        branches = self._branches(
            code, {name: cut for name, cut in loads.items() if cut != self.defaults[name]}
        )
        own, rows = Row(TRUE, None, {}), [Row(b.guard, self._target(code, b), {}) for b in branches]
        for name, cut in cuts.items():
            wanted, default = [branch.facts(cut) for branch in branches], self.defaults[name]
            options = [fixed[name]] if name in fixed else [default, *reversed(wanted), cut]
            if name not in fixed and name not in loads and isinstance(cut, Const):
                options.insert(0, cut)  # On a tie, an output that follows the state alone is the state's.
            base, changes = _cheapest(options, default, branches, wanted, rows)
            if not are_same(base, default):
                own.values[name] = base, default
            if name not in moore:
                for position in changes:
                    rows[position].values[name] = wanted[position], base
        self.own[code], self.moves[code] = own, _without_idle(rows)


def _bare(value: Expr) -> Expr:
    """Equal constants count as one, whatever their names."""
    return (
        Const(value.value, care=value.care, style=value.style)
        if isinstance(value, Const) and value.value <= 1
        else value
    )


def _words(value: Expr) -> int:
    """Of an assignment."""
    if found := insertion_of(value):
        return NAMING + length(found.low) + length(found.value)
    return NAMING + length(value)


def _cheapest(
    options: Sequence[Expr],
    default: Expr,
    branches: Sequence[Branch],
    wanted: Sequence[Expr],
    rows: Sequence[Row],
) -> tuple[Expr, list[int]]:
    """The best value for a state, and the transitions that must then give another."""
    choices: list[tuple[int, int, Expr, list[int]]] = []
    for base in dict.fromkeys(options):
        changes = [n for n, branch in enumerate(branches) if not are_same(branch.facts(base), wanted[n])]
        cost = sum(_words(wanted[n]) for n in changes) + (0 if are_same(base, default) else _words(base))
        cost += UNDOING * sum(are_same(wanted[n], default) for n in changes)
        if len(rows) - 1 in changes and rows[-1].target is None and not rows[-1].values:
            cost += NEW_TRANSITION
        choices.append((cost, len(choices), base, changes))
    return min(choices)[2:]


def _without_idle(rows: list[Row]) -> list[Row]:
    """A transition that does nothing is only needed to keep later ones from firing."""

    def is_idle(row: Row) -> bool:
        return row.target is None and not row.values

    kept: list[Row] = []
    for row in reversed(rows):
        if (
            kept
            and row[1:] == kept[0][1:]
            and (kept[0].guard == TRUE or set(terms_of(kept[0].guard, And)) <= set(terms_of(row.guard, And)))
        ):
            continue
        if not is_idle(row):
            kept.insert(0, row)
        elif all(both([row.guard, later.guard]) == FALSE for later in kept):
            continue
        elif len(kept) == 1:
            given = terms_of(kept[0].guard, And)
            rest = both(term for term in terms_of(row.guard, And) if term not in given)
            kept[0] = kept[0]._replace(guard=both([kept[0].guard, negation(rest)]))
        else:
            kept.insert(0, row)
    return kept
