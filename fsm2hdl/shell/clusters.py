"""Cuts a large core into parts that the search can take one by one, with few signals between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations

from ..lift.nets import Net
from ..lift.terms import nodes_of, size_of
from ..model.expr import And, Binary, Compare, Const, Mux, Or, Parity, operands
from .partition import Partition
from .pieces import Piece


def estimated_cells(nets: Iterable[Net]) -> float:
    """A rough count of logic cells, from the operators and their widths."""
    nets = list(nets)
    cells = sum(net.width for net in nets if net.edges) / 2
    for node in nodes_of(net.value for net in nets if net.value):
        if isinstance(node, Mux):
            is_pin = any(isinstance(arm, Const) for arm in (node.then, node.otherwise))
            cells += 0.3 + (0.05 if is_pin else 0.25) * min(64, size_of(node))
        elif isinstance(node, Binary):
            cells += min(64, max(map(size_of, operands(node)))) * (1 if node.op in "+-" else 0.4)
        elif isinstance(node, Compare):
            cells += min(64, max(map(size_of, operands(node)))) / (8 if isinstance(node.right, Const) else 2)
        elif isinstance(node, And | Or | Parity):
            cells += (len(node.terms) - 1) / 4
    return cells


def in_clusters(partition: Partition, core: Sequence[Piece], most_cells: float) -> list[list[Piece]]:
    """The two clusters with the most to do with each other merge, for as long as any two fit together.

    Combinational signals count for more than registers, since a LUT can take in the logic on both sides.
    """

    def cells(pieces: Iterable[Piece]) -> float:
        return estimated_cells(net for piece in pieces for net in partition.nets_of(piece))

    if cells(core) <= most_cells:
        return [list(core)]
    clusters = [group for group in partition.groups() if group[0] in core]
    nets = {name: partition.net_of(name) for piece in core for name in piece.reads | piece.writes}
    weights = {name: net.width**0.5 * (1 if net.edges else 3) for name, net in nets.items() if net}
    sizes = {id(cluster): cells(cluster) for cluster in clusters}
    names = {
        id(own): {name for piece in own for name in piece.reads | piece.writes} & weights.keys()
        for own in clusters
    }
    while True:
        users = {name: sum(name in names[id(own)] for own in clusters) for name in weights}

        def affinity(pair: tuple[list[Piece], list[Piece]], users: dict[str, int] = users) -> float:
            shared = sorted(names[id(pair[0])] & names[id(pair[1])])
            return (
                sum(weights[name] / users[name] for name in shared)
                / (10 + min(sizes[id(own)] for own in pair)) ** 0.5
            )

        def fits(pair: tuple[list[Piece], list[Piece]]) -> bool:
            smaller, larger = sorted(sizes[id(own)] for own in pair)
            return smaller + larger <= most_cells or smaller < most_cells / 20

        best = max(filter(fits, combinations(clusters, 2)), key=affinity, default=None)
        if best is None:
            return [
                own for own in clusters if any(net.edges for piece in own for net in partition.nets_of(piece))
            ]
        first, second = best
        first += second
        clusters = [own for own in clusters if own is not second]
        names[id(first)] |= names[id(second)]
        sizes[id(first)] = cells(first)
