"""A tree of `?:` as a list of guards, of which the first that holds wins."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..model.builders import negation
from ..model.expr import FALSE, TRUE, And, Compare, Concat, Const, Expr, Mux, Not, Or, terms_of
from .terms import Rewriter, both, comparison, fields_of, is_flag, reads


class Facts:
    """What is known on one path through a decision. Calling it simplifies a term by that."""

    def __init__(self, known: Mapping[Expr, Expr] = {}, denied: Sequence[frozenset[Expr]] = ()) -> None:
        # Each set in `denied` has conditions that are not all true.
        self.known, self.denied = dict(known), list(denied)
        self._rewriter = Rewriter(self._rule)

    def __call__(self, term: Expr) -> Expr:
        return self._rewriter(term) if self.known else term

    def _rule(self, term: Expr) -> Expr | None:
        if term in self.known:
            return self.known[term]
        if isinstance(term, Compare) and isinstance(term.right, Const):
            for test, value in self.known.items():
                if (
                    value == TRUE
                    and isinstance(test, Compare)
                    and (test.op, test.left) == ("==", term.left)
                    and isinstance(test.right, Const)
                ):
                    return comparison(term.op, test.right, term.right)
        if isinstance(term, And):
            holding = {*term.terms, *(test for test, value in self.known.items() if value == TRUE)}
            return FALSE if any(group <= holding for group in self.denied) else None
        return None

    def given(self, test: Expr) -> Facts:
        facts = Facts(self.known, self.denied)
        facts._learn(test)
        return facts

    def _learn(self, test: Expr) -> None:
        if test in self.known:
            return
        self.known[test], self.known[negation(test)] = TRUE, FALSE
        if isinstance(test, Not):  # The negation of a negation need not be spelt as the term was.
            self.known[test.operand] = FALSE
        match test:
            case And(terms):
                implied = list(terms)
            case Not(Or(terms)):
                implied = [negation(term) for term in terms]
            case _:
                implied = []
                if isinstance(test, Not) and isinstance(test.operand, And):
                    self.denied.append(frozenset(test.operand.terms))
        for group in self.denied:
            if len(open_terms := [term for term in group if self.known.get(term) != TRUE]) == 1:
                implied.append(negation(open_terms[0]))
        for term in implied:
            self._learn(term)


class Branch(NamedTuple):
    tests: tuple[Expr, ...]
    facts: Facts
    value: Expr

    @property
    def guard(self) -> Expr:
        return both(self.tests)

    def split(self, test: Expr) -> list[Branch]:
        yes, no = self.facts.given(test), self.facts.given(negation(test))
        return [Branch((*self.tests, test), yes, yes(self.value)), Branch(self.tests, no, no(self.value))]


def first_test(term: Expr, *, in_flags: bool = False) -> Expr | None:
    """The condition that decides a value first. With `in_flags`, a computed bit counts as its own."""
    if isinstance(term, Mux):
        return term.condition
    if isinstance(term, Concat):
        return next(
            filter(None, (first_test(part, in_flags=in_flags) for part, _, _ in fields_of(term))), None
        )
    if not in_flags or not is_flag(term) or isinstance(term, Const):
        return None
    return term.terms[0] if isinstance(term, Or) else term


def branches_to_constants(term: Expr, facts: Facts, most: int) -> list[Branch] | None:
    """None if some path ends in anything but a constant, or there are more than `most` paths."""
    done, pending = [], [Branch((), facts, facts(term))]
    while pending:
        branch = pending.pop()
        if isinstance(branch.value, Const):
            done.append(branch)
        elif (test := first_test(branch.value, in_flags=True)) and len(done) + len(pending) < most:
            pending += reversed(branch.split(test))
        else:
            return None
    return done


def may_read(term: Expr, name: str, most: int = 256) -> bool:
    """False if no path through the choices ends in a signal, as in `a ? 1 : !a ? 2 : held`."""
    pending = [Branch((), Facts(), term)]
    for branch in pending:
        if name not in reads(branch.value):
            continue
        test = first_test(branch.value)
        if test is None or name in reads(test) or len(pending) > most:
            return True
        pending += branch.split(terms_of(test, And)[0])
    return False
