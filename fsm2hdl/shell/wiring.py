"""Checks the joined module: the shell's own text, read afresh, with the cores that it instantiates.

The proof of a core is at its ports. What is left to go wrong is the way from those to the author's signals.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ..lift.nets import Equations, Net
from ..lift.terms import are_same, reads
from ..model.errors import VerificationError
from ..rtl.names import Names
from ..rtl.tree import Module


def _by_wire(equations: Equations, is_vhdl: bool) -> dict[str, Net]:
    nets = (net for net in reversed(equations.nets.values()) if net.wire)
    return {net.wire.lower() if is_vhdl else net.wire: net for net in nets}


def check_wiring(
    joined: Equations, cores: Mapping[str, Module], language: str, unjoined: Collection[str] = ()
) -> None:
    """Each port of a core, given by its instance's label, must be the module's signal of the same name."""
    is_vhdl = language == "vhdl"
    nets = _by_wire(joined, is_vhdl)

    def net_of(wire: str) -> Net:
        if (net := nets.get(wire.lower() if is_vhdl else wire)) is None:
            raise VerificationError(f"the shell has lost the signal {wire!r}", joined.location)
        return net

    for label, module in cores.items():
        names = Names(module, language)
        ports = [(own, way) for own, way in module.ports if own.name.lower() not in unjoined]
        pairs = [(net_of(own.name), net_of(f"{label}.{names[own.name]}"), way) for own, way in ports]
        sources = {(outer if is_input else inner).name for outer, inner, is_input in pairs}
        opened = joined.settled({name: joined.nets[name].ref for name in sources}, joined.nets)
        for outer, inner, is_input in pairs:
            source, sink = (outer, inner) if is_input else (inner, outer)
            is_wired = sink.value is not None and not sink.edges and are_same(opened(sink.value), source.ref)
            if not is_wired or sink.obstacle or outer.width != inner.width:
                raise VerificationError(
                    f"the shell does not join {outer.wire!r} to the same port of {module.name}",
                    outer.location,
                )


def check_drivers(original: Equations, joined: Equations, outputs: Collection[str]) -> None:
    """No bit of a signal that the shell reads or gives out may have lost its driver."""
    before = _by_wire(original, False)
    values = [net.value for net in joined.nets.values() if net.value]
    values += [edge.signal for net in joined.nets.values() for edge in net.edges]
    read = {name for value in values for name in reads(value)} | set(outputs)
    for net in _by_wire(joined, False).values():
        old = before.get(net.wire)
        if net.name in read and not net.obstacle and old and old.driven & ~net.driven:
            raise VerificationError(f"the shell no longer drives all of {net.wire!r}", net.location)
