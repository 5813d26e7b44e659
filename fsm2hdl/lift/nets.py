"""A module as one expression for each of its signals."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.attributes import is_preserved
from ..model.chart import Parameter
from ..model.errors import DesignError, Location, Problem
from ..model.expr import Binary, Const, Expr, Ref
from ..model.expression_text import is_plain_name
from .terms import Rewriter, reads


def words_of(name: str) -> list[str]:
    """The words of `StError`, `ST_ERROR` or `rst_n`, in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


class Edge(NamedTuple):
    signal: Expr
    is_rising: bool
    location: Location


class VainTest(NamedTuple):
    """A comparison with a value that a signal is too narrow for. `names` are in the branch behind it."""

    text: str
    location: Location
    names: frozenset[str]


@dataclass
class Net:
    """A signal. `value` is what drives it or, if it has `edges`, what it loads at them.

    `wire` and `offset` say where the source keeps it. `labels` names its values and `bit_labels` its bits.
    `obstacle` is why it cannot be imported. Of two names for one signal, the one of lower `rank` stays.
    """

    name: str
    width: int
    location: Location
    wire: str
    rank: int
    role: str = ""
    value: Expr | None = None
    edges: Sequence[Edge] = ()
    initial: int | None = None
    obstacle: Problem | None = None
    driven_at: Location | None = None
    offset: int = 0
    is_enum: bool = False
    is_selector: bool = False
    is_procedural: bool = False
    # The constant that its `case` gives it when no label matches.
    unmatched: Const | None = None
    is_temporary: bool = False
    is_memory: bool = False
    # The bits that some statement assigns.
    driven: int = 0
    is_signed: bool = False
    labels: dict[int, str] = field(default_factory=dict)
    bit_labels: dict[int, str] = field(default_factory=dict)
    # Where each value is a case label, and where its name is declared.
    arms: dict[int, Location] = field(default_factory=dict)
    declared: dict[int, Location] = field(default_factory=dict)
    # The members of a structure, the most significant first.
    members: Sequence[Net] = ()
    aliases: set[str] = field(default_factory=set)
    # What the source tells synthesis about it.
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.width)

    @property
    def is_wire(self) -> bool:
        return self.value is not None and not self.edges

    def learn_from(self, other: Net) -> None:
        """Takes over what is known about the values of a signal that carries the same ones."""
        self.labels = (
            other.labels | self.labels if self.is_enum or not other.is_enum else self.labels | other.labels
        )
        self.bit_labels, self.arms = other.bit_labels | self.bit_labels, other.arms | self.arms
        self.declared, self.members = other.declared | self.declared, self.members or other.members
        self.is_enum, self.is_selector = self.is_enum or other.is_enum, self.is_selector or other.is_selector


# The ranks of names: a port, a signal of the top module, one further inside, and one that a tool made up.
PORT, OWN, INNER, MADE_UP = range(4)


@dataclass
class Equations:
    """`tests` says where each condition stands in the source. `formulas` has constants' texts as trees."""

    name: str
    location: Location
    nets: dict[str, Net] = field(default_factory=dict)
    ports: list[str] = field(default_factory=list)
    parameters: list[Parameter] = field(default_factory=list)
    tests: dict[Expr, list[Location]] = field(default_factory=dict)
    vain_tests: list[VainTest] = field(default_factory=list)
    # The path in the source of each signal that has one.
    paths: dict[str, str] = field(default_factory=dict)
    formulas: dict[str, Binary] = field(default_factory=dict)
    notes: list[Problem] = field(default_factory=list)
    obstacles: list[Problem] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)

    def free_name(self, hint: str) -> str:
        wanted = re.sub(r"\W+", "_", hint, flags=re.ASCII).rstrip("_")
        wanted = (
            wanted if is_plain_name(wanted) and wanted.lower() not in ("true", "false") else f"s_{wanted}"
        )
        names = (f"{wanted}_{number}" if number > 1 else wanted for number in itertools.count(1))
        name = next(name for name in names if name not in self.taken)
        self.taken.add(name)
        return name

    def add_wire(self, hint: str, width: int, value: Expr | None, location: Location) -> Net:
        net = Net(self.free_name(hint), width, location, "", OWN, value=value)
        self.nets[net.name] = net
        return net

    def rewrite(self, change: Callable[[Expr], Expr]) -> None:
        for net in self.nets.values():
            net.value = net.value and change(net.value)
            net.edges = [edge._replace(signal=change(edge.signal)) for edge in net.edges]
        tests: dict[Expr, list[Location]] = {}
        for test, places in self.tests.items():
            tests.setdefault(change(test), []).extend(places)
        self.tests = tests

    @property
    def roots(self) -> list[str]:
        """What must stay though nothing reads it: the ports, and registers that attributes ask to keep."""
        kept = (
            net for net in self.nets.values() if net.edges and is_preserved(tuple(net.attributes.items()))
        )
        return [*self.ports, *(net.name for net in kept)]

    def readers(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self.nets}
        for net in self.nets.values():
            if net.value:
                for name in reads(net.value) & found.keys():
                    found[name].append(net.name)
        return found

    def cone(self, names: Iterable[str], *, through_registers: bool) -> set[str]:
        pending = list(names)
        found = set(pending)
        for name in pending:
            net = self.nets.get(name)
            if net and net.value and (through_registers or net.is_wire):
                fresh = reads(net.value) - found
                found |= fresh
                pending += fresh
        return found

    def settled(self, values: Mapping[str, Expr], opened: Collection[str] = ()) -> Rewriter:
        """Puts in constants for some signals, and for each wire that they make constant.

        The wires in `opened` are replaced whatever they become.
        """

        def rule(term: Expr) -> Expr | None:
            if not isinstance(term, Ref) or term.name in values:
                return values[term.name] if isinstance(term, Ref) else None
            net = self.nets.get(term.name)
            if not net or not net.value or net.edges or term.name in entered:
                return term
            entered.add(term.name)
            value = rewriter(net.value)
            entered.remove(term.name)
            return value if isinstance(value, Const) or term.name in opened else term

        entered: set[str] = set()
        rewriter = Rewriter(rule)
        return rewriter


class Unsupported(DesignError):
    """Something in the source that a design file cannot say."""
