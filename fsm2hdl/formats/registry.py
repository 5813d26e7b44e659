"""The table of file formats. A new format is a module and a row here."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from ..lazy import import_named
from ..model.design import Design


class Format(NamedTuple):
    """`reader` and `writer` name functions as `module:function`, which are imported on use.

    A reader takes the source, the parameters' values and the loader of parts, and gives a design. A writer
    takes a design and gives text. A `binary` reader gets no text, and opens the file itself. The kinds that
    are not `usual` also hold other things, so a folder gives them only if it has no usual ones.
    """

    suffixes: tuple[str, ...]
    reader: str
    writer: str | None = None
    usual: bool = True
    binary: bool = False


FORMATS = {
    "yaml": Format((".yaml", ".yml"), ".yaml.read:read_yaml", ".yaml.writer:write_yaml"),
    "kiss2": Format((".kiss2", ".kiss"), ".kiss2.text:read_kiss2", ".kiss2.text:write_kiss2"),
    "dot": Format((".dot", ".gv"), ".dot.reader:read_dot", ".dot.writer:write_dot"),
    "csv": Format((".csv", ".tsv"), ".tables.text:read_csv"),
    "markdown": Format((".md", ".markdown"), ".tables.text:read_markdown", usual=False),
    "workbook": Format((".xlsx", ".ods"), ".tables.workbook:read_workbook", usual=False, binary=True),
    "blif": Format((".blif",), ".kiss2.blif:read_blif", usual=False),
    "jflap": Format((".jff",), ".jflap:read_jflap", usual=False),
}
KINDS = {suffix: kind for kind, row in FORMATS.items() for suffix in row.suffixes}
WRITERS = {kind: row.writer for kind, row in FORMATS.items() if row.writer}
# What `convert` can make: other kinds of machine, and the same machine in another format.
FORMS = ("mealy", "moore", "acceptor", "dfa", "regex", *WRITERS)


def kind_of(path: str) -> str | None:
    return KINDS.get(os.path.splitext(path)[1].lower())


def function_named(name: str) -> Any:
    return import_named(name, __package__)


def write(design: Design, kind: str) -> str:
    return str(function_named(WRITERS[kind])(design))
