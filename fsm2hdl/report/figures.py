"""What the pages share: their frame, and a diagram that can be zoomed and dragged."""

from __future__ import annotations

import re
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from .diagram import Diagram
from .pictures import to_svg
from .tables import printable


def svg_of(diagram: Diagram) -> tuple[str, int]:
    """The picture, and the state that a reader should see first."""
    boxes = diagram.children()
    start = next((number for number in diagram.initials if number not in boxes), 0)
    return re.sub(r"<!--.*?-->|<title>.*?</title>", "", to_svg(diagram), flags=re.DOTALL), start


def figure(name: str, caption: str, svg: str, start: int) -> str:
    svg = svg.replace('<g id="', f'<g id="{name}-')
    tools = '<button value="in">+</button><button value="out">−</button><button value="fit">Fit</button>'
    return (
        f'<figure id="{name}" data-start="{name}-state{start}"><figcaption>{caption}{tools}'
        "<small>Drag to move. Click a state or a label for all of its text.</small></figcaption>"
        f'<div class="view">{svg}</div><pre class="detail"></pre></figure>'
    )


def document(title: str, body: Iterable[str]) -> str:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">\n<title>{escape(printable(title))}</title>',
        f"<style>\n{style}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *body, "</body>\n</html>\n"])
