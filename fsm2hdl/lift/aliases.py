"""Removes the signals that only exist because of the module's structure, and keeps the author's."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ..model.bits import mask
from ..model.expr import FALSE, Const, Expr, Mux, Ref, Slice
from .nets import INNER, MADE_UP, OWN, PORT, Equations, Net
from .terms import Rewriter, bits, length, reads, replacing, side_by_side


def tidy(equations: Equations) -> None:
    for net in equations.nets.values():
        if net.obstacle:
            net.value, net.edges = None, ()
        elif net.value is None and net.role != "input" and net.initial is not None:
            net.value = Const(net.initial)
    _open_loops(equations)
    while _merge_aliases(equations) | _inline_wires(equations) | _split_structures(equations):
        _open_loops(equations)


def _merge_aliases(equations: Equations) -> bool:
    """Of two names for one signal, the better one stays.

    flop u_state (.d(state_d), .q(state_q));    // `u_state.q` becomes `state_q`
    """
    nets, renamed, busy = equations.nets, dict[str, Expr](), set[str]()
    for alias in list(nets.values()):
        source = nets.get(alias.value.name) if alias.is_wire and isinstance(alias.value, Ref) else None
        if not source or source is alias or source.width != alias.width or busy & {alias.name, source.name}:
            continue
        if alias.role and (source.role or (source.edges and source.rank == OWN)):
            continue
        if source.role == "input" and alias.rank == OWN:
            continue
        stays, goes = source, alias
        if (alias.rank, not alias.is_enum) < (source.rank, not source.is_enum) and source.role != "input":
            stays, goes = alias, source
            for fact in (
                "value",
                "edges",
                "initial",
                "obstacle",
                "driven_at",
                "is_procedural",
                "unmatched",
                "wire",
                "offset",
            ):
                setattr(alias, fact, getattr(source, fact))
        stays.learn_from(goes)
        stays.attributes |= goes.attributes
        stays.aliases |= {goes.name, *goes.aliases}
        renamed[goes.name] = stays.ref
        busy |= {alias.name, source.name}
        del nets[goes.name]
    equations.rewrite(replacing(renamed))
    return bool(renamed)


def inline(equations: Equations, names: Collection[str]) -> None:
    values = {name: equations.nets.pop(name).value for name in names}

    def rule(term: Expr) -> Expr | None:
        value = values.get(term.name) if isinstance(term, Ref) else None
        return value and rewriter(value)

    rewriter = Rewriter(rule)
    equations.rewrite(rewriter)


def _inline_wires(equations: Equations) -> bool:
    """Constants, what a tool made up, and those wires of inner modules that are simple or read once."""
    readers, looped, chosen = equations.readers(), _looped(equations), []
    for net in equations.nets.values():
        if not net.is_wire or net.rank == PORT or net.name in looped or net.value is None:
            continue
        is_alias = isinstance(net.value, Ref) and net.value.width == net.width
        is_minor = net.rank == INNER and (length(net.value) == 1 or len(readers[net.name]) <= 1)
        if isinstance(net.value, Const) or ((is_minor or net.rank == MADE_UP) and not is_alias):
            chosen.append(net.name)
    inline(equations, chosen)
    return bool(chosen)


def _looped(equations: Equations) -> set[str]:
    """The wires that lie on a loop, or between two."""
    feeds = {net.name: set(reads(net.value)) for net in equations.nets.values() if net.value and net.is_wire}
    while True:
        read = set().union(*feeds.values())
        if not (ends := [name for name, own in feeds.items() if name not in read or own.isdisjoint(feeds)]):
            return set(feeds)
        for name in ends:
            del feeds[name]


def _open_loops(equations: Equations) -> None:
    """A vector whose bits feed each other is no loop, once each bit is read from its own driver.

    assign carry = {carry[2:0] & propagate, carry_in};
    """
    looped, entered = _looped(equations), set[Expr]()
    values = {name: equations.nets[name].value for name in looped}

    def rule(term: Expr) -> Expr | None:
        whole = term.operand if isinstance(term, Slice) else term
        if not isinstance(whole, Ref) or not (value := values.get(whole.name)) or term in entered:
            return term if isinstance(whole, Ref) else None
        if term is whole and equations.nets[whole.name].rank < INNER:
            return term
        entered.add(term)
        opened = rewriter(bits(value, term.low, term.width) if isinstance(term, Slice) else value)
        entered.remove(term)
        return opened

    rewriter = Rewriter(rule)
    for name in looped:
        equations.nets[name].value = rewriter(values[name] or FALSE)


def _split_structures(equations: Equations) -> bool:
    """A register that is a structure becomes one for each member, so that a member can be a machine.

    struct packed { state_t state; logic [3:0] count; } r;    // `r_state` and `r_count`
    """
    wholes = [net for net in equations.nets.values() if net.members and net.edges and net.value]
    for net in wholes:
        assert net.value is not None
        sources = [equations.nets[name] for name in reads(net.value) if name in equations.nets]
        for source in (s for s in sources if s.is_wire and s.members and s.width == net.width and not s.role):
            _split(equations, source)
            for own, other in zip(net.members, source.members):
                own.learn_from(other)
            inline(equations, [source.name])
        _split(equations, net)
        net.members = ()
        if not net.role:
            inline(equations, [net.name])
    return bool(wholes)


def _split(equations: Equations, net: Net) -> None:
    parts = []
    for member in net.members:
        value = net.value and bits(net.value, member.offset, member.width)
        part = equations.add_wire(f"{net.name}_{member.name}", member.width, value, net.location)
        part.learn_from(member)
        part.edges, part.wire, part.offset, part.is_procedural = (
            net.edges,
            net.wire,
            net.offset + member.offset,
            net.is_procedural,
        )
        part.initial = None if net.initial is None else net.initial >> member.offset & mask(member.width)
        part.aliases = {f"{net.name}.{member.name}"}
        equations.paths[part.name] = f"{equations.paths.get(net.name, net.name)}.{member.name}"
        part.attributes = net.attributes | member.attributes
        parts.append((part.ref, part.width))
    net.value, net.edges, net.attributes = side_by_side(parts), (), {}


def inline_next_values(equations: Equations) -> None:
    """A wire that only carries a register's next value has no use in a design file.

    always @* count_d = count_q + 1;
    always @(posedge clk) count_q <= count_d;    // `set: {count_q: count_q + 1}`
    """
    while True:
        readers, chosen = equations.readers(), []
        for net in equations.nets.values():
            value = net.value if net.edges else None
            while isinstance(value, Mux) and isinstance(value.then, Const):
                value = value.otherwise
            source = equations.nets.get(value.name) if isinstance(value, Ref) else None
            if (
                source
                and source.is_wire
                and not (source.role or source.is_temporary)
                and readers[source.name] == [net.name]
            ):
                chosen.append(source.name)
        if not chosen:
            return
        inline(equations, chosen)


def drop_unread(equations: Equations, roots: Iterable[str]) -> None:
    live = equations.cone([*equations.roots, *roots], through_registers=True)
    equations.nets = {name: net for name, net in equations.nets.items() if name in live}
