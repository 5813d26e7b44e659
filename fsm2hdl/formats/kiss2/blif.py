"""The state table inside a BLIF file."""

from __future__ import annotations

import re

from ...model.design import Design
from ...model.errors import NotATable, Source
from .text import read_table

# Outside the table, these say something about the machine.
KEPT = (".model", ".inputs", ".outputs", ".code")


def read_blif(source: Source, *_: object) -> Design:
    lines, inside, tables, left_out = list[str](), False, 0, list[str]()
    is_continued = False
    for line in source.text.split("\n"):
        directive = match[0].strip().lower() if (match := re.match(r"\s*\.\w+", line)) else ""
        if directive == ".start_kiss":
            inside, tables = True, tables + 1
        is_kept = tables < 2 and (inside or directive in KEPT or is_continued)
        lines.append(line if is_kept else "")
        if directive == ".end_kiss":
            inside = False
        elif not is_kept and directive not in ("", ".end"):
            left_out.append(f"the {directive} lines")
        is_continued = is_kept and line.rstrip().endswith("\\")
    if not tables:
        raise NotATable(
            "this BLIF file has no state table: it has no .start_kiss, and gates alone cannot be read",
            source.at(),
        )
    design = read_table(Source(source.name, "\n".join(lines)), port_names=True)
    return design._replace(left_out=(*design.left_out, *dict.fromkeys(left_out)))
