"""Adds a module's gates and flip-flops to an and-inverter graph, or says why a proof cannot cover it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from functools import cache

from ...logic.sat import is_never_true
from ...model import limits
from ...model.errors import DesignError
from .arrays import STORAGE, memory_of
from .cells import OPERATORS, Operands, resized
from .gates import Cell, Gates, Net, parameter
from .ternary import ONE, ZERO, Ternary, Trit, Word

BUFFERS = ("$_BUF_", "$buf")
BITWISE = ("$not", "$pos", "$and", "$or", "$xor", "$xnor")
REDUCTIONS = ("$logic_not", "$reduce_or")
SELECTORS = ("$mux", "$pmux")
FLIP_FLOPS = ("$dff", "$adff")
LATCHES = ("$dlatch", "$adlatch")
CONSTANTS = ("0", "1", "x")
MEMORY_READS = ("$memrd", "$memrd_v2")
WORD_SELECTOR = "$bmux"
NOT_COVERED = "which a proof cannot cover"


class Unstarted(Enum):
    """What a flip-flop holds at power-on if the module's text gives it no value."""

    X = "X, as in a simulator"
    ANY = "some value that nobody knows, as in a chip"
    ZERO = "0, as in an FPGA"


class SubjectCircuit:
    """`pins` gives the literals of the module's inputs; any other input is X.

    With `allows_latches` a closed latch gives X. That suits a simulator's reading of a `full_case`.
    `settling` names registers, each with a condition under which its X bits become arbitrary known ones.
    """

    def __init__(
        self,
        logic: Ternary,
        gates: Gates,
        pins: Mapping[str, Sequence[int]],
        clock: str,
        reset: str | None,
        *,
        allows_latches: bool = False,
        settling: Mapping[str, int] = {},
        unstarted: Unstarted = Unstarted.X,
    ) -> None:
        self._unstarted = unstarted
        self.logic, self.aig, self._gates = logic, logic.aig, gates
        self._allows_latches = allows_latches
        self._values: dict[Net, Trit] = {"0": ZERO, "1": ONE}
        self._drivers: dict[Net, tuple[str, int]] = {}
        self._cells: Mapping[str, Cell] = gates.module["cells"]
        self._wires: Mapping[str, Cell] = gates.module["netnames"]
        self._unwired: list[Callable[[], None]] = []
        self._starts: dict[Net, str] = {}
        self._held: dict[Net, Trit] = {}
        self._clashes: dict[str, int] = {}
        self._write_ports = cache(self._find_write_ports)
        self._is_addressed = cache(self._compare_address)
        self._clock = pins[clock][0]
        self._reset = pins[reset][0] if reset else self.aig.false
        for name, port in gates.module["ports"].items():
            if port["direction"] == "inout":
                raise gates.error(self._wires[name], f"port {name!r} is bidirectional, {NOT_COVERED}")
            if port["direction"] == "input":
                given = map(Trit, pins[name]) if name in pins else (logic.x() for _ in port["bits"])
                self._values.update(zip(port["bits"], given))
        for name, cell in self._cells.items():
            self._note_driver(name, cell)
        for wire in self._wires.values():
            starts = zip(wire["bits"], reversed(wire["attributes"].get("init", "")))
            self._starts.update((net, level) for net, level in starts if level in "01")
        self._settling = {
            self._source(net): when for name, when in settling.items() for net in self._wires[name]["bits"]
        }

    def _note_driver(self, name: str, cell: Cell) -> None:
        if not cell["type"].startswith("$"):
            raise self._gates.error(cell, f"module {cell['type']} is a black box, {NOT_COVERED}")
        for port, direction in cell.get("port_directions", {}).items():
            if direction == "output":
                for index, net in enumerate(cell["connections"][port]):
                    if net in self._drivers or net in self._values:
                        raise self._error_at(net, "has more than one driver")
                    self._drivers[net] = name, index

    def _error_at(self, net: Net, fault: str) -> DesignError:
        owners = [name for name, wire in self._wires.items() if net in wire["bits"]]
        name = min(owners or self._wires, key=lambda name: name.startswith("$"))
        shown = repr(name) if owners and not name.startswith("$") else "a net"
        return self._gates.error(self._wires[name], f"{shown} {fault}, {NOT_COVERED}")

    def _source(self, net: Net, through: Sequence[str] = BUFFERS) -> Net:
        """Where a chain of one-input cells starts."""
        for _ in range(len(self._drivers)):
            name, index = self._drivers.get(net, ("", 0))
            if not name or self._cells[name]["type"] not in through:
                break
            inputs = self._cells[name]["connections"]["A"]
            if index >= len(inputs) or (self._cells[name]["type"] in REDUCTIONS and len(inputs) > 1):
                break
            net = inputs[index]
        return net

    def register(self, name: str, low: int = 0, width: int | None = None) -> list[Trit | None]:
        """Like `bus`, with None for each bit that no output has needed."""
        nets = self._wires[name]["bits"][low : width and low + width]
        return [self._values.get(self._source(net)) for net in nets]

    def has_start(self, name: str) -> bool:
        """Whether the text gives a power-on value to some flip-flop of this wire that an output needs."""
        nets = map(self._source, self._wires[name]["bits"])
        return any(net in self._starts and net in self._held for net in nets)

    def flip_flops_of(self, name: str) -> list[int | None]:
        """For each bit of a wire, the latch that stores it."""
        nets = map(self._source, self._wires[name]["bits"])
        return [self._held[net].value if net in self._held else None for net in nets]

    def stored_words(self) -> list[tuple[Trit | None, ...]]:
        """The flip-flops that some output needs, grouped as their cells have them."""
        cells = (cell for cell in self._cells.values() if self._is_flip_flop(cell) or cell["type"] == STORAGE)
        words = (tuple(map(self._held.get, cell["connections"]["Q"])) for cell in cells)
        return [word for word in words if any(word)]

    def whole_register(self, name: str, width: int) -> list[Trit]:
        """Like `bus`, but empty if the module has no such net."""
        return self.bus(name) if len(self._wires.get(name, {}).get("bits", ())) == width else []

    def bus(self, name: str) -> list[Trit]:
        """A port or net, least significant bit first. The logic behind it is added as needed."""
        bits = self._word(self._wires[name]["bits"])
        while self._unwired:
            self._unwired.pop()()
        return bits

    def _word(self, nets: Sequence[Net]) -> list[Trit]:
        return [self._value(net) for net in nets]

    def _value(self, wanted: Net) -> Trit:
        """Depth first and without recursion, since chains of logic can be very long."""
        pending, entered = [wanted], set()
        while pending:
            net = pending[-1]
            if net in self._values or net not in self._drivers:
                pending.pop()
                continue
            name, index = self._drivers[net]
            feeds = self._feeds(self._cells[name], index)
            if missing := [feed for feed in feeds if feed not in self._values and feed in self._drivers]:
                if net in entered:
                    raise self._error_at(net, "is in a combinational loop")
                entered.add(net)
                pending += missing
                continue
            self._values[net] = self._compute(name, index, [self._known(feed) for feed in feeds])
        return self._known(wanted)

    def _known(self, net: Net) -> Trit:
        """A net that nothing drives keeps its initial value, if it has one."""
        return self._values.get(net) or self._values.get(self._starts.get(net, "x")) or self.logic.x()

    def _is_flip_flop(self, cell: Cell) -> bool:
        """slang's front end writes an asynchronous reset as the load of a constant."""
        if cell["type"] == "$aldff":
            return all(self._source(net) in CONSTANTS for net in cell["connections"]["AD"])
        return cell["type"] in FLIP_FLOPS

    def _feeds(self, cell: Cell, index: int) -> list[Net]:
        """What one output bit of a cell depends on within a cycle."""
        kind, ports = cell["type"], cell["connections"]
        if kind in BUFFERS or kind in BITWISE:
            operands = [ports[port] for port in "AB" if port in ports]
            signed = all(parameter(cell, f"{port}_SIGNED") for port in "AB" if port in ports)
            return [
                nets[min(index, len(nets) - 1)] if index < len(nets) or signed else "0" for nets in operands
            ]
        if kind in SELECTORS:
            return [ports["A"][index], *ports["B"][index :: len(ports["A"])], *ports["S"]]
        if kind in OPERATORS:
            return [*ports["A"], *ports.get("B", ())]
        if self._is_flip_flop(cell) or kind == STORAGE:
            return []
        if kind == WORD_SELECTOR:
            return [*ports["A"], *ports["S"]]
        if kind in LATCHES:
            return [ports["D"][index], *ports["EN"], *ports.get("ARST", ())]
        if kind in MEMORY_READS and not parameter(cell, "CLK_ENABLE"):
            if memory_of(cell) not in self._wires:
                raise limits.ARRAY_BITS.error()
            return [*ports["ADDR"], *self._wires[memory_of(cell) or ""]["bits"]]
        what = "an asynchronous set, clear or load from logic" if kind in ("$dffsr", "$aldff") else kind
        raise self._gates.error(cell, f"the module has {what}, {NOT_COVERED}")

    def _compute(self, name: str, index: int, feeds: list[Trit]) -> Trit:
        cell, logic = self._cells[name], self.logic
        kind, ports = cell["type"], cell["connections"]
        if kind in BUFFERS or kind in BITWISE:
            combine = {"$and": logic.and_, "$or": logic.or_}.get(kind, logic.xor)
            bit = combine(*feeds) if len(feeds) == 2 else feeds[0]
            return bit.inverted() if kind in ("$not", "$xnor") else bit
        if kind in SELECTORS:
            count = len(ports["S"])
            return self._selected(name, feeds[0], feeds[1:-count], feeds[-count:])
        if self._is_flip_flop(cell):
            return self._flip_flop(cell, index)
        if kind in LATCHES:
            return self._latch(cell, index, *feeds)
        if kind == STORAGE:
            return self._memory_bit(cell, index)
        if kind in ("$eqx", "$nex") and "x" in map(self._source, (*ports["A"], *ports["B"])):
            # `known === 1'bx` is false, in a simulator and in a chip.
            others = [bit for net, bit in zip((*ports["A"], *ports["B"]), feeds) if self._source(net) != "x"]
            answer = logic.unknown_if(logic.any_unknown(others), ONE if kind == "$nex" else ZERO)
            return answer if index == 0 else ZERO
        if kind in MEMORY_READS:
            nets, split = ports["DATA"], len(ports["ADDR"])
            first = self._gates.module["memories"][memory_of(cell)]["start_offset"]
            word = self._word_at(feeds[:split], feeds[split:], len(nets), first)
        elif kind == WORD_SELECTOR:
            nets, split = ports["Y"], len(ports["A"])
            word = self._word_at(feeds[split:], feeds[:split], len(nets), 0)
        else:
            nets, split = ports["Y"], len(ports["A"])
            a_signed, b_signed = (bool(parameter(cell, f"{port}_SIGNED")) for port in "AB")
            operands = Operands(feeds[:split], feeds[split:], a_signed, b_signed, len(nets))
            word = OPERATORS[kind](logic, kind, operands)
        self._values.update(zip(nets, resized(word, len(nets))))
        return self._values[nets[index]]

    def _selected(self, name: str, default: Trit, options: Word, selects: Word) -> Trit:
        """`?:` merges both sides under an X. `if` or `case` on an X, or with two matches, gives X."""
        aig, logic = self.aig, self.logic
        if len(selects) == 1 and "$procmux" not in name:
            return logic.mux(selects[0], options[0], default)
        if name not in self._clashes:
            seen, clash = aig.false, logic.any_unknown(selects)
            for select in selects:
                seen, clash = aig.or_(seen, select.value), aig.or_(clash, aig.and_(seen, select.value))
            self._clashes[name] = clash
        for select, option in zip(selects, options):
            default = logic.mux(Trit(select.value), option, default)
        return logic.unknown_if(self._clashes[name], default)

    def _latch(self, cell: Cell, index: int, data: Trit, enable: Trit, clear: Trit | None = None) -> Trit:
        """A `case` that lists every value and has no default looks like a latch that never closes."""
        closed = enable.inverted() if parameter(cell, "EN_POLARITY") else enable
        if clear is not None:  # Yosys makes a clear of an arm that assigns a constant.
            cleared = clear if parameter(cell, "ARST_POLARITY") else clear.inverted()
            data = self.logic.mux(cleared, self._known(cell["parameters"]["ARST_VALUE"][-1 - index]), data)
            closed = self.logic.and_(closed, cleared.inverted())
        if not self._allows_latches and not is_never_true(self.aig, closed.value):
            raise self._gates.error(cell, f"the module has a latch, {NOT_COVERED}")
        return self.logic.unknown_if(self.aig.or_(*closed), data)

    def _stored(self, start: str, following: Callable[[Trit], Trit], settles: int = 0) -> Trit:
        """One bit of state. `following` is asked for its next value once the present logic is built."""
        aig = self.aig
        if start not in "01" and self._unstarted is Unstarted.ZERO:
            start = "0"
        is_x = start not in "01" and self.logic.spreads and self._unstarted is Unstarted.X
        value = aig.latch(int(start == "1"))
        unknown = aig.latch(int(is_x)) if self.logic.spreads else aig.false
        now = Trit(value if start in "01" or is_x else aig.unknown_at_start(value), unknown)
        if aig.and_(settles, unknown):
            now = Trit(
                aig.mux(aig.and_(settles, unknown), aig.input(), value), aig.and_(unknown, aig.not_(settles))
            )

        def wire() -> None:
            later = following(now)
            aig.following[value] = later.value
            if unknown:
                aig.following[unknown] = later.unknown

        self._unwired.append(wire)
        return now

    def _is_wired_to(self, net: Net, pin: int) -> bool:
        """In RTL, only wires and inverters may stand between: any other logic could pulse between edges."""
        source = self._source(net, (*BUFFERS, "$pos", "$not", *REDUCTIONS))
        is_plain = source not in self._drivers or not self.logic.spreads
        return is_plain and self._value(net) in (Trit(pin), Trit(pin ^ 1), ZERO, ONE)

    def _check_clock(self, cell: Cell) -> None:
        (net,) = cell["connections"]["CLK"]
        rising = Trit(self._clock if parameter(cell, "CLK_POLARITY") else self._clock ^ 1)
        if not self._is_wired_to(net, self._clock) or self._value(net) != rising:
            raise self._gates.error(
                cell, f"a flip-flop does not run on the rising edge of the clock, {NOT_COVERED}"
            )

    def _flip_flop(self, cell: Cell, index: int) -> Trit:
        ports, cleared, reset_value = cell["connections"], ZERO, ZERO
        if pin := next((name for name in ("ARST", "ALOAD") if name in ports), None):
            (net,) = ports[pin]
            if not self._is_wired_to(net, self._reset):
                raise self._gates.error(
                    cell,
                    "an asynchronous set or clear comes from logic, not from the reset pin; it can pulse "
                    f"between two edges, {NOT_COVERED}",
                )
            cleared = self._value(net) if parameter(cell, f"{pin}_POLARITY") else self._value(net).inverted()
            loaded = (
                self._source(ports["AD"][index])
                if "AD" in ports
                else cell["parameters"]["ARST_VALUE"][-1 - index]
            )
            reset_value = self._known(loaded)

        def following(_: Trit) -> Trit:
            self._check_clock(cell)
            return self.logic.mux(cleared, reset_value, self._value(ports["D"][index]))

        net = ports["Q"][index]
        stored = self._stored(self._starts.get(net, "x"), following, self._settling.get(net, self.aig.false))
        self._held[net] = stored
        return self.logic.mux(cleared, reset_value, stored)

    def _word_at(self, address: Word, contents: Word, width: int, first: int) -> Word:
        """`first` is the address of the first word. Outside the words, a read gives X."""
        logic = self.logic
        level = {first + n: contents[n * width : (n + 1) * width] for n in range(len(contents) // width)}
        outside = [ZERO if self._gates.is_zero_past_ends else logic.x() for _ in range(width)]
        for bit in address:
            halves = {
                number: zip(level.get(2 * number + 1, outside), level.get(2 * number, outside))
                for number in sorted({number >> 1 for number in level})
            }
            level = {n: [logic.mux(Trit(bit.value), *pair) for pair in pairs] for n, pairs in halves.items()}
        return [logic.unknown_if(logic.any_unknown(address), bit) for bit in level.get(0, outside)]

    def _find_write_ports(self, memory: str) -> list[str]:
        """In the order in which a later one wins."""
        cells = self._cells
        ports = [n for n, c in cells.items() if memory_of(c) == memory and c["type"].startswith("$memwr")]
        for name in ports:
            self._check_clock(cells[name])
        return sorted(ports, key=lambda n: parameter(cells[n], "PRIORITY") + parameter(cells[n], "PORTID"))

    def _compare_address(self, port: str, number: int) -> Trit:
        address = self._word(self._cells[port]["connections"]["ADDR"])
        if number >> len(address):
            return ZERO
        return self.logic.all(bit if number >> i & 1 else bit.inverted() for i, bit in enumerate(address))

    def _memory_bit(self, cell: Cell, position: int) -> Trit:
        memory = memory_of(cell) or ""
        shape = self._gates.module["memories"][memory]
        number, index = divmod(position, shape["width"])

        def following(bit: Trit) -> Trit:
            for port in self._write_ports(memory):
                pins = self._cells[port]["connections"]
                is_addressed = self._is_addressed(port, number + shape["start_offset"])
                is_written = self.logic.and_(self._value(pins["EN"][index]), is_addressed)
                bit = self.logic.mux(is_written, self._value(pins["DATA"][index]), bit)
            return bit

        net = cell["connections"]["Q"][position]
        self._held[net] = self._stored(self._starts.get(net, "x"), following, self._settling.get(net, 0))
        return self._held[net]
