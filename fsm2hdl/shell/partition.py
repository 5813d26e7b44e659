"""Decides which pieces of a module go into which core, and why the others stay.

Clocked pieces are grouped by their clock and their asynchronous reset. Combinational pieces then join the
core that reads them, or else the one that they read.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pyslang import ast

from ..hdl.elaborate import members
from ..lift.nets import INNER, Equations, Net
from ..lift.terms import nodes_of, reads, size_of
from ..model import limits
from ..model.expr import FALSE, Binary, Const, Expr, Not, Ref
from .pieces import Piece, Pieces

# A product or a quotient of this many operand bits is more than a solver can follow.
WIDE_OPERANDS = 20


class Domain(NamedTuple):
    """Names of the module's own signals. `reset` is empty unless it is asynchronous."""

    clock: str
    reset: str = ""


def has_wide_arithmetic(values: Iterable[Expr]) -> bool:
    for node in nodes_of(list(values)):
        if isinstance(node, Binary) and node.op in ("*", "/", "%"):
            is_variable = not isinstance(node.left, Const) and not isinstance(node.right, Const)
            if is_variable and size_of(node.left) + size_of(node.right) >= WIDE_OPERANDS:
                return True
    return False


class Partition:
    """`machines` are the paths of the state registers. `reasons` says why each piece stays in the shell."""

    def __init__(
        self, pieces: Pieces, equations: Equations, machines: Collection[str], absorbed: Collection[str] = ()
    ) -> None:
        self._absorbed = absorbed
        self.pieces, self.equations, self.machines = pieces.all, equations, set(machines)
        self.text, self._indexes_in = pieces.text, pieces.indexes_in
        self._nets = {net.wire: net for net in reversed(equations.nets.values()) if net.wire}
        self._parts: dict[str, list[Net]] = {}
        for net in equations.nets.values():
            self._parts.setdefault(net.wire, []).append(net)
        is_alias = [
            n.name for n in equations.nets.values() if n.rank >= INNER or isinstance(n.value, Ref | Not)
        ]
        self._through_wires = equations.settled({}, is_alias)
        self.reasons: dict[Piece, str] = {}
        self._domains: dict[Piece, set[Domain]] = {}
        for piece in self.pieces:
            if reason := self._reason_to_stay(piece):
                self.reasons[piece] = reason

    def nets_of(self, piece: Piece) -> list[Net]:
        return [net for wire in sorted(piece.writes | piece.inner) for net in self._parts.get(wire, ())]

    def net_of(self, signal: str) -> Net | None:
        return self._nets.get(signal)

    def holds_machine(self, piece: Piece) -> bool:
        return not self.machines.isdisjoint(piece.writes | piece.inner) and not piece.is_start

    def writes_array(self, piece: Piece) -> bool:
        return any(self.text.signals[name].type.isUnpackedArray for name in piece.writes)

    def keep_writers(self, signals: Collection[str], reason: str) -> None:
        self.reasons |= {piece: reason for piece in self.pieces if piece.writes.intersection(signals)}

    def read_addresses(self) -> set[str]:
        """The registers that address a memory. For a block RAM, synthesis must take them in as they are."""
        memories = {name for name in self.text.signals if name in self._nets and self._nets[name].is_memory}
        names: set[str] = set()
        for piece in self.pieces:
            is_clocked = piece.writes & memories or any(net.edges for net in self.nets_of(piece))
            if piece.reads & memories and not is_clocked:
                names |= self._indexes_in(piece, memories)
        return {name for name in names if name in self._nets and self._nets[name].edges}

    def is_next_to_machine(self, piece: Piece, core: Sequence[Piece]) -> bool:
        """Whether it holds a machine, or is combinational and feeds one."""
        near = [own for own in core if self.holds_machine(own)]
        while more := [
            own for own in core if own not in near and not self._domains.get(own) and _feeds([own], near)
        ]:
            near += more
        return piece in near

    def _reason_to_stay(self, piece: Piece) -> str:
        if piece.is_passive:
            return "assertions and messages"
        if piece.instances and (reason := self._reason_for_instance(piece)):
            return reason
        nets = self.nets_of(piece)
        read = [self._nets[name] for name in piece.reads & self.text.signals.keys() if name in self._nets]
        if any(net.width > limits.PORT_BITS.most or net.is_memory for net in (*nets, *read)):
            return "memories and their ports"
        if any(self._is_bidirectional(name) for name in piece.writes):
            return "tri-state drivers"
        if piece.is_start:
            return ""
        values = [net.value or FALSE for net in nets]
        stand_ins = [self.equations.nets.get(name) for value in values for name in reads(value)]
        for net in (*nets, *(own for own in stand_ins if own and not own.wire)):
            if net.obstacle:
                return net.obstacle.message.removesuffix(" cannot be imported").removesuffix(", which")
        if has_wide_arithmetic(values):
            return "wide arithmetic"
        if (
            any(name.lower() == "async_reg" for net in nets for name in net.attributes)
            and not piece.instances
        ):
            return "synchronizers"
        domains = {self._domain_of(net) for net in nets if net.edges}
        self._domains[piece] = {domain for domain in domains if domain}
        return "other clock edges" if None in domains else ""

    def _is_bidirectional(self, name: str) -> bool:
        port = self.text.ports.get(name)
        return port is not None and port.direction == ast.ArgumentDirection.InOut

    def _reason_for_instance(self, piece: Piece) -> str:
        """An instance moves only for the sake of its machine, and only if the module has none of its own."""
        bodies = (own.body for own in piece.instances if own.kind == ast.SymbolKind.Instance)
        inside = [*piece.instances, *(member for body in bodies for member in members(body))]
        if any(own.kind == ast.SymbolKind.UninstantiatedDef for own in inside):
            return "modules that were not given"
        if all(own.definition.name in self._absorbed for own in piece.instances):
            return ""
        is_flip_flop = sum(bool(net.edges) for net in self.nets_of(piece)) == 1
        has_own = any(self.holds_machine(own) and not own.instances for own in self.pieces)
        return "" if self.holds_machine(piece) and (is_flip_flop or not has_own) else "submodules"

    def _domain_of(self, net: Net) -> Domain | None:
        edges = [edge for edge in net.edges if not isinstance(self._through_wires(edge.signal), Const)]
        resets = [edge for edge in edges if len(edges) > 1 and reads(edge.signal) & reads(net.value or FALSE)]
        resets = resets or edges[1:]
        clocks = [edge for edge in edges if edge not in resets]
        if len(clocks) != 1 or len(resets) > 1:
            return None
        clock = self._through_wires(clocks[0].signal)
        reset = self._through_wires(resets[0].signal) if resets else None
        if not clocks[0].is_rising:
            clock = clock.operand if isinstance(clock, Not) else FALSE
        names = []
        for signal in filter(None, [clock, reset.operand if isinstance(reset, Not) else reset]):
            if not isinstance(signal, Ref) or signal.width != 1:
                return None
            names.append(self.equations.nets[signal.name].wire)
        return Domain(*names) if set(names) <= self.text.signals.keys() else None

    def groups(self) -> list[list[Piece]]:
        """Pieces that write the same signal, or reach into each other, move together or not at all."""
        groups: list[list[Piece]] = []
        for piece in self.pieces:
            if piece.is_start:
                continue
            related = [group for group in groups if any(_belong_together(piece, own) for own in group)]
            groups = [group for group in groups if group not in related]
            groups.append([*(own for group in related for own in group), piece])
        return groups

    def cores(self) -> list[list[Piece]]:
        """Those with a machine come first."""
        clocked: dict[Domain, list[Piece]] = {}
        plain: list[list[Piece]] = []
        for group in self.groups():
            domains = {domain for piece in group for domain in self._domains.get(piece, ())}
            reason = next((self.reasons[piece] for piece in group if piece in self.reasons), "")
            if (
                len({domain.clock for domain in domains}) > 1
                or len({d.reset for d in domains if d.reset}) > 1
            ):
                reason = reason or "logic of several clocks or resets"
            if reason:
                self.reasons.update((piece, self.reasons.get(piece, reason)) for piece in group)
            elif domains:
                clocked.setdefault(max(domains), []).extend(group)
            else:
                plain.append(group)
        edges = (edge for net in self.equations.nets.values() for edge in net.edges)
        signals = frozenset().union(*(reads(self._through_wires(edge.signal)) for edge in edges))
        # Synthesis may add glitches to any logic, which a clock or a reset must not get.
        critical = {
            self.equations.nets[n].wire for n in self.equations.cone(signals, through_registers=False)
        }
        plain = [group for group in plain if not any(piece.writes & critical for piece in group)]
        cores = [self._without_own_pins(*entry) for entry in self._merged(clocked).items()]
        cores = sorted(
            filter(None, cores), key=lambda core: (not any(map(self.holds_machine, core)), -len(core))
        )
        if any(map(self.holds_machine, self.pieces)):
            cores = [core for core in cores if any(map(self.holds_machine, core))]
        for takes in (_feeds, _follows):
            for core in cores:
                while joining := [group for group in plain if takes(group, core)]:
                    plain = [group for group in plain if group not in joining]
                    core += [piece for group in joining for piece in group]
        return cores

    def _merged(self, clocked: Mapping[Domain, list[Piece]]) -> dict[Domain, list[Piece]]:
        """Flip-flops without an asynchronous reset go with the most that have one, on the same clock."""
        merged = dict(clocked)
        for domain, pieces in clocked.items():
            hosts = [other for other in clocked if other.clock == domain.clock and other.reset]
            if any(map(self.holds_machine, pieces)):
                hosts = [other for other in hosts if any(map(self.holds_machine, clocked[other]))]
            if not domain.reset and hosts:
                host = max(
                    hosts, key=lambda own: (any(map(self.holds_machine, clocked[own])), len(clocked[own]))
                )
                merged[host] = [*clocked[host], *merged.pop(domain)] if pieces else clocked[host]
        return merged

    def _without_own_pins(self, domain: Domain, pieces: Sequence[Piece]) -> list[Piece]:
        return [piece for piece in pieces if piece.writes.isdisjoint(domain)]

    def at(self, offset: int, among: Sequence[Piece]) -> Iterator[Piece]:
        """The pieces that a place in the module speaks of: it is inside them, or declares what they write."""
        declared = {
            name for name, own in self.text.signals.items() if self.text.offset_of(own.location) == offset
        }
        assigning = [piece for piece in among if any(span.covers(offset) for span in piece.statements)]
        yield from assigning or (
            piece for piece in among if piece.span.covers(offset) or piece.writes & declared
        )


def _belong_together(first: Piece, second: Piece) -> bool:
    reaches_in = first.reads & second.labels - first.labels or second.reads & first.labels - second.labels
    return bool(first.writes & second.writes or reaches_in)


def _feeds(group: Sequence[Piece], core: Sequence[Piece]) -> bool:
    return any(piece.writes & own.reads for piece in group for own in core)


def _follows(group: Sequence[Piece], core: Sequence[Piece]) -> bool:
    return _feeds(core, group) or _feeds(group, core)
