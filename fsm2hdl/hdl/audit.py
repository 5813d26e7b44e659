"""Refuses Verilog whose simulation depends on the order of events.

Synthesis turns each process into logic that always follows its inputs. A simulator runs a process only
when its sensitivity list says so, and in any order among those that are due. The two agree when every
combinational process wakes for all that it reads, and no clocked process can see another one's update early.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from pyslang import ast

from ..model.errors import DesignError
from .accesses import Accesses
from .elaborate import Elaborated, members

Symbol, Block, Timing = ast.SymbolKind, ast.ProceduralBlockKind, ast.TimingControlKind
PLAIN_NETS = ("wire", "tri", "uwire")
UNCOVERED = {
    Symbol.SpecifyBlock: "a specify block",
    Symbol.NetAlias: "an alias",
    Symbol.CheckerInstance: "a checker",
}


class _Process(NamedTuple):
    symbol: Any
    accesses: Accesses
    events: Accesses


def audit(design: Elaborated) -> None:
    _Audit(design).run()


class _Audit:
    def __init__(self, design: Elaborated) -> None:
        self.design = design
        # For each signal of combinational logic, the signals that it is computed from.
        self.feeds: dict[Any, set[Any]] = {}
        self.clocked: list[_Process] = []
        self.waiting: list[_Process] = []
        self.deferred: set[Any] = set()
        self.drivers: dict[Any, list[tuple[int, Any]]] = {}
        self.clashes: list[tuple[Any, DesignError]] = []
        # Signals that surely change after time 0 has begun: they start as X.
        self.changing = {port.internalSymbol for port in design.top.portList if _is_input(port)}

    def run(self) -> None:
        for member in members(self.design.top):
            self._member(member)
        # Blocks may share a loop's counter, since each sets it before it reads it.
        read = {port.internalSymbol for port in self.design.top.portList if hasattr(port, "internalSymbol")}
        read.update(*self.feeds.values(), *(process.accesses.reads for process in self.clocked))
        for variable, error in self.clashes:
            if variable in read or variable.kind != Symbol.Variable:
                raise error
        for process in self.clocked:
            self._check_races(process)
        for process in self.waiting:
            if self.changing.isdisjoint(self._cone(process.events.reads)):
                raise self.design.error(
                    process.symbol,
                    "nothing wakes this block at time 0, so a simulator can leave its results X; "
                    "use assign or always_comb, or give start values in an initial block",
                )

    def _member(self, member: Any) -> None:
        kind = member.kind
        if kind in UNCOVERED:
            raise self.design.error(member, f"synthesis ignores {UNCOVERED[kind]}")
        if getattr(member, "delay", None) is not None:
            raise self.design.error(member, "a delay acts in simulation only, so a proof cannot cover it")
        if (
            kind == Symbol.Net
            and member.netType.name not in PLAIN_NETS
            and member.netType.name[:6] != "supply"
        ):
            raise self.design.error(member, f"a proof cannot cover a {member.netType.name} net")
        if kind == Symbol.ProceduralBlock:
            self._block(member)
        elif kind == Symbol.ContinuousAssign:
            self._continuous(member, [member.assignment])
        elif kind == Symbol.PrimitiveInstance:
            self._continuous(member, member.portConnections)
        elif kind == Symbol.Net and member.initializer is not None:
            self._continuous(member, [member.initializer], target=member)
        elif kind == Symbol.Instance:
            for link in member.portConnections:
                inside = getattr(link.port, "internalSymbol", None)
                if _is_input(link.port) and link.expression is not None:
                    self._continuous(member, [link.expression], target=inside)
                else:
                    self._continuous(member, [link.expression], source=inside)

    def _continuous(self, member: Any, exprs: Iterable[Any], target: Any = None, source: Any = None) -> None:
        accesses = Accesses(self.design)
        for expr in exprs:
            accesses.expression(expr)
        self._check_sensitivity(member, accesses, accesses.direct)
        self._check_drivers(member, accesses.blocking | ({target: -1} if target else {}))
        for written in (*accesses.blocking, target):
            self.feeds.setdefault(written, set()).update({*accesses.reads, source} - {None})

    def _block(self, block: Any) -> None:
        body, accesses, events = block.body, Accesses(self.design), Accesses(self.design)
        inner = body.body if body.kind == ast.StatementKind.Block else body
        if block.procedureKind == Block.Final or inner.kind == ast.StatementKind.ConcurrentAssertion:
            return
        if block.procedureKind in (Block.Initial, Block.AlwaysComb, Block.AlwaysLatch):
            accesses.statement(body)
            if block.procedureKind == Block.Initial:
                self.changing.update(accesses.blocking, accesses.nonblocking)
            else:
                self._combinational(block, accesses)
            return
        timing = body.timing if body.kind == ast.StatementKind.Timed else None
        if timing is None or timing.kind not in (Timing.ImplicitEvent, Timing.EventList, Timing.SignalEvent):
            raise self.design.error(block, "an always block needs a sensitivity list at its start")
        accesses.statement(body.stmt)
        if timing.kind == Timing.ImplicitEvent:
            events.reads = accesses.direct
        else:
            listed = timing.events if timing.kind == Timing.EventList else [timing]
            for event in listed:
                if event.iffCondition is not None or event.expr.getSymbolReference() is None:
                    raise self.design.error(block, "a sensitivity list must name plain signals")
                events.expression(event.expr)
            if any(event.edge != ast.EdgeKind.None_ for event in listed):
                self._check_assignments(block, accesses)
                self.clocked.append(_Process(block, accesses, events))
                self.changing.update(
                    v for v in (*accesses.blocking, *accesses.nonblocking) if not v.initializer
                )
                return
        self._combinational(block, accesses)
        self._check_sensitivity(block, accesses, events.reads)
        if accesses.blocking or accesses.nonblocking:
            self.waiting.append(_Process(block, accesses, events))

    def _combinational(self, block: Any, accesses: Accesses) -> None:
        self._check_assignments(block, accesses)
        for variable, node in accesses.stale.items():
            raise self.design.error(
                node,
                f"{variable.name!r} is read before this assignment in a combinational block: a simulator "
                "sees its old value, and synthesis the new one or a loop",
            )
        for variable in accesses.blocking.keys() & accesses.nonblocking.keys():
            if accesses.blocking[variable] & accesses.nonblocking[variable]:
                raise self.design.error(block, f"{variable.name!r} is assigned with both = and <= here")
        self.deferred.update(accesses.nonblocking)
        for written in (*accesses.blocking, *accesses.nonblocking):
            self.feeds.setdefault(written, set()).update(accesses.reads)

    def _check_drivers(self, member: Any, written: dict[Any, int]) -> None:
        for variable, bits in written.items():
            for others, other in self.drivers.setdefault(variable, []):
                if bits & others:
                    line = self.design.locate(other).line
                    message = (
                        f"{variable.name!r} has more than one driver: this one, and the one on line {line}"
                    )
                    self.clashes.append((variable, self.design.error(member, message)))
            self.drivers[variable].append((bits, member))

    def _check_assignments(self, block: Any, accesses: Accesses) -> None:
        for variable, node in accesses.mixed.items():
            raise self.design.error(
                node, f"{variable.name!r} is assigned with both = and <= in one pass, the = last"
            )
        written = dict(accesses.blocking)
        for variable, bits in accesses.nonblocking.items():
            written[variable] = written.get(variable, 0) | bits
        self._check_drivers(block, written)

    def _check_sensitivity(self, member: Any, accesses: Accesses, listed: dict[Any, int]) -> None:
        for variable, bits in accesses.reads.items():
            if bits & ~listed.get(variable, 0) & ~accesses.blocking.get(variable, 0):
                where = "only inside a function" if variable not in accesses.direct else "here"
                raise self.design.error(
                    member,
                    f"{variable.name!r} is read {where}, but is missing from the sensitivity list: "
                    "a simulator ignores its changes, and synthesis does not",
                )

    def _cone(self, signals: Iterable[Any]) -> set[Any]:
        """The signals, and all that they follow within a cycle."""
        pending = list(signals)
        found = set(pending)
        for signal in pending:
            fresh = self.feeds.get(signal, set()) - found
            found |= fresh
            pending += fresh
        return found

    def _check_races(self, process: _Process) -> None:
        if not self.deferred.isdisjoint(self._cone(process.events.reads)):
            raise self.design.error(
                process.symbol, "this block's clock or reset passes through <=, so it races with the data"
            )
        seen = self._cone(process.accesses.reads)
        for other in self.clocked:
            for variable, later in other.accesses.read_after.items():
                if variable in (self._cone(later - {variable}) if other is process else seen):
                    raise self.design.error(
                        other.symbol,
                        f"{variable.name!r} is assigned with = at a clock edge, and the block on line "
                        f"{self.design.locate(process.symbol).line} races to read it; use <=",
                    )


def _is_input(port: Any) -> bool:
    return bool(getattr(port, "direction", None) == ast.ArgumentDirection.In)
