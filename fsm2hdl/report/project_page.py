"""One page with every machine of a project. It needs no network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

from ..model.chart import Chart
from ..model.design import Design
from ..model.errors import Location, Problem, ToolError
from ..model.findings import Finding
from .chart_diagram import diagram_of_chart
from .figures import document, figure, svg_of
from .tables import printable
from .trace_files import trace_text

QUOTED_LINES = 3


class Picture(NamedTuple):
    """`arrows` has each arrow's ends, its label, and the places of its transitions."""

    svg: str
    start: int
    arrows: Sequence[tuple[str, str, str, Sequence[Location]]]


class Entry(NamedTuple):
    module: str
    register: str
    states: Sequence[str]
    location: Location
    picture: Picture | None
    findings: Sequence[Finding]


def picture_of(design: Design, chart: Chart) -> Picture | None:
    diagram = diagram_of_chart(design, chart)
    arrows = []
    for arrow in diagram.arrows:
        source, target = (diagram.nodes[end].lines[0] or "any state" for end in (arrow.source, arrow.target))
        places = (chart.states[index].moves[number].location for _, index, number in arrow.arcs)
        arrows.append((source, target, " ".join(arrow.lines), list(dict.fromkeys(filter(None, places)))))
    try:
        return Picture(*svg_of(diagram), arrows)
    except ToolError:
        return None


def _text(text: str) -> str:
    return escape(printable(text))


def _source(places: Sequence[Location]) -> str:
    """Each line, and the next ones up to the end of a statement."""
    numbers: dict[int, str] = {}
    for place in places:
        for line in range(place.line, place.line + QUOTED_LINES):
            numbers[line] = place.source.line(line).strip()
            if ";" in numbers[line]:
                break
    return "\n".join(f"<i>{line:4}</i> {_text(text)}" for line, text in sorted(numbers.items()) if text)


def _finding(finding: Finding) -> str:
    source = f"<pre>{_source([finding.location])}</pre>" if finding.location else ""
    trace = f"<pre>{escape(trace_text(finding.trace))}</pre>" if finding.trace else ""
    return f'<div class="finding"><p><b>{finding.rule}</b> {_text(finding.message)}</p>{source}{trace}</div>'


def _section(name: str, entry: Entry) -> Iterator[str]:
    yield f'<section id="{name}" hidden><h2>{_text(entry.module)}: {_text(entry.register)}</h2>'
    yield f'<p class="where">{_text(entry.location.source.name)}, line {entry.location.line}</p>'
    yield from map(_finding, entry.findings)
    if entry.picture is None:
        yield f"<p>This machine could not be drawn. Its states are {_text(', '.join(entry.states))}.</p>"
    else:
        yield '<div class="beside">' + figure(f"{name}-figure", "", entry.picture.svg, entry.picture.start)
        yield '<div class="arrows"><table><tr><th>Arrow</th><th>Source</th></tr>'
        for number, (source, target, label, places) in enumerate(entry.picture.arrows):
            yield (
                f'<tr data-arrow="{name}-figure-arrow{number}"><td>'
                f"<b>{_text(source)} → {_text(target)}</b><br>"
                f"{_text(label)}</td><td><pre>{_source(places)}</pre></td></tr>"
            )
        yield "</table></div></div>"
    yield "</section>"


def project_page(
    title: str, summary: Sequence[str], entries: Sequence[Entry], unread: Sequence[Problem]
) -> str:
    items: list[str] = []
    sections: list[str] = []
    for number, entry in enumerate(entries):
        words = [
            entry.module,
            entry.register,
            *entry.states,
            entry.location.source.name,
            *(own.rule for own in entry.findings),
        ]
        badge = f' <span class="badge">{len(entry.findings)}</span>' if entry.findings else ""
        items.append(
            f'<li data-words="{_text(" ".join(words).lower())}">'
            f'<a href="#machine{number}">{_text(entry.module)}{badge}'
            f"<small>{_text(entry.register)}, {len(entry.states)} states</small></a></li>"
        )
        sections += _section(f"machine{number}", entry)
    left_out = "".join(f"<li>{_text(f'{own.location or str()}: {own.message}')}</li>" for own in unread)
    scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8") for name in ("viewer.js", "project.js")
    )
    body = [
        f"<h1>{_text(title)}</h1>",
        *(f"<p>{_text(line)}</p>" for line in summary),
        f"<details><summary>Not checked: {len(unread)}</summary><ul>{left_out}</ul></details>"
        if unread
        else "",
        '<div id="project"><nav>',
        '<input id="search" type="search" placeholder="Module, state or finding" aria-label="Search">',
        f'<ul id="machines">{"".join(items)}</ul></nav><main>',
        *sections,
        "</main></div>",
        *(f"<script>{script}</script>" for script in scripts),
    ]
    return document(title, body)
