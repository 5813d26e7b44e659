"""What a whole design does with the signals of each module inside it: which are constant, and which matter.

Both facts are proven on the gates that Yosys reads, before any optimization.

A net is *constant* by induction. Every flip-flop is first taken to keep its power-on value, and those whose
input does not bear that out are struck off, until none is left to strike.

A net is *live* if an output of the design depends on it. Where a constant decides a gate, that constant is
live and the gate's other input is not. So whatever makes a live net constant is live too, and a circuit may
give any other net any value.

The facts are found in the source, and then proven again of the shells with their readable cores, at the
cores' ports. That second proof alone shows that the cores, each of which equals its statements, add up to
the source.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .proof.gates import Cell, Net, pins_of

# Yosys joins two names of one signal, and moves the readers of one to the other. Buffers keep them apart.
STEPS = (
    "insbuf",
    "proc -norom -noopt",
    "setattr -mod -unset keep_hierarchy",
    "setattr -unset keep_hierarchy",
    "flatten -noscopeinfo",
    "insbuf",
    "memory_collect",
    "setundef -anyseq",  # Or the next step would drop an arm's test, wherever the default is X.
    "pmuxtree",
    "simplemap",
    "write_json gates.json",
)
FLIP_FLOP = re.compile(r"\$_DFF_[NP](?:[NP]([01]))?_")
BUFFERS = ("$_BUF_", "$buf")
# The level of an input that decides a gate alone.
DECISIVE = {"$_AND_": 0, "$_OR_": 1}


class Facts(NamedTuple):
    """Masks over a signal's bits. `tied` bits hold the `levels`. `read` are those that matter."""

    tied: int = 0
    levels: int = 0
    read: int = -1

    def shared_with(self, other: Facts) -> Facts:
        tied = self.tied & other.tied & ~(self.levels ^ other.levels)
        return Facts(tied, self.levels & tied, self.read | other.read)


class Assumption(NamedTuple):
    """What a core takes for granted of one of its ports, as masks. `wire` is the port's path."""

    wire: str
    tied: int = 0
    levels: int = 0
    unread: int = 0


class Surroundings:
    """The unread bits of the `assumptions` are cut from their drivers, and may have any value."""

    def __init__(self, gates_json: str, top: str, assumptions: Iterable[Assumption] = ()) -> None:
        module: Mapping[str, Any] = json.loads(gates_json, strict=False)["modules"][top]
        self._wires = {
            name: wire["bits"] for name, wire in module["netnames"].items() if not wire["hide_name"]
        }
        self._drivers: dict[Net, list[Cell]] = defaultdict(list)
        self._readers: dict[Net, list[Cell]] = defaultdict(list)
        self._names: dict[Net, list[str]] = defaultdict(list)
        for name, nets in self._wires.items():
            for net in nets:
                self._names[net].append(name)
        for cell in module["cells"].values():
            for net in pins_of(cell, "output"):
                self._drivers[net].append(cell)
            for net in pins_of(cell, "input"):
                self._readers[net].append(cell)
        for assumption in assumptions:
            for net in self._nets(assumption.wire, assumption.unread):
                self._drivers.pop(net, None)
        starts = {
            net: digit
            for wire in module["netnames"].values()
            for net, digit in zip(wire["bits"], reversed(wire["attributes"].get("init", "")))
        }
        ports = module["ports"].values()
        self._pads = {net for port in ports if port["direction"] != "output" for net in port["bits"]}
        self._levels = self._constants(module["cells"].values(), starts)
        roots = [net for port in ports if port["direction"] != "input" for net in port["bits"]]
        roots += [
            net
            for wire in module["netnames"].values()
            if "keep" in wire["attributes"]
            for net in wire["bits"]
        ]
        opaque = (cell for cell in module["cells"].values() if not cell["type"].startswith("$"))
        self._live = self._cone([*roots, *(net for cell in opaque for net in pins_of(cell, "input"))])

    def _nets(self, wire: str, bits: int) -> list[Net]:
        return [net for bit, net in enumerate(self._wires.get(wire, ())) if bits >> bit & 1]

    def bears_out(self, assumption: Assumption) -> bool:
        wire, tied, levels, unread = assumption
        if len(self._wires.get(wire, ())) < (tied | unread).bit_length():
            return False
        if any(isinstance(net, str) or net in self._live for net in self._nets(wire, unread)):
            return False
        return all(
            self._levels.get(net) == level
            for level, bits in enumerate((tied & ~levels, tied & levels))
            for net in self._nets(wire, bits)
        )

    def _level_of(self, cell: Cell, levels: Mapping[Net, int]) -> int | None:
        kind, pins = cell["type"], cell["connections"]
        a, b, select = (levels.get(pins[pin][0]) if pins.get(pin) else None for pin in "ABS")
        if kind == "$_BUF_":
            return a
        if kind == "$_NOT_":
            return None if a is None else 1 - a
        if kind in DECISIVE:
            return DECISIVE[kind] if DECISIVE[kind] in (a, b) else a if a == b else None
        if kind in ("$_XOR_", "$_XNOR_") and a is not None and b is not None:
            return a ^ b ^ (kind == "$_XNOR_")
        if kind == "$_MUX_":
            return (a, b)[select] if select is not None else a if a == b else None
        return None

    def _propagated(self, assumed: Mapping[Net, int]) -> dict[Net, int]:
        levels: dict[Net, int] = {"0": 0, "1": 1, **assumed}
        pending = list(levels)
        for known in pending:
            for cell in self._readers.get(known, ()):
                net = cell["connections"].get("Y", ["x"])[0]
                if net in levels or len(self._drivers.get(net, ())) != 1 or net in self._pads:
                    continue
                if (level := self._level_of(cell, levels)) is not None:
                    levels[net] = level
                    pending.append(net)
        return levels

    def _constants(self, cells: Iterable[Cell], starts: Mapping[Net, str]) -> dict[Net, int]:
        """A flip-flop without a power-on value wakes at 0, as on an FPGA."""
        assumed: dict[Net, int] = {}
        inputs: dict[Net, Net] = {}
        for cell in cells:
            if kind := FLIP_FLOP.fullmatch(cell["type"]):
                (net,), (inputs[net],) = cell["connections"]["Q"], cell["connections"]["D"]
                level = int(starts.get(net) == "1")
                if kind[1] in (None, str(level)) and len(self._drivers[net]) == 1:
                    assumed[net] = level
        while True:
            levels = self._propagated(assumed)
            kept = {net: level for net, level in assumed.items() if levels.get(inputs[net]) == level}
            if len(kept) == len(assumed):
                return levels
            assumed = kept

    def _needed_by(self, cell: Cell) -> Sequence[Net]:
        kind, pins = cell["type"], cell["connections"]
        if kind in DECISIVE:
            deciding = [net for net in (*pins["A"], *pins["B"]) if self._levels.get(net) == DECISIVE[kind]]
            if deciding:
                # Each, since the level of one may rest on the other.
                return deciding
        if kind == "$_MUX_" and (select := self._levels.get(pins["S"][0])) is not None:
            return [*pins["S"], *pins["AB"[select]]]
        return list(pins_of(cell, "input"))

    def _cone(self, roots: Sequence[Net]) -> set[Net]:
        pending, live, seen = list(roots), set(roots), set()
        for net in pending:
            for cell in self._drivers.get(net, ()):
                if id(cell) not in seen:
                    seen.add(id(cell))
                    fresh = set(self._needed_by(cell)) - live
                    live |= fresh
                    pending += fresh
        return live

    def _copies(self, net: Net) -> list[Net]:
        """A net, and those that it copies. Where a process copies a net, its readers may have moved there."""
        found = [net]
        for own in found:
            for cell in self._drivers.get(own, ()):
                if cell["type"] in BUFFERS:
                    source = cell["connections"]["A"][cell["connections"]["Y"].index(own)]
                    found += [source] if source not in found else []
        return found

    def _is_read_outside(self, net: Net, instance: str) -> bool:
        def is_outside(own: Net) -> bool:
            return any(not name.startswith(instance) for name in self._names.get(own, ()))

        if isinstance(net, str):
            return True
        buffers = (cell for cell in self._readers.get(net, ()) if cell["type"] in BUFFERS)
        onward = [own for cell in buffers for own in cell["connections"]["Y"]]
        return any(
            own in self._live and (is_outside(own) or own != net and own not in self._names)
            for own in (net, *onward)
        )

    def facts(self, instance: str, signal: str, *, only_outside: bool = False) -> Facts:
        """`instance` is a path that ends in a dot, or is empty. `only_outside` leaves its own readers out."""
        nets = self._wires.get(instance + signal)
        if nets is None:
            return Facts()
        tied = sum((net in self._levels) << bit for bit, net in enumerate(nets))
        levels = sum(self._levels.get(net, 0) << bit for bit, net in enumerate(nets))
        if only_outside and instance:
            read = [self._is_read_outside(net, instance) for net in nets]
        else:
            read = [
                any(isinstance(own, str) or own in self._live for own in self._copies(net)) for net in nets
            ]
        return Facts(tied, levels, sum(is_read << bit for bit, is_read in enumerate(read)) | -1 << len(nets))
