"""Plain-text tables, and runs of a machine as rows of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ..automata.dependence import inputs_followed_by
from ..automata.languages.questions import state_named
from ..model.design import Design
from ..model.ports import Port
from ..model.reference import idle_inputs, model_of
from ..model.stepping import Values


def printable(text: object) -> str:
    """A design's text must not move the cursor or recolour the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    sizes = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * size for size in sizes])
    return "\n".join(
        "  ".join(cell.ljust(size) for cell, size in zip(line, sizes)).rstrip() for line in lines
    )


def cells_text(cells: dict[str, int]) -> str:
    return ", ".join(f"{count} {kind}" for kind, count in cells.items())


def shown(ports: Sequence[Port], values: Values, cares: Values | None = None) -> dict[str, str]:
    return {
        port.name: port.show(value, care)
        for port, value, care in zip(ports, values, cares or [-1] * len(ports))
    }


def spelled(ports: Sequence[Port], word: Iterable[Values]) -> list[str]:
    """Each cycle's inputs as one string."""
    rows = (shown(ports, values) for values in word)
    return [
        next(iter(row.values())) if len(row) == 1 else ",".join(f"{k}={v}" for k, v in row.items())
        for row in rows
    ]


def word_text(symbols: Sequence[str]) -> str:
    return (
        printable(("" if all(len(symbol) == 1 for symbol in symbols) else " ").join(symbols))
        or "(the empty word)"
    )


def cycle_table(rows: Sequence[dict[str, Any]]) -> str:
    """Rows as in JSON. A mapping gives a column per port, headed by its key unless that is plain."""
    flat = []
    for row in rows:
        cells: list[tuple[str, object]] = []
        for key, value in row.items():
            tag = "" if key in ("inputs", "outputs") else f" ({key.removesuffix('_outputs')})"
            cells += (
                [(name + tag, item) for name, item in value.items()]
                if isinstance(value, dict)
                else [(key.replace("_", " "), value)]
            )
        flat.append(cells)
    return (
        table([name for name, _ in flat[0]], ([value for _, value in cells] for cells in flat))
        if flat
        else "(no cycles)"
    )


def run_summary(
    design: Design, word: Sequence[Values], paused: frozenset[int] = frozenset(), start: str | None = None
) -> dict[str, Any]:
    """The reference model's run. `left_specification` is the first cycle whose next state is unspecified.

    Where no output follows an input, as in a Moore machine, the last state has `final_outputs` too.
    """
    model = model_of(design)
    state = None if start is None else state_named(model, start)
    *cycles, (final, last) = model.run([*word, idle_inputs(design)], paused, state)
    is_moore = final is not None and not any(inputs_followed_by(design).values())
    enables = [
        {design.clocking.enable: str(int(n not in paused))} if paused else {} for n in range(len(word))
    ]
    return {
        "cycles": [
            {
                "cycle": number,
                "state": model.label(state),
                "inputs": {**shown(design.inputs, inputs), **enables[number]},
                "outputs": shown(design.outputs, step.outputs, step.cares),
            }
            for number, (inputs, (state, step)) in enumerate(zip(word, cycles))
        ],
        "final_state": None if final is None else model.label(final),
        "final_outputs": shown(design.outputs, last.outputs, last.cares) if is_moore else None,
        "accept": bool(last.outputs[0]) if design.is_acceptor and last.cares[0] else None,
        "left_specification": next(
            (number for number, (_, step) in enumerate(cycles) if step.state is None), None
        ),
    }
