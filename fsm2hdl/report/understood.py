"""One line on how a file from elsewhere was read, so that a misreading shows at once."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.design import Design
from ..model.errors import counted
from ..model.expr import care_of
from ..model.nfa import Nfa
from ..model.ports import Port
from ..model.table import DenseRows, Table

MOST_SHOWN = 8


def _listed(words: Sequence[str]) -> str:
    more = f" and {len(words) - MOST_SHOWN} more" if len(words) > MOST_SHOWN else ""
    return ", ".join(words[:MOST_SHOWN]) + more


def _ports(kind: str, ports: Sequence[Port]) -> str:
    def values(port: Port) -> str:
        is_plain = port.size == 1 << port.width and not any(
            map(port.label, port.codes if port.symbols else ())
        )
        return counted(port.width, "bit") if is_plain else _listed([name for name, _ in port.symbols])

    return f"{kind} {_listed([f'{port.name} ({values(port)})' for port in ports])}" if ports else f"no {kind}"


def _kind(design: Design, body: Table | Nfa) -> str:
    if isinstance(body, Nfa):
        return "an acceptor (NFA)"
    if design.is_acceptor:
        return "an acceptor"
    if isinstance(body.states, DenseRows):
        return "a machine"
    for state in body.states:
        given = {
            (name, value) for t in state.transitions for name, value in t.assigns.items() if care_of(value)
        }
        if given and not (body.tabular and len(given) == len(dict(given))):
            return "a Mealy machine"
    return "a Moore machine"


def understood(design: Design) -> str:
    body = design.body if isinstance(design.body, Nfa) else design.table
    parts = [
        f"read as {_kind(design, body)} of {counted(len(body.names), 'state')}, "
        f"starting in {body.names[body.initial]}",
        _ports("inputs", design.inputs),
        _ports("outputs", design.outputs),
    ]
    if design.left_out:
        parts.append(f"not used: {_listed(design.left_out)}")
    return " ".join("; ".join(parts).split())
