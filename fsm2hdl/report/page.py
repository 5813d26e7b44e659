"""`report.html`: one page that needs nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from html import escape
from importlib.resources import files
from typing import Any

from ..automata.flatten import flatten
from ..automata.minimize.explain import MOST_STATES
from ..automata.subsets import named_as_sets
from ..model.errors import LimitError, counted
from ..model.nfa import Nfa
from ..model.streams import Delay
from ..model.widening import as_written
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..verify.stimulus.tour import Stimulus
from .comparison import comparison_html
from .diagram import Diagram
from .explanation import COMPATIBILITY_TITLE, compatibility_diagram, explanation, sections
from .figures import document, figure, svg_of
from .machine_diagram import diagram_of
from .stepper import stepper
from .tables import cells_text, printable
from .wave import wave_svg

MOST_ROWS, MOST_LINES = 256, 2000


def _table(rows: Iterable[Sequence[object]]) -> str:
    cells = (
        "".join(f"<{tag}>{escape(printable(c))}</{tag}>" for tag, c in zip(("th", "td"), row)) for row in rows
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _figure(name: str, caption: str, diagram: Diagram) -> str:
    return figure(name, caption, *svg_of(diagram))


def _coverage(coverage: Mapping[str, Any]) -> str:
    """Coverage also counts the states that hold others, so its number is not the one under "States"."""
    states, transitions = coverage["states"], coverage["transitions"]
    missed = states["total"] - states["covered"]
    visited = f"all but {counted(missed, 'state')}" if missed else "every state"
    return f"{visited}, {transitions['covered']} of {transitions['total']} transitions"


def _facts(report: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    yield "Circuit", report["note"] or report["circuit"]
    if report["states_after"] is not None:
        yield (
            "States",
            f"{report['states_before']} before, {report['states_after']} after"
            + (", the minimum" if report["exact"] else ""),
        )
    simulation, proof, synthesis, coverage = (
        report[key] for key in ("simulation", "proof", "synthesis", "coverage")
    )
    yield (
        "Simulation",
        f"passed {simulation['cycles']:,} cycles in {simulation['simulator']}" if simulation else "not run",
    )
    yield (
        "Coverage",
        _coverage(coverage),
    )
    yield (
        "Proof",
        f"proven by {proof['method']}, for every input sequence" if proof else "not run; add --prove",
    )
    yield from (
        (item.get("name", "Property"), f"{item['kind']}: {item['text']}: {item['status']}")
        for item in report["properties"] or ()
    )
    if report.get("comparison"):
        return
    yield (
        "Area",
        f"{synthesis['luts']} LUTs and {synthesis['flip_flops']} flip-flops on {synthesis['target']}"
        if synthesis
        else "not run; add --synth",
    )
    if synthesis and synthesis["other_cells"]:
        yield "Other cells", cells_text(synthesis["other_cells"])
    yield (
        "Timing",
        f"{synthesis['fmax_mhz']} MHz on {synthesis['target']}"
        if synthesis and synthesis["fmax_mhz"]
        else "not run; add --timing",
    )


def _uncovered(coverage: Mapping[str, Any]) -> str:
    """Folded away, since a large controller has a hundred such transitions."""
    rows = [
        ("Not taken", f"{arc}: {why}") for arc, why in zip(coverage["missed"], coverage.get("reasons", ()))
    ]
    rows += (("Never fires", arc) for arc in coverage.get("unreachable", ()))
    if not rows:
        return ""
    missed = coverage["transitions"]["total"] - coverage["transitions"]["covered"]
    summary = f"Transitions that the testbench does not take: {missed + len(coverage.get('unreachable', ()))}"
    if missed > len(coverage["missed"]):
        rows.append(("Not listed", f"{missed - len(coverage['missed'])} more"))
    return f"<details><summary>{summary}</summary>{_table(rows)}</details>"


def _steps(hardware: Hardware) -> str:
    design, plan = as_written(hardware.design), hardware.plan
    if plan.minimized is None or plan.minimized.states_before <= 1:
        return "<p>The states of this design are not listed, so there is nothing to merge.</p>"
    flat = None
    with suppress(LimitError):
        flat = flatten(design, MOST_STATES) if isinstance(design.body, Nfa) else None
    steps = explanation(design, plan.minimized, flat)
    parts = []
    for title, body in sections(steps):
        parts.append(f'<h3>{escape(title)}</h3><pre class="scroll">{escape(body)}</pre>')
        if title == COMPATIBILITY_TITLE:
            parts.append(_figure("pairs", "Compatible pairs", compatibility_diagram(steps)))
        elif title == "Subset construction" and flat:
            parts.append(_figure("subsets", "The subsets", diagram_of(named_as_sets(design, flat).design)))
    return "".join(parts)


def render_page(hardware: Hardware, stimulus: Stimulus, report: Mapping[str, Any]) -> str:
    design, plan = as_written(hardware.design), hardware.plan
    written = None if isinstance(design.body, Delay) else diagram_of(design, as_written=True)
    figures = [_figure("before", "As written", written)] if written else []
    minimized = plan.minimized
    if minimized and (
        minimized.states_after < minimized.states_before or minimized.source.body is not design.body
    ):
        figures.append(_figure("after", "Minimized", diagram_of(minimized.design)))
    runs = {
        f"test {number}": [
            inputs for cycle, inputs in enumerate(example.inputs) if cycle not in example.paused
        ]
        for number, example in enumerate(design.examples, 1)
    }
    controls, scripts = stepper(design, written, runs) if written else ("<p>A delay has no states.</p>", "")
    scripts += f"\n<script>{files(__package__).joinpath('viewer.js').read_text(encoding='utf-8')}</script>"
    codes = list(report.get("codes", {}).items())
    verilog = emit(hardware.module, "verilog").split("\n")
    if len(verilog) > MOST_LINES:
        verilog[MOST_LINES:] = ["..."]
    opening = {"Before and after": comparison_html(report["comparison"])} if report.get("comparison") else {}
    parts = {
        **opening,
        "Summary": _table(_facts(report)) + _uncovered(report["coverage"]),
        "Step through it": controls + "".join(figures),
        "Minimization": _steps(hardware),
        "State codes": f'<p>Encoding: {report["encoding"]}</p><div class="scroll">'
        f"{_table(codes[:MOST_ROWS])}</div>"
        if codes
        else "<p>There is no single state register.</p>",
        "Waveform": "<p>The first cycles of the testbench. Grey values are unspecified.</p>"
        f'<div class="scroll">{wave_svg(hardware.design, stimulus.cycles)}</div>',
        "Verilog": '<pre class="scroll">' + escape("\n".join(verilog)) + "</pre>",
    }
    title, description = (
        escape(printable(text)) for text in (design.name, " ".join(design.description.split()))
    )
    sections_html = (f"<h2>{heading}</h2>\n{body}" for heading, body in parts.items())
    return document(design.name, [f"<h1>{title}</h1>\n<p>{description}</p>", *sections_html, scripts])
