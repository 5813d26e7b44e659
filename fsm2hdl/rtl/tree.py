"""The RTL tree. Its expressions are `Expr` nodes in which every width is stated and operands agree."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

from ..model.bits import bits_for, mask
from ..model.chart import Parameter
from ..model.expr import Compare, Const, Element, Expr, Or, Ref, Slice, operands, walk
from ..model.ports import Attributes, Clocking

# The width of a parameter or an `Integer`. Logic reads only slices of one.
INTEGER_BITS = 32


class Section(Enum):
    """The groups in which signals are declared, in order, each with its heading."""

    STATE = "State"
    TIMERS = "Timers"
    REGISTERS = "Registers"
    NAMED = "Named values"
    PARTS = "Connections of the parts"
    VALUES = "Intermediate values"
    CONDITIONS = "Conditions"
    STROBES = "Strobes from the next-state logic"


class Signal(NamedTuple):
    """`kind` names the group of constants that the signal takes its values from.

    An array has a `depth`, and its `width` is that of all its words. A signal with `bits` is only as wide as
    the `BitCount` of that name says, and `width` is the most that this can be.
    """

    name: str
    width: int
    kind: str = ""
    section: Section | None = None
    note: str = ""
    depth: int = 0
    bits: str = ""
    symbols: tuple[tuple[str, int], ...] = ()

    @property
    def word_width(self) -> int:
        return self.width // (self.depth or 1)

    def word(self, index: Expr | int) -> Element:
        if isinstance(index, int):
            index = Const(index, bits_for(self.depth), style="d")
        return Element(self.ref, index, self.word_width, self.depth)

    def words_of(self, value: Expr) -> list[Const]:
        """A constant for a whole array, word by word."""
        assert isinstance(value, Const)
        width = self.word_width
        return [Const(value.value >> index * width & mask(width), width) for index in range(self.depth)]

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.width)


class Assign(NamedTuple):
    """`note` is a comment on this assignment, and `heading` one on the group that it begins."""

    target: Expr
    value: Expr
    note: str = ""
    heading: str = ""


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


def as_chain(item: If | Case) -> If:
    if isinstance(item, If):
        return item
    return If([(Compare("==", item.subject, label), body) for label, body in item.items], item.default)


class Block(NamedTuple):
    """Combinational logic. A later assignment overrides an earlier one."""

    comment: str
    body: Sequence[Statement]
    # Whether a simulator must run it at time 0, even if nothing that it reads has a value yet.
    runs_at_start: bool = False


class Keep(NamedTuple):
    """A plain connection that synthesis is asked not to optimize across."""

    target: Expr
    source: Expr
    label: str


class Submodule(NamedTuple):
    """`links` connects each port. `parameters` names the parameter of ours that each of its own follows."""

    label: str
    module: Module
    links: Mapping[str, Expr]
    parameters: Mapping[str, str]

    @property
    def inputs(self) -> list[Expr]:
        return [self.links[pin.name] for pin in self.module.pins]


Logic = Assign | Block | Keep | Submodule


class FlipFlops(NamedTuple):
    """`updates` assign `q` at the clock edge; bits that they leave out keep their value.

    `force` loads them even while the enable is low. `keep` stops tools from merging or removing bits.
    `spare` bits are constant at the parameters' defaults. Without `is_reset`, `initial` is for power-on.
    `power_on` is a value for that moment alone. `attributes` are the user's own.
    """

    q: Signal
    updates: Sequence[Statement]
    initial: Expr | None
    is_state: bool = False
    keep: bool = False
    force: Expr | None = None
    is_reset: bool = True
    spare: int = 0
    power_on: Expr | None = None
    attributes: Attributes = ()

    @property
    def d(self) -> Expr | None:
        """The value that they load, if that is one expression."""
        first, *others = self.updates
        return (
            first.value if isinstance(first, Assign) and first.target == self.q.ref and not others else None
        )


def loading(q: Signal, d: Expr, initial: Expr, *, is_state: bool = False) -> FlipFlops:
    return FlipFlops(q, [Assign(q.ref, d)], initial, is_state)


class Generic(NamedTuple):
    """A parameter of the module. For a proof of its whole range, the port `wire` takes its place."""

    parameter: Parameter
    wire: Signal | None


class Integer(NamedTuple):
    """A constant that follows from the parameters, and is from 0 to `most`.

    `value` is plain arithmetic on parameters and earlier integers, and no step of it overflows 32 bits.
    """

    name: str
    value: Expr
    most: int
    comment: str = ""


class BitCount(NamedTuple):
    """The bits that hold each of some integers. In logic, `x & mask` stands for `x` at that width."""

    name: str
    holds: Sequence[Expr]
    mask: Signal


class Constant(NamedTuple):
    """A width of 0 marks a bit index. `symbol` is the design's own name for it.

    A state has a `namesake` if a fixed parameter, which gave its code in the source, has taken its name.
    """

    name: str
    width: int
    value: int
    comment: str = ""
    symbol: str = ""
    namesake: str = ""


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
    logic: Sequence[Logic]
    timescale: str | None = None
    generics: Sequence[Generic] = ()
    port_order: Sequence[str] = ()
    integers: Sequence[Integer] = ()
    bit_counts: Sequence[BitCount] = ()

    @property
    def ports(self) -> list[tuple[Signal, bool]]:
        """In the order of the declaration, each with whether it is an input."""
        rank = {name: position for position, name in enumerate(self.port_order)}
        ports = [*((pin, True) for pin in self.pins), *((signal, False) for signal in self.outputs)]
        return sorted(ports, key=lambda port: rank.get(port[0].name, len(rank)))

    @property
    def submodules(self) -> list[Submodule]:
        return [item for item in self.logic if isinstance(item, Submodule)]

    @property
    def descendants(self) -> list[Module]:
        """The modules inside, each once and after those inside it."""
        inner = (module for item in self.submodules for module in (*item.module.descendants, item.module))
        return list({module.name: module for module in inner}.values())

    @property
    def start_values(self) -> list[Expr]:
        """The constants that reset and power-on load."""
        return [value for bank in self.flip_flops for value in (bank.initial, bank.power_on) if value]

    @property
    def expressions(self) -> list[Expr]:
        """All that the logic and the flip-flops read."""
        clocked = (item for bank in self.flip_flops for item in bank.updates)
        forces = (bank.force for bank in self.flip_flops if bank.force)
        return [*expressions_read([*self.logic, *clocked]), *forces]

    def start_of(self, bank: FlipFlops) -> Expr | None:
        """The value at power-on, if the flip-flops have one."""
        if bank.power_on:
            return bank.power_on
        return bank.initial if self.clocking.powers_on or not bank.is_reset else None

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
        own = sum(bank.q.width - bank.spare for bank in self.flip_flops)
        return own + sum(item.module.flip_flop_count for item in self.submodules)


def bit(value: int) -> Const:
    return Const(value, 1)


def statements(body: Iterable[Statement | Logic]) -> Iterator[Statement | Keep | Submodule]:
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


def with_each_assign(body: Sequence[Statement], change: Callable[[Assign], Assign]) -> list[Statement]:
    changed: list[Statement] = []
    for item in body:
        if isinstance(item, If):
            branches = [(test, with_each_assign(inner, change)) for test, inner in item.branches]
            changed.append(If(branches, with_each_assign(item.otherwise, change), item.exclusive))
        elif isinstance(item, Case):
            arms = [(label, with_each_assign(inner, change)) for label, inner in item.items]
            changed.append(item._replace(items=arms, default=with_each_assign(item.default, change)))
        else:
            changed.append(change(item))
    return changed


def expressions_read(body: Iterable[Statement | Logic]) -> Iterator[Expr]:
    for item in statements(body):
        if isinstance(item, If):
            yield from (condition for condition, _ in item.branches)
        elif isinstance(item, Case):
            yield item.subject
            yield from (label for label, _ in item.items)
        elif isinstance(item, Submodule):
            yield from item.inputs
        else:
            yield item.value if isinstance(item, Assign) else item.source
            if word := word_of(item.target):
                yield word.index


def word_of(place: Expr) -> Element | None:
    """The word of an array that a value or a target is, or is part of."""
    whole = place.operand if isinstance(place, Slice) else place
    return whole if isinstance(whole, Element) else None


def base(target: Expr) -> str:
    """The signal that a reference, a word or a slice belongs to."""
    signal = target.operand if isinstance(target, Slice) else target
    if isinstance(signal, Element):
        signal = signal.array
    assert isinstance(signal, Ref)
    return signal.name


def bits_read(exprs: Iterable[Expr]) -> dict[str, int]:
    read: dict[str, int] = {}
    pending = list(set(exprs))
    while pending:
        expr = pending.pop()
        if isinstance(expr, Ref | Slice) and not word_of(expr):
            low = expr.low if isinstance(expr, Slice) else 0
            read[base(expr)] = read.get(base(expr), 0) | mask(expr.width) << low
        else:
            pending += operands(expr)
    return read


def labels_used(exprs: Iterable[Expr]) -> set[str]:
    # Equal expressions may name different constants, so only the very same object is passed over.
    distinct = {id(expr): expr for expr in exprs}
    nodes = [node for expr in distinct.values() for node in walk(expr)]
    return {n.name for n in nodes if isinstance(n, Const)} | {n.label for n in nodes if isinstance(n, Slice)}


def attributes_of(module: Module, bank: FlipFlops) -> dict[str, str]:
    """The user's attributes, and then those of the compiler's that the user has not set."""
    own = {}
    if bank.is_state:
        own["fsm_encoding"] = "none"
    # On iCE40, Yosys 0.71 can turn a kept register that starts at 1 into X.
    if bank.keep and module.start_of(bank) is None:
        own["keep"] = "true"
    if bank.is_state and module.has_barriers:
        own |= {"dont_touch": "true", "syn_preserve": "true"}
    given = {name.lower() for name, _ in bank.attributes}
    return dict(bank.attributes) | {name: setting for name, setting in own.items() if name not in given}


def bank_groups(module: Module) -> list[list[FlipFlops]]:
    """Flip-flops that share one clocked process. Those with logic or attributes of their own stand alone."""
    groups: dict[object, list[FlipFlops]] = {}
    for bank in module.flip_flops:
        key = bank.q if bank.d is None or bank.attributes or bank.q.depth else (bank.force, bank.is_reset)
        groups.setdefault(key, []).append(bank)
    return list(groups.values())


def clocked_body(module: Module, banks: Sequence[FlipFlops]) -> list[Statement]:
    """What a group of flip-flops does at an edge outside reset."""
    body = [item for bank in banks for item in bank.updates]
    enable = module.enable_of(banks[0])
    return [If([(enable, body)])] if enable else body


def reset_body(banks: Sequence[FlipFlops]) -> list[Statement]:
    return [Assign(bank.q.ref, bank.initial) for bank in banks if bank.initial]


def with_first_branch(test: Expr, then: Sequence[Statement], otherwise: Sequence[Statement]) -> If:
    match otherwise:
        case [If(branches, rest, False)]:
            return If([(test, then), *branches], rest)
    return If([(test, then)], otherwise)
