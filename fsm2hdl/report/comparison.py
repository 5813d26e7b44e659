"""The table with which the page of an imported or optimized design opens."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

ROWS = {"logic_cells": "Logic cells", "luts": "LUTs", "flip_flops": "Flip-flops", "fmax_mhz": "Fmax, MHz"}


def _rows(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    for key, title in ROWS.items():
        if before[key] is not None and after[key] is not None:
            change = f"{after[key] / before[key] - 1:+.0%}" if before[key] else ""
            yield f"<tr><th>{title}</th><td>{before[key]}</td><td>{after[key]}</td><td>{change}</td></tr>"


def comparison_html(comparison: Mapping[str, Any]) -> str:
    before, after = comparison["before"], comparison["after"]
    titles = (comparison["target"], before["title"], after["title"], "change")
    head = "".join(f"<th>{escape(title)}</th>" for title in titles)
    proven = "".join(f"<li>{escape(claim)}</li>" for claim in comparison["proven"])
    return f'<table id="comparison"><tr>{head}</tr>{"".join(_rows(before, after))}</table><ul>{proven}</ul>'
