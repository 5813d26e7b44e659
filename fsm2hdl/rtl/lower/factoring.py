"""Writes a term that neighbouring branches share only once, and so too what they all do.

if (t && a) begin x; y; end            if (t) begin
else if (t) begin x; z; end     ->       x;
                                         if (a) y; else z;
                                       end
"""

from collections.abc import Sequence

from ...model.builders import bit_junction
from ...model.expr import And, Expr, terms_of
from ..tree import Assign, If, Statement, base, statements
from .states import first_match

Branch = tuple[Expr, Sequence[Statement]]


def factored(body: Sequence[Statement]) -> list[Statement]:
    """For the statements that `first_match` gives."""
    match body:
        case [If(branches, otherwise, False)]:
            return [If(_grouped(list(branches)), otherwise)]
    return list(body)


def _grouped(branches: list[Branch]) -> list[Branch]:
    grouped: list[Branch] = []
    for test, body in branches:
        shared, narrower = terms_of(test, And), list[Branch]()
        while grouped and set(shared) < set(terms_of(grouped[-1][0], And)):
            earlier, own = grouped.pop()
            rest = [term for term in terms_of(earlier, And) if term not in shared]
            narrower.insert(0, (bit_junction(And, rest), own))
        grouped.append((test, _with_common_first(narrower, body) if narrower else body))
    return grouped


def _with_common_first(branches: Sequence[Branch], otherwise: Sequence[Statement]) -> list[Statement]:
    bodies = [*(body for _, body in branches), otherwise]
    common = [item for item in otherwise if all(_is_alone_in(item, body) for body in bodies)]
    *own, last = ([item for item in body if item not in common] for body in bodies)
    if not all(own[:-1]):  # A branch that others follow cannot be empty.
        return [If(branches, otherwise)]
    return [*common, *first_match(zip((test for test, _ in branches), own), last, [])]


def _is_alone_in(item: Statement, body: Sequence[Statement]) -> bool:
    """Whether it is the body's only assignment to its signal, so that its place does not matter."""
    if not isinstance(item, Assign) or item not in body:
        return False
    assigns = (other for other in statements(body) if isinstance(other, Assign))
    return sum(base(other.target) == base(item.target) for other in assigns) == 1
