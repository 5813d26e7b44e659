"""The start of the testbench as an SVG waveform."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from itertools import groupby

from ..model.design import Design
from ..model.reference import model_of
from ..verify.cycles import Cycle, driven_ports, first_cycles, pin_values

CYCLES, WIDEST_STEP = 48, 180
STEP, ROW, HEIGHT, LETTER = 36, 26, 16, 7


def _trace(texts: Sequence[str], is_bit: bool, left: int, top: int, step: int) -> Iterator[str]:
    x, previous = left, None
    for text, run in groupby(texts):
        width = step * len(list(run))
        if is_bit and text in ("0", "1"):
            y = top + HEIGHT if text == "0" else top
            yield f'<path d="M{x} {y if previous is None else previous}V{y}h{width}"/>'
            previous = y
        else:
            room, kind = (width - 4) // LETTER, ' class="open"' if text == "-" else ""
            label = text if len(text) <= room else text[: room - 1] + "…"
            box = f'<rect{kind} x="{x}" y="{top}" width="{width}" height="{HEIGHT}" rx="4"/>'
            yield (
                f'<g><title>{escape(text)}</title>{box}<text x="{x + 3}" y="{top + 12}">'
                f"{escape(label)}</text></g>"
            )
            previous = None
        x += width


def wave_svg(design: Design, cycles: Sequence[Cycle]) -> str:
    cycles, model = cycles[:CYCLES], model_of(design)
    numbers = [f"{first}…" if c.lasts > 1 else str(first) for first, c in zip(first_cycles(cycles), cycles)]
    rows = [("cycle", False, numbers)]
    rows += [
        (p.name, p.width == 1, [p.show(pin_values(design, c)[i]) for c in cycles])
        for i, p in enumerate(driven_ports(design))
    ]
    rows.append(
        ("state", False, ["-" if cycle.state is None else model.label(cycle.state) for cycle in cycles])
    )
    rows += [
        (p.name, p.width == 1, [p.show(c.outputs[i], c.cares[i]) for c in cycles])
        for i, p in enumerate(design.outputs)
    ]
    left = 10 + LETTER * max(len(name) for name, _, _ in rows)
    # A cycle is wide enough for a state's name.
    states = rows[len(driven_ports(design)) + 1][2]
    step = min(WIDEST_STEP, max(STEP, 6 + LETTER * max(map(len, states), default=0)))
    shapes = []
    for number, (name, is_bit, texts) in enumerate(rows):
        shapes += [
            f'<text x="0" y="{number * ROW + 14}">{escape(name)}</text>',
            *_trace(texts, is_bit, left, number * ROW + 2, step),
        ]
    return (
        f'<svg class="wave" role="img" aria-label="Waveform" width="{left + step * len(cycles) + 2}" '
        f'height="{ROW * len(rows)}">{"".join(shapes)}</svg>'
    )
