"""Decides which concurrent statements of an architecture go into which core, and why the others stay.

The rules are those of `partition.py`. GHDL keeps no statement apart from the others, so what each one reads
and writes is taken from its text.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..hdl.vhdl_text import BRACKETS
from .edits import Edit
from .vhdl_signals import ARRAY, VhdlSignals

NAME = re.compile(r"(?<![\w.'])[a-z]\w*(?:\.\w+)*")
STATEMENT_START = r"(?:^|[;:]|=>|\b(?:then|else|begin|loop|generate|select)\b)"
TARGET = re.compile(rf"{STATEMENT_START}(?=\s*([\w.]+)\s*((?:{BRACKETS}(?:\.\w+)*\s*)*)<=)")
# As in `(cs_n, ras_n, cas_n) <= command;`.
AGGREGATE_TARGET = re.compile(rf"{STATEMENT_START}(?=\s*({BRACKETS})\s*<=)")
RISING = re.compile(r"rising_edge\s*\(\s*([\w.]+)\s*\)|([\w.]+)'event\s+and\s+\(?\s*\2\s*=\s*'1'")
ASYNCHRONOUS = re.compile(
    r"\bbegin\s+if\s[\s(]*(?:not\b[\s(]*)?([\w.]+)(?=.*\belsif[\s(]*(?:rising_edge|[\w.]+'event))", re.S
)
INSTANCE = r"\b(?:port|generic)\s+map\b"
REASONS = (
    (INSTANCE, "submodules"),
    (r"^(?:\w+\s*:\s*)?(?:postponed\s+)?assert\b", "assertions and messages"),
    (r"'z'|\"[01xz_]*z[01xz_]*\"", "tri-state drivers"),
    (r"falling_edge|'event\s+and\s+\(?\s*[\w.]+\s*=\s*'0'", "other clock edges"),
    (r"\bafter\b|\bwait\s+for\b", "delays"),
)


@dataclass(eq=False)
class Statement:
    """It `reads` and `writes` leaves. `reset` is empty unless it is asynchronous."""

    span: Edit
    reads: set[str]
    writes: set[str]
    clocks: set[str]
    reset: str
    is_generated: bool
    has_instance: bool


class VhdlPartition:
    """`code` is the architecture's file in lower case, and `declarations` its declarative part."""

    def __init__(self, signals: VhdlSignals, code: str, declarations: Edit, spans: Sequence[Edit]) -> None:
        self.signals = signals
        self.reasons: dict[Statement, str] = {}
        self._indirect = self._hidden_uses(code[declarations.start : declarations.end])
        self.statements = [self._statement(span, code[span.start : span.end]) for span in spans]

    def _mentioned(self, code: str) -> set[str]:
        return {leaf for name in set(NAME.findall(code)) for leaf in self.signals.named_by(name)}

    def _hidden_uses(self, declarations: str) -> dict[str, set[str]]:
        """The signals that each alias, impure function or procedure may stand for."""
        found = {
            name: self._mentioned(rest) for name, rest in re.findall(r"\balias\s+(\w+)([^;]*)", declarations)
        }
        for own in re.finditer(r"\b(?:impure\s+function|procedure|shared\s+variable)\s+(\w+)", declarations):
            found[own[1]] = self._mentioned(re.split(r";\s*signal\b", declarations[own.end() :])[0])
            found[own[1]] |= {own[1]} if "shared" in own[0] else set()
        return {name: leaves for name, leaves in found.items() if leaves}

    def _statement(self, span: Edit, code: str) -> Statement:
        targets = list(TARGET.finditer(code))
        writes = {leaf for target in targets for leaf in self.signals.named_by(target[1])}
        writes.update(*map(self._mentioned, AGGREGATE_TARGET.findall(code)))
        clocks = {edge[1] or edge[2] for edge in RISING.finditer(code)}
        reset = ASYNCHRONOUS.search(code)
        statement = Statement(
            span,
            self._mentioned(code),
            writes,
            clocks,
            reset[1] if reset else "",
            *(bool(re.search(own, code)) for own in (r"\bgenerate\b", INSTANCE)),
        )
        reason = next((reason for pattern, reason in REASONS if re.search(pattern, code)), "")
        for name in self._indirect.keys() & set(re.findall(r"\w+", code)):
            statement.reads |= self._indirect[name] & self.signals.leaves.keys()
            reason = reason or "aliases and subprograms that reach signals"
        addressed = (self.signals.named_by(own[1]) for own in targets if self._mentioned(own[2] or ""))
        if clocks and any(self.signals.leaves[leaf].kind == ARRAY for leaves in addressed for leaf in leaves):
            reason = reason or "memories and their ports"
        if any(self.signals.mode_of(leaf) == "inout" for leaf in writes):
            reason = reason or "tri-state drivers"
        if len(clocks) > 1 or not clocks <= self.signals.leaves.keys():
            reason = reason or "logic of several clocks or resets"
        if reason:
            self.reasons[statement] = reason
        return statement

    def _belong_together(self, first: Statement, second: Statement) -> bool:
        shared = (leaf for leaf in first.reads & second.reads if not self.signals.leaves[leaf].can_cross)
        # Of two `generate`s, one may assign a signal, and the other have an instance that drives it.
        if first.is_generated and second.is_generated and (first.has_instance or second.has_instance):
            instance, other = (first, second) if first.has_instance else (second, first)
            if instance.reads & other.writes:
                return True
        return bool(first.writes & second.writes or any(shared))

    def _groups(self) -> list[list[Statement]]:
        groups: list[list[Statement]] = []
        for statement in self.statements:
            related = [
                group for group in groups if any(self._belong_together(statement, own) for own in group)
            ]
            groups = [group for group in groups if group not in related]
            groups.append([*(own for group in related for own in group), statement])
        return groups

    def _reason_for(self, group: Sequence[Statement], pins: Collection[str]) -> str:
        read = {leaf for own in group for leaf in own.reads}
        if any(self.signals.mode_of(leaf) and not self.signals.leaves[leaf].can_cross for leaf in read):
            return "ports that are arrays"
        if len({clock for own in group for clock in own.clocks}) > 1:
            return "logic of several clocks or resets"
        if any(own.writes.intersection(pins) for own in group):
            return "logic that makes a clock or a reset"
        return next((self.reasons[own] for own in group if own in self.reasons), "")

    def cores(self) -> list[list[Statement]]:
        """One for each clock, the largest first."""
        pins = {pin for own in self.statements for pin in (*own.clocks, own.reset)}
        clocked: dict[str, list[list[Statement]]] = {}
        plain = []
        for group in self._groups():
            if reason := self._reason_for(group, pins):
                self.reasons.update((own, self.reasons.get(own, reason)) for own in group)
            elif clocks := {clock for own in group for clock in own.clocks}:
                clocked.setdefault(min(clocks), []).append(group)
            else:
                plain.append(group)
        cores = sorted(map(self._with_one_reset, clocked.values()), key=_size, reverse=True)
        for core in cores:
            while joining := [group for group in plain if _touches(group, core, pins)]:
                plain = [group for group in plain if group not in joining]
                core += [own for group in joining for own in group]
        return list(filter(None, cores))

    def _with_one_reset(self, groups: Sequence[list[Statement]]) -> list[Statement]:
        votes: Counter[str] = Counter()
        for own in (own for group in groups for own in group if own.reset):
            votes[own.reset] += _size([own])
        allowed = {"", *(reset for reset, _ in votes.most_common(1))}
        return [own for group in groups if {own.reset for own in group} <= allowed for own in group]


def _size(statements: Sequence[Statement]) -> int:
    return sum(own.span.end - own.span.start for own in statements)


def _touches(group: Sequence[Statement], core: Sequence[Statement], pins: Collection[str]) -> bool:
    if any(own.reads.intersection(pins) - {other.reset for other in core} for own in group):
        return False
    return any(own.writes & other.reads or other.writes & own.reads for own in group for other in core)
