"""Opens a design file of any supported kind."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping

from ..model import limits
from ..model.design import Design
from ..model.errors import DesignError, Problem, Source, suggestion
from ..model.shell import Spelt
from ..tools.text import clean_source, read_source
from .nodes import Node
from .options import options_of, with_chosen_lanes
from .registry import FORMATS, KINDS, function_named, kind_of


def load_file(path: str, parameters: Mapping[str, int] | None = None) -> Design:
    """Parameters that the file does not declare are ignored here; see `check_parameters`."""
    parameters = {} if parameters is None else parameters
    return with_chosen_lanes(_Loader().file(path, parameters), parameters)


def load_text(text: str, kind: str, name: str, parameters: Mapping[str, int] | None = None) -> Design:
    kinds = [known for known, row in FORMATS.items() if not row.binary]
    if kind not in kinds:
        raise DesignError(f"unknown format {kind!r}{suggestion(kind, kinds)}")
    limits.FILE_BYTES.check(len(text))
    return _Loader().read(clean_source(f"{name}.{kind}", text), kind, parameters or {})


def open_file(path: str, parameters: Mapping[str, int]) -> Design:
    """Like `load_file`, but refuses a parameter that the file does not declare."""
    design = load_file(path, parameters)
    check_parameters(parameters, design.parameters)
    return design


def check_parameters(given: Mapping[str, int], declared: Collection[str]) -> None:
    for name in given:
        if name not in declared:
            raise DesignError(f"no parameter is named {name!r}{suggestion(name, declared)}")


class _Loader:
    def __init__(self) -> None:
        self._open: list[str] = []
        self._parts = 0
        self._read: list[str] = []
        self._notes: list[Problem] = []

    def file(self, path: str, parameters: Mapping[str, int]) -> Design:
        kind = kind_of(path)
        source, notes = (Source(path, ""), ()) if kind and FORMATS[kind].binary else read_source(path)
        if kind is None:
            raise DesignError(
                f"cannot tell the format from the extension; use one of {', '.join(KINDS)}", source.at()
            )
        if options_of(parameters).sheet is not None and kind != "workbook":
            raise DesignError("--sheet goes with an .xlsx or .ods file", source.at())
        for name, value in parameters.items():
            if isinstance(value, Spelt):
                raise DesignError(
                    f"parameter {name!r} of a design file takes a whole number, not {value}", source.at()
                )
        self._notes += notes
        self._read.append(path)
        self._open.append(os.path.realpath(path))
        design = self.read(source, kind, parameters)
        self._open.pop()
        around = [file.path for file in design.shell.files] if design.shell else []
        return design._replace(notes=(*self._notes, *design.notes), sources=(*self._read, *around))

    def read(self, source: Source, kind: str, parameters: Mapping[str, int]) -> Design:
        design: Design = function_named(FORMATS[kind].reader)(source, parameters, self)
        return design if kind == "yaml" else design._replace(is_foreign=True)

    def count(self, node: Node) -> None:
        self._parts += 1
        limits.PARTS.check(self._parts, node.location)

    def data(self, node: Node) -> Source:
        path = os.path.join(os.path.dirname(node.source.name), node.name("a file").replace("\\", "/"))
        if not os.path.isfile(path):
            raise node.error(f"cannot find the file {node.value!r}; a path is relative to this file")
        self._read.append(path)
        return read_source(path, limits.TABLE_BYTES)[0]

    def include(self, node: Node, parameters: Mapping[str, int]) -> Design:
        path = os.path.join(os.path.dirname(node.source.name), node.name("a part").replace("\\", "/"))
        if not os.path.isfile(path):
            raise node.error(f"cannot find the part {node.value!r}; a path is relative to this file")
        if os.path.realpath(path) in self._open:
            raise node.error(f"{node.value} includes itself")
        limits.INCLUDES.check(len(self._open), node.location)
        depth = len(self._open)
        try:
            return self.file(path, parameters)
        finally:
            del self._open[depth:]
