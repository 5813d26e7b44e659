"""Decides how a whole design is taken apart: which modules get cores, and what each may take for granted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from pyslang import ast

from ..hdl.elaborate import Elaborated, members
from ..hdl.hierarchy import Variant, variants
from ..hdl.sources import Sources
from ..lift.domains import Domains
from ..lift.machines import leaves_of
from ..lift.module import deep_recursion, plain_equations
from ..lift.nets import Net
from ..lift.terms import reads
from ..model.bits import mask
from ..model.expr import FALSE, Concat, Const, Not, Ref, Slice
from ..shell.clusters import estimated_cells
from ..shell.cut import Context
from ..verify.surroundings import Facts, Surroundings

# In estimated cells. The largest module that goes in with its parent, and the smallest worth a search.
LARGEST_ABSORBED, SMALLEST_SEARCHED = 300, 12


class Unit(NamedTuple):
    """A module that gets cores. Its `outer` signals reach a pin, a clock, a reset or another clock's logic.

    Instances of the `absorbed` modules move into its cores. `paths` are those of its own instances.
    """

    sources: Sources
    context: Context
    absorbed: tuple[str, ...]
    outer: tuple[str, ...]
    paths: tuple[str, ...]


class Plan:
    """`clocks` are the design's clock inputs, the one with the most flip-flops first."""

    def __init__(self, design: Elaborated) -> None:
        self.design, self.equations = design, plain_equations(design)
        self.variants = variants(design)
        self._by_wire = {net.wire: net for net in reversed(self.equations.nets.values()) if net.wire}
        with deep_recursion(self.equations.location):
            self._timings = Domains(self.equations).timings
            self._opened = self.equations.settled(
                {}, [n.name for n in self.equations.nets.values() if isinstance(n.value, Ref | Not | Slice)]
            )
            self._outer = self._outer_nets()
            self._synchronizers = set(self._synchronizer_nets())
            memories = (net for net in self.equations.nets.values() if net.is_memory)
            self._memory_ports = list(map(self._ports_of, memories))
        votes = Counter(
            name
            for timing in self._timings.values()
            for name in self.equations.cone(reads(timing.clock), through_registers=False)
        )
        self.clocks = [name for name, _ in votes.most_common() if self.equations.nets[name].role == "input"]

    def _path(self, body: ast.InstanceBodySymbol) -> str:
        return f"{body.hierarchicalPath}.".removeprefix(f"{self.design.top.hierarchicalPath}.")

    def _nets_in(self, variant: Variant) -> list[Net]:
        path = self._path(variant.bodies[0])
        return [net for net in self.equations.nets.values() if net.wire and net.wire.startswith(path)]

    def _registers_read(self, net: Net) -> set[str]:
        return self.equations.cone(reads(net.value or FALSE), through_registers=False) & self._timings.keys()

    def _outer_nets(self) -> set[str]:
        """A glitch on these could be seen."""
        equations = self.equations
        roots = [name for name in equations.ports if equations.nets[name].role == "output"]
        roots += [
            name for net in equations.nets.values() for edge in net.edges for name in reads(edge.signal)
        ]
        outer = equations.cone(roots, through_registers=False)
        if equations.obstacles or any(net.obstacle and not net.is_memory for net in equations.nets.values()):
            return set(equations.nets)  # Some logic is unknown, and so is what it reads.
        for name, timing in self._timings.items():
            net = equations.nets[name]
            if any(self._timings[other].clock != timing.clock for other in self._registers_read(net)):
                outer |= equations.cone(reads(net.value or FALSE), through_registers=False)
        return outer

    def _ports_of(self, memory: Net) -> tuple[set[str], set[str]]:
        """The signals that its writes depend on, and those that its reads do."""
        writing, reading = set[str](), set[str]()
        for net in self.equations.nets.values():
            if net is memory or memory.name in reads(net.value or FALSE):
                (writing if net is memory else reading).update(reads(self._opened(net.value or FALSE)))
        return writing, reading

    def _copied(self, net: Net) -> set[str]:
        """The signals that a register just takes over when not reset. A shift register names itself too."""
        leaves = {self._opened(leaf) for leaf in leaves_of(net.value or FALSE) if not isinstance(leaf, Const)}
        if len(leaves) != 1:
            return set()
        (leaf,) = leaves
        parts = leaf.parts if isinstance(leaf, Concat) else (leaf,)
        wholes = (part.operand if isinstance(part, Slice) else part for part in parts)
        return {whole.name for whole in wholes if isinstance(whole, Ref)}

    def _synchronizer_nets(self) -> Iterator[str]:
        """Two flip-flops in a row on a pin, and any register that just copies one of another clock."""
        nets = self.equations.nets
        copied = {name: self._copied(nets[name]) for name in self._timings}
        for name, sources in copied.items():
            clock = self._timings[name].clock
            is_foreign = any(self._timings[own].clock != clock for own in sources & self._timings.keys())
            is_on_pin = any(nets[own].role == "input" for own in sources)
            followers = [other for other, own in copied.items() if name in own]
            if is_foreign or (is_on_pin and followers):
                yield from (nets[own].wire for own in (name, *followers))

    def _is_absorbable(self, variant: Variant) -> bool:
        nets = self._nets_in(variant)
        # Synthesis may have to see that a write never meets a read. So this module must be free to stay.
        names = {net.name for net in nets}
        if any(names & writing and names & reading for writing, reading in self._memory_ports):
            return False
        clocks = {self._timings[net.name].clock for net in nets if net.name in self._timings}
        is_plain = not any(net.obstacle or net.wire in self._synchronizers for net in nets)
        return is_plain and len(clocks) <= 1 and (not clocks or estimated_cells(nets) <= LARGEST_ABSORBED)

    def is_worth_a_search(self, variant: Variant) -> bool:
        is_only = sum(own.module == variant.module for own in self.variants) == 1
        return is_only and estimated_cells(self._nets_in(variant)) >= SMALLEST_SEARCHED

    def units(self, surroundings: Surroundings) -> tuple[list[Unit], list[str]]:
        """Also the modules that stay as they are, because their instances have different parameters."""
        by_body = {body.hierarchicalPath: variant for variant in self.variants for body in variant.bodies}
        counts = Counter(variant.module for variant in self.variants)
        small = {variant.module for variant in self.variants[1:]}
        small -= {variant.module for variant in self.variants[1:] if not self._is_absorbable(variant)}
        units, mixed, pending = [], [], [self.variants[0]]
        for variant in pending:
            inner = [
                own.body
                for own in members(variant.bodies[0], None)
                if own.kind == ast.SymbolKind.Instance and own.isModule
            ]
            is_host = counts[variant.module] == 1
            absorbed = sorted({body.definition.name for body in inner} & small) if is_host else []
            children = (
                by_body[body.hierarchicalPath] for body in inner if body.definition.name not in absorbed
            )
            pending += [child for child in children if all(child is not own for own in pending)]
            if self.is_worth_a_search(variant):
                units.append(self.unit(variant, surroundings, absorbed))
            elif not is_host:
                mixed.append(variant.module)
        return units, list(dict.fromkeys(mixed))

    def unit(self, variant: Variant, surroundings: Surroundings, absorbed: list[str]) -> Unit:
        """A fact counts only if it holds at every instance."""
        paths, body = [self._path(own) for own in variant.bodies], variant.bodies[0]
        signals = [own for own in body if own.kind in (ast.SymbolKind.Variable, ast.SymbolKind.Net)]
        outputs = {
            port.name
            for port in body.portList
            if getattr(port, "direction", None) == ast.ArgumentDirection.Out
        }
        tied, read, read_outside = {}, {}, {}
        for signal in (own for own in signals if own.type.isIntegral):
            every = mask(signal.type.bitWidth)
            facts = reduce(Facts.shared_with, (surroundings.facts(path, signal.name) for path in paths))
            # A bit that nothing reads may lose its level, when the module that drives it is replaced.
            if facts.tied & facts.read:
                tied[signal.name] = facts.tied & facts.read, facts.levels & facts.read
            if facts.read & every != every:
                read[signal.name] = facts.read & every
            if signal.name in outputs:
                outside = (surroundings.facts(path, signal.name, only_outside=True) for path in paths)
                read_outside[signal.name] = reduce(Facts.shared_with, outside).read & every

        def among(names: set[str], key: str) -> tuple[str, ...]:
            nets = ((own.name, self._by_wire.get(path + own.name)) for own in signals for path in paths)
            return tuple(dict.fromkeys(name for name, net in nets if net and getattr(net, key) in names))

        context = Context(tied, read, read_outside, among(self._synchronizers, "wire"))
        return Unit(
            variant.sources(self.design), context, tuple(absorbed), among(self._outer, "name"), tuple(paths)
        )
