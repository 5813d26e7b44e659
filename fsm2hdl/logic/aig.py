"""Sequential and-inverter graphs. A literal is twice a node's number, plus 1 if inverted."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ..model.limits import Limit
from .algebra import Algebra, Function


class Aig(Algebra):
    false, true = 0, 1

    def __init__(self, limit: Limit | None = None) -> None:
        """Growing past a `limit` of nodes raises its error."""
        self._limit = limit
        self.gates: list[tuple[int, int] | None] = [None]
        self.inputs: list[int] = []
        self.initial: dict[int, int] = {}
        self.following: dict[int, int] = {}
        self._shared: dict[tuple[int, int], int] = {}
        self.first_cycle = 0
        # Inputs and latches that belong together as a number, least significant first.
        self.buses: list[Sequence[int]] = []
        self.and_, self.or_, self.xor = self._and, self._or, self._xor

    def copy(self) -> Aig:
        other = Aig()
        other.gates, other.inputs, other.buses = list(self.gates), list(self.inputs), list(self.buses)
        other.initial, other.following = dict(self.initial), dict(self.following)
        other._shared, other.first_cycle = dict(self._shared), self.first_cycle
        return other

    def _node(self, gate: tuple[int, int] | None = None) -> int:
        if self._limit:
            self._limit.check(len(self.gates))
        self.gates.append(gate)
        return 2 * len(self.gates) - 2

    def input(self) -> int:
        self.inputs.append(self._node())
        return self.inputs[-1]

    def latch(self, initial: int) -> int:
        """A flip-flop that holds its value until `following` says otherwise."""
        literal = self._node()
        self.initial[literal], self.following[literal] = initial, literal
        return literal

    def input_bus(self, width: int) -> list[int]:
        self.buses.append(bus := [self.input() for _ in range(width)])
        return bus

    def latch_bus(self, initial: int, width: int) -> list[int]:
        self.buses.append(bus := [self.latch(initial >> bit & 1) for bit in range(width)])
        return bus

    def in_first_cycle(self) -> int:
        if not self.first_cycle:
            self.first_cycle = self.latch(1)
            self.following[self.first_cycle] = 0
        return self.first_cycle

    def unknown_at_start(self, latch: int, value: int | None = None) -> int:
        """The latch's value, but `value` or else an arbitrary one in the first cycle."""
        return self.mux(self.in_first_cycle(), self.input() if value is None else value, latch)

    def not_(self, a: int) -> int:
        return a ^ 1

    def _and(self, a: int, b: int) -> int:
        if a > b:
            a, b = b, a
        if a == 0 or a ^ b == 1:
            return 0
        if a in (1, b):
            return b
        if (a, b) not in self._shared:
            self._shared[a, b] = self._node((a, b))
        return self._shared[a, b]

    def _or(self, a: int, b: int) -> int:
        return self._and(a ^ 1, b ^ 1) ^ 1

    def _xor(self, a: int, b: int) -> int:
        return self._or(self._and(a, b ^ 1), self._and(a ^ 1, b))

    def cone(self, literals: Iterable[int], *, through_latches: bool = False) -> list[int]:
        """The plain literals of the nodes that `literals` depend on, each after its own operands."""
        pending = [literal & ~1 for literal in literals]
        seen = set(pending)
        for node in pending:
            feeds = (self.following[node],) if through_latches and node in self.following else ()
            for operand in self.gates[node >> 1] or feeds:
                if operand & ~1 not in seen:
                    seen.add(operand & ~1)
                    pending.append(operand & ~1)
        return sorted(seen - {0})

    def evaluate(
        self, algebra: Algebra, leaves: Mapping[int, Function], roots: Sequence[int]
    ) -> list[Function]:
        """`roots` in another algebra, given the inputs and latches there."""
        values = {0: algebra.false}

        def value(literal: int) -> Function:
            return algebra.not_(values[literal ^ 1]) if literal & 1 else values[literal]

        for node in self.cone(roots):
            gate = self.gates[node >> 1]
            values[node] = algebra.and_(value(gate[0]), value(gate[1])) if gate else leaves.get(node, node)
        return [value(root) for root in roots]

    def simulate(self, frames: Iterable[Mapping[int, int]], watched: Sequence[int]) -> list[list[int]]:
        """The watched literals in each cycle from power-on. Inputs that a frame leaves out are 0."""
        nodes = self.cone(watched, through_latches=True)
        state, rows = dict(self.initial), []
        for frame in frames:
            values = [0, 1] + [0] * (2 * len(self.gates) - 2)
            for node in nodes:
                gate = self.gates[node >> 1]
                bit = values[gate[0]] & values[gate[1]] if gate else state.get(node, frame.get(node, 0))
                values[node], values[node + 1] = bit, bit ^ 1
            rows.append([values[literal] for literal in watched])
            state = {latch: values[following] for latch, following in self.following.items()}
        return rows

    def to_aiger(self, outputs: Sequence[int]) -> bytes:
        """Binary AIGER with all of `inputs` in order. Latches that start at 1 are stored inverted."""
        nodes = self.cone(outputs, through_latches=True)
        latches = [node for node in nodes if node in self.initial]
        gates = [(node, gate) for node in nodes if (gate := self.gates[node >> 1])]
        ordered = [0, *self.inputs, *latches, *(node for node, _ in gates)]
        renamed = {node: 2 * number + self.initial.get(node, 0) for number, node in enumerate(ordered)}

        def rename(literal: int) -> int:
            return renamed[literal & ~1] ^ literal & 1

        lines = [f"aig {len(ordered) - 1} {len(self.inputs)} {len(latches)} {len(outputs)} {len(gates)}"]
        lines += [str(rename(self.following[latch]) ^ self.initial[latch]) for latch in latches]
        lines += [str(rename(output)) for output in outputs]
        data = bytearray("\n".join([*lines, ""]).encode())
        for node, gate in gates:
            low, high = sorted(map(rename, gate))
            for delta in (renamed[node] - high, high - low):
                while delta > 127:
                    data.append(delta & 127 | 128)
                    delta >>= 7
                data.append(delta)
        return bytes(data)
