"""The RTL tree. Its expressions are `Expr` nodes in which every width is stated and operands agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..model.bits import mask
from ..model.expr import Const, Expr, Or, Ref, Slice, operands, walk
from ..model.ports import Clocking


class Signal(NamedTuple):
    """`kind` names the group of constants that the signal takes its values from."""

    name: str
    width: int
    kind: str = ""

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.width)


class Assign(NamedTuple):
    target: Expr
    value: Expr


class If(NamedTuple):
    """With `exclusive`, at most one condition holds, so their order does not matter."""

    branches: Sequence[tuple[Expr, Sequence[Statement]]]
    otherwise: Sequence[Statement] = ()
    exclusive: bool = False


class Case(NamedTuple):
    """`default_for` is the one legal value left to the default branch, if any."""

    subject: Expr
    items: Sequence[tuple[Expr, Sequence[Statement]]]
    default: Sequence[Statement]
    default_for: Const | None = None


Statement = Assign | If | Case


class Block(NamedTuple):
    """Combinational logic. A later assignment overrides an earlier one."""

    comment: str
    body: Sequence[Statement]


class Keep(NamedTuple):
    """A plain connection that synthesis is asked not to optimize across."""

    target: Expr
    source: Expr
    label: str


class FlipFlops(NamedTuple):
    """`force` loads them even while the enable is low. `keep` stops tools from merging or removing bits."""

    q: Signal
    d: Expr
    initial: Expr
    is_state: bool = False
    keep: bool = False
    force: Expr | None = None


class Constant(NamedTuple):
    """A width of 0 marks a bit index."""

    name: str
    width: int
    value: int
    comment: str = ""


class Constants(NamedTuple):
    """With a `kind`, the group is an enumerated type in the languages that have them."""

    comment: str
    members: Sequence[Constant]
    kind: str = ""


class Module(NamedTuple):
    name: str
    header: Sequence[str]
    clocking: Clocking
    inputs: Sequence[Signal]
    outputs: Sequence[Signal]
    constants: Sequence[Constants]
    signals: Sequence[Signal]
    flip_flops: Sequence[FlipFlops]
    logic: Sequence[Assign | Block | Keep]
    timescale: str | None = None

    @property
    def has_barriers(self) -> bool:
        return any(isinstance(item, Keep) for item in self.logic)

    def enable_of(self, bank: FlipFlops) -> Expr | None:
        """When the flip-flops load; None if always."""
        if not self.clocking.enable or bank.force == bit(1):
            return None
        enable = Ref(self.clocking.enable, 1)
        return Or((enable, bank.force)) if bank.force else enable

    @property
    def pins(self) -> list[Signal]:
        """Every input in port order: clock, reset and enable first."""
        return [*(Signal(name, 1) for name in self.clocking.names), *self.inputs]

    @property
    def flip_flop_count(self) -> int:
        return sum(bank.q.width for bank in self.flip_flops)


def bit(value: int) -> Const:
    return Const(value, 1)


def statements(body: Iterable[Statement | Block | Keep]) -> Iterator[Statement | Keep]:
    for item in body:
        if isinstance(item, Block):
            yield from statements(item.body)
            continue
        yield item
        if isinstance(item, If | Case):
            branches, rest = (
                (item.branches, item.otherwise) if isinstance(item, If) else (item.items, item.default)
            )
            for _, inner in branches:
                yield from statements(inner)
            yield from statements(rest)


def expressions_read(body: Iterable[Statement | Block | Keep]) -> Iterator[Expr]:
    for item in statements(body):
        if isinstance(item, If):
            yield from (condition for condition, _ in item.branches)
        elif isinstance(item, Case):
            yield item.subject
            yield from (label for label, _ in item.items)
        else:
            yield item[1]


def base(target: Expr) -> str:
    """The signal that a reference or a slice belongs to."""
    signal = target.operand if isinstance(target, Slice) else target
    assert isinstance(signal, Ref)
    return signal.name


def bits_read(exprs: Iterable[Expr]) -> dict[str, int]:
    read: dict[str, int] = {}
    pending = list(set(exprs))
    while pending:
        expr = pending.pop()
        if isinstance(expr, Ref | Slice):
            low = expr.low if isinstance(expr, Slice) else 0
            read[base(expr)] = read.get(base(expr), 0) | mask(expr.width) << low
        else:
            pending += operands(expr)
    return read


def labels_used(exprs: Iterable[Expr]) -> set[str]:
    nodes = [node for expr in set(exprs) for node in walk(expr)]
    return {n.name for n in nodes if isinstance(n, Const)} | {n.label for n in nodes if isinstance(n, Slice)}


def marked_keep(module: Module, bank: FlipFlops) -> bool:
    """Not with a power-on value: on iCE40, Yosys 0.71 can turn a kept register that starts at 1 to X."""
    return bank.keep and module.clocking.reset is not None


def bank_groups(module: Module) -> list[list[FlipFlops]]:
    """Flip-flops that can share one clocked process."""
    groups: dict[Expr | None, list[FlipFlops]] = {}
    for bank in module.flip_flops:
        groups.setdefault(bank.force, []).append(bank)
    return list(groups.values())
