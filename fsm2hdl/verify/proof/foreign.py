"""Verilog from elsewhere, as one subject for each way in which tools read it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...hdl.audit import audit
from ...hdl.elaborate import Elaborated, number_text
from ...hdl.plain import plain_text
from ...hdl.readings import Parsed, each_reading
from ...hdl.sources import Sources
from ...model.errors import DesignError
from ...rtl.lower.design import Hardware
from ...rtl.names import Names
from .gates import FILE, read_gates
from .subjects import Subject


def foreign_subjects(hardware: Hardware, sources: Sources) -> list[Subject]:
    names = Names(hardware.module, "sv" if sources.is_system_verilog else "verilog")
    readings: dict[str, Parsed] = {}
    texts = {}
    for parsed in each_reading(sources._replace(top=sources.top or names.module)):
        texts[parsed] = plain_text(parsed)
        readings.setdefault(" ".join(texts[parsed].text.split()), parsed)
    subjects = []
    for parsed in readings.values():
        plain, reader = texts[parsed], parsed.tool.name if len(readings) > 1 else ""
        with _as_read_by(reader):
            design = Elaborated(parsed)
            audit(design)
            gates = read_gates(
                {FILE: plain.text, **plain.data},
                [f"read_verilog -noblackbox {'-sv ' if sources.is_system_verilog else ''}{FILE}"],
                design.name,
                ", ".join(sources.files),
                plain.lines,
                {name: number_text(value) for name, value in design.parameters.items()},
            )
        subjects.append(Subject(gates, names, allows_latches=not parsed.tool.pragmas, reader=reader))
    return subjects


@contextmanager
def _as_read_by(reader: str) -> Iterator[None]:
    try:
        yield
    except DesignError as error:
        if reader:
            error.problems = [
                p._replace(message=f"{p.message} (as {reader} reads it)") for p in error.problems
            ]
        raise
