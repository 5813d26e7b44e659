"""Terms as a design file's author would write them: states by name, and without Verilog's widths."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace

from ..model.builders import negation
from ..model.chart import Define
from ..model.evaluate import bounds, fold, natural_width
from ..model.expr import (
    RESET,
    Binary,
    Builtin,
    Concat,
    Const,
    Expr,
    Invert,
    Mux,
    Not,
    Parity,
    Ref,
    Signed,
    care_of,
    in_state,
    operands,
    with_operands,
)
from ..model.ports import Port, Reset
from .machines import Found
from .nets import Equations
from .terms import (
    Rewriter,
    are_same,
    both,
    choice,
    either,
    is_flag,
    length,
    nodes_of,
    reads,
    rebuilt,
    remembered,
    replacing,
    sized,
    uncut,
)

# A longer part that is needed twice gets a name, and so does one that is nested deeper.
LONGEST_REPEATED, DEEPEST = 40, 20


class Wording:
    """`machines` has each machine by its name in the design. A test of the `unknown` registers stays one."""

    def __init__(
        self, equations: Equations, machines: Mapping[str, Found], reset: Reset | None, unknown: Set[str]
    ) -> None:
        self.equations, self._reset, self._unknown = equations, reset, unknown
        self._machines = {found.net.name: (name, found) for name, found in machines.items()}
        self._values = {
            register: [replacing({register: Const(code)}) for code in found.codes]
            for register, (_, found) in self._machines.items()
        }
        self._with_states = Rewriter(self._state_rule)
        self._plain = remembered(self._without_choices, None)
        self._named = remembered(self._with_names, None)
        self._repeated: set[Expr] = set()
        self._depths: dict[Expr, int] = {}
        self._owner = ""
        self.extras: list[Define] = []

    def _state_rule(self, term: Expr) -> Expr | None:
        if isinstance(term, Ref) and self._reset and term.name == self._reset.name:
            return Not(Builtin(RESET, 1)) if self._reset.active_low else Builtin(RESET, 1)
        if len(reads(term)) != 1 or (register := min(reads(term))) not in self._machines:
            return None
        machine, found = self._machines[register]
        states: dict[Expr, list[Expr]] = {}
        for code, with_code in zip(found.codes, self._values[register]):
            states.setdefault(with_code(term), []).append(in_state(machine, found.name_of(code)))
        *others, last = sorted(states, key=lambda value: (len(states[value]), -bounds(value)[1]))
        if not is_flag(term) and term != found.net.ref and len(others) > 2 and not isinstance(term, Mux):
            return None
        for value in reversed(others):
            last = choice(either(states[value]), value, last)
        return last

    def _without_choices(self, term: Expr) -> Expr:
        """A choice between single bits reads better as `and` and `or`."""
        old = operands(term)
        new = [self._plain(operand) for operand in old]
        if isinstance(term, Concat):
            return Concat(tuple(sized(part, was.width) for part, was in zip(new, old)))
        if isinstance(term, Const) or not all(map(operator.eq, old, new)):
            term = rebuilt(term, new)
        if not isinstance(term, Mux):
            return term
        test, then, otherwise = operands(term)
        if not (care_of(then) and care_of(otherwise)):
            return then if care_of(then) else otherwise
        if self._unknown & reads(test):
            return term
        if is_flag(term) and isinstance(then, Const):
            return either([test, otherwise]) if then.value else both([negation(test), otherwise])
        if is_flag(term) and isinstance(otherwise, Const):
            return either([negation(test), then]) if otherwise.value else both([test, then])
        if isinstance(otherwise, Mux) and are_same(then, otherwise.otherwise):
            return Mux(both([negation(test), otherwise.condition]), otherwise.then, then)
        if isinstance(then, Mux) and are_same(then.then, otherwise):
            return Mux(both([test, negation(then.condition)]), then.otherwise, otherwise)
        if isinstance(otherwise, Mux) and are_same(then, otherwise.then):
            return Mux(either([test, otherwise.condition]), then, otherwise.otherwise)
        return term

    def plain(self, term: Expr) -> Expr:
        return self._plain(self._with_states(term))

    def note_repeats(self, terms: Iterable[Expr]) -> None:
        terms = [self.plain(term) for term in terms]
        uses = Counter([*terms, *(operand for node in nodes_of(terms) for operand in operands(node))])
        self._repeated = {term for term, count in uses.items() if count > 1 and bounds(term)[0] >= 0}

    def _with_names(self, term: Expr) -> Expr:
        if not operands(term) or isinstance(term, Parity):
            return term
        inner = [self._named(operand) for operand in operands(term)]
        if isinstance(term, Concat | Signed | Invert):
            inner = [sized(new, old.width) for new, old in zip(inner, operands(term))]
        named = with_operands(term, inner)
        self._depths[named] = 1 + max(self._depths.get(operand, 0) for operand in inner)
        is_long = term in self._repeated and length(named) > LONGEST_REPEATED
        if not (is_long or self._depths[named] > DEEPEST) or bounds(named)[0] < 0:
            return named
        port = Port(self.equations.free_name(f"{self._owner}_part"), named.width or natural_width(named))
        self.extras.append(Define(port, _definite(named)))
        return port.signal

    def condition(self, term: Expr, owner: str) -> Expr:
        self._owner = owner
        return self._with_formulas(_definite(self._named(self.plain(term))))

    def _with_formulas(self, term: Expr) -> Expr:
        if not isinstance(term, Const):
            return with_operands(term, [self._with_formulas(operand) for operand in operands(term)])
        formula = self.equations.formulas.get(term.text)
        if formula is None or term.width or term.name or not are_same(fold(formula), term):
            return term
        return self._with_formulas(_definite(formula))

    def value(self, term: Expr, owner: str, width: int) -> Expr:
        """For an assignment, which cuts the value itself."""
        return _uncut_arms(self.condition(term, owner), width)


def _definite(term: Expr) -> Expr:
    """An X inside an expression is some value, such as 0."""
    if isinstance(term, Const):
        style = "h" if term.style == "b" and term.value > 0xFF else term.style
        # Equal constants share a node, so the spelling of a small one may be another's.
        return replace(term, care=-1, style="b" if term.width == 1 else style if term.value > 9 else "")
    return with_operands(term, [_definite(operand) for operand in operands(term)])


def _uncut_arms(term: Expr, width: int) -> Expr:
    if isinstance(term, Mux):
        return Mux(term.condition, _uncut_arms(term.then, width), _uncut_arms(term.otherwise, width))
    inner = uncut(term, width)
    is_indexed = isinstance(inner, Binary) and inner.op == ">>"
    return term if isinstance(inner, Ref | Const) or is_indexed else inner
