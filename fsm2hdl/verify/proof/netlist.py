"""Reads Verilog through Yosys into an and-inverter graph. Every X becomes a free input."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...logic.aig import Aig
from ...model.errors import DesignError, ToolError
from ...tools.process import scratch
from ...tools.yosys import yosys

FLIP_FLOP = re.compile(r"\$_DFF_P(?:([NP])([01]))?_")
GATES = ("$_NOT_", "$_BUF_", "$_AND_", "$_OR_", "$_XOR_", "$_XNOR_", "$_MUX_", "$mux", "$pmux")
Bit = int | str


def read_gates(
    text: str, top: str, *, origin: str, system_verilog: bool = False, cells: Sequence[str] = ()
) -> dict[str, Any]:
    """The module `top`, flattened to simple gates. No pass here may treat an X as a value of its choosing."""
    if not re.fullmatch(r"[A-Za-z_][\w$]*", top, re.ASCII):
        raise DesignError(f"{top!r} is not a plain Verilog module name")
    script = [
        *cells,
        f"read_verilog {'-sv ' * system_verilog}design.v",
        f"hierarchy -check -top {top}",
        "setattr -mod -unset keep_hierarchy",
        "setattr -unset keep_hierarchy",
        "proc -noopt -norom",
        "flatten -wb",
        "memory_collect",
        "memory_map -keepdc",
        # Multiplexers stay whole words: as gates, a one-hot `case` grows with the square of its states.
        "techmap t:$mux t:$pmux %u %n",
        "dffunmap",
        f"hierarchy -top {top} -purge_lib",
        "write_json gates.json",
    ]
    with scratch({"design.v": text}) as folder:
        finished = yosys(script, folder)
        if finished.status and (errors := re.findall(".*ERROR:.*", finished.output)):
            raise DesignError(f"Yosys cannot read {origin}: {errors[0].replace('design.v', origin)}")
        finished.check("Yosys")
        try:
            return dict(
                json.loads((folder / "gates.json").read_text(errors="replace"), strict=False)["modules"][top]
            )
        except (KeyError, ValueError):
            raise ToolError(f"Yosys wrote no module {top}") from None


class Netlist:
    """Adds a module to `aig`. `pins` gives the literals of its inputs; any other input is free."""

    def __init__(
        self, aig: Aig, module: Mapping[str, Any], pins: Mapping[str, Sequence[int]], clock: str
    ) -> None:
        self.aig, self._module = aig, module
        self._values: dict[Bit, int] = {"0": aig.false, "1": aig.true}
        self._drivers: dict[Bit, tuple[dict[str, Any], int]] = {}
        self._unwired: list[tuple[int, dict[str, Any]]] = []
        self._starts: dict[Bit, str] = {}
        for name, port in module["ports"].items():
            if port["direction"] == "inout":
                raise DesignError(f"port {name!r} is bidirectional, which a proof cannot cover")
            if port["direction"] == "input":
                self._values.update(zip(port["bits"], pins.get(name) or [aig.input() for _ in port["bits"]]))
        self._clock = pins[clock][0]
        for net in module["netnames"].values():
            start = net["attributes"].get("init", "")
            self._starts.update(
                (bit, value) for bit, value in zip(net["bits"], reversed(start)) if value in "01"
            )
        for cell in module["cells"].values():
            for port, direction in cell.get("port_directions", {}).items():
                for index, bit in enumerate(cell["connections"][port] if direction == "output" else ()):
                    if bit in self._drivers or bit in self._values:
                        raise DesignError("a net has more than one driver, which a proof cannot cover")
                    self._drivers[bit] = cell, index

    def register(self, name: str, width: int) -> list[int | None]:
        """Like `bus`, with None for each bit that the module lacks or that synthesis has removed."""
        nets = self._module["netnames"].get(name, {}).get("bits", ())
        if len(nets) != width:
            return [None] * width
        return [bit if net in self._values else None for net, bit in zip(nets, self.bus(name))]

    def bus(self, name: str) -> list[int]:
        """A port or net, least significant bit first. The logic behind it is added as needed."""
        bits = [self._value(bit) for bit in self._module["netnames"][name]["bits"]]
        while self._unwired:
            latch, cell = self._unwired.pop()
            if self._value(cell["connections"]["C"][0]) != self._clock:
                raise DesignError(
                    "a flip-flop does not run on the rising edge of the clock, which a proof cannot cover"
                )
            self.aig.following[latch] = self._unless_reset(cell, self._value(cell["connections"]["D"][0]))
        return bits

    def _unless_reset(self, cell: dict[str, Any], value: int) -> int:
        match = FLIP_FLOP.fullmatch(cell["type"])
        if not match or not match[1]:
            return value
        asserted = self._value(cell["connections"]["R"][0]) ^ (match[1] == "N")
        return int(self.aig.mux(asserted, int(match[2]), value))

    def _value(self, bit: Bit) -> int:
        pending, entered = [bit], set()
        while pending:
            net = pending[-1]
            if net in self._values or net not in self._drivers:
                pending.pop()
                continue
            cell, index = self._drivers[net]
            is_flip_flop = FLIP_FLOP.fullmatch(cell["type"])
            if not is_flip_flop and cell["type"] not in GATES:
                kind = "a latch" if "LATCH" in cell["type"] else f"a cell of type {cell['type']}"
                raise DesignError(f"the module has {kind}; a proof covers gates and rising-edge flip-flops")
            feeds = cell["connections"].get("R", []) if is_flip_flop else _feeds(cell["connections"], index)
            if missing := [feed for feed in feeds if feed not in self._values and feed in self._drivers]:
                if net in entered:
                    raise DesignError("the module has a combinational loop, which a proof cannot cover")
                entered.add(net)
                pending += missing
                continue
            self._values[net] = (
                self._flip_flop(net, cell)
                if is_flip_flop
                else self._gate(cell["type"], *map(self._known, feeds))
            )
        return self._known(bit)

    def _known(self, bit: Bit) -> int:
        return self._values[bit] if bit in self._values else self.aig.input()

    def _flip_flop(self, net: Bit, cell: dict[str, Any]) -> int:
        latch = self.aig.latch(int(self._starts.get(net, 0)))
        self._unwired.append((latch, cell))
        return self._unless_reset(cell, latch if net in self._starts else self.aig.unknown_at_start(latch))

    def _gate(self, kind: str, a: int, *others: int) -> int:
        aig = self.aig
        if kind in ("$_NOT_", "$_BUF_"):
            return a ^ (kind == "$_NOT_")
        if "mux" in kind.lower():  # If several selects hold at once, synthesis gives the OR of their inputs.
            options, selects = others[: len(others) // 2], others[len(others) // 2 :]
            return int(
                aig.or_(aig.any(map(aig.and_, options, selects)), aig.and_(a, aig.not_(aig.any(selects))))
            )
        operation = aig.and_ if kind == "$_AND_" else aig.or_ if kind == "$_OR_" else aig.xor
        return int(operation(a, *others)) ^ (kind == "$_XNOR_")


def _feeds(ports: Mapping[str, Sequence[Bit]], index: int) -> list[Bit]:
    """What one output bit of a gate or multiplexer depends on."""
    return [ports["A"][index], *ports.get("B", ())[index :: len(ports["A"])], *ports.get("S", ())]
