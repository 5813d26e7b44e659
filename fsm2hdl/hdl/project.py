"""Gathers the files of a module: those that are named, those of a file list, and their neighbours."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import cache

from ..model import limits
from ..model.errors import DesignError, Location
from ..tools.text import read_source
from .sources import Sources

VERILOG_SUFFIXES, VHDL_SUFFIXES, LIST_SUFFIXES = (".v", ".sv", ".vh", ".svh"), (".vhd", ".vhdl"), (".f",)
DECLARED = re.compile(
    r"\b(?:module|package|interface|entity)\s+(?:automatic\s+|body\s+)?(\w+)", re.IGNORECASE
)
# A package, an instance of a module, or a VHDL design unit.
NEEDED = re.compile(r"(\w+)\s*::|\bwork\.(\w+)|^[ \t]*(\w+)(?=\s*#\s*\(|\s+\w+\s*\()", re.MULTILINE)
COMMENTS = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def is_hdl(path: str) -> bool:
    return path.lower().endswith((*VERILOG_SUFFIXES, *VHDL_SUFFIXES, *LIST_SUFFIXES))


def is_vhdl(path: str) -> bool:
    return path.lower().endswith(VHDL_SUFFIXES)


def gathered(sources: Sources, lists: Sequence[str] = ()) -> Sources:
    """Reads each file list, and adds the file `NAME.v` from a known folder for each missing `NAME`."""
    listed = [*lists, *(file for file in sources.files if file.lower().endswith(LIST_SUFFIXES))]
    sources = sources._replace(files=[file for file in sources.files if file not in listed])
    for path in listed:
        sources = _with_list(sources, path, 0)
    if not sources.files:
        raise DesignError("there are no files to read")
    if len(set(map(is_vhdl, sources.files))) > 1:
        raise DesignError("Verilog and VHDL files cannot be mixed")
    return sources._replace(files=_with_neighbours(sources))


def _with_list(sources: Sources, path: str, depth: int) -> Sources:
    source = read_source(path)[0]
    limits.INCLUDES.check(depth, source.at())

    def found(name: str) -> str:
        beside = os.path.join(os.path.dirname(path), name := os.path.expandvars(name))
        return name if os.path.exists(name) and not os.path.exists(beside) else beside

    for number, line in enumerate(source.text.split("\n"), 1):
        words = re.sub(r"(^|\s)(//|#).*", "", line).split()
        while words:
            option, value = _option(words, source.at(number))
            if option in ("-I", "-y", "+incdir+"):
                sources = sources._replace(
                    includes=[*sources.includes, *map(found, filter(None, value.split("+")))]
                )
            elif option in ("-D", "+define+"):
                sources = sources._replace(defines=[*sources.defines, *filter(None, value.split("+"))])
            elif option in ("-f", "-F"):
                sources = _with_list(sources, found(value), depth + 1)
            elif option in ("--top", "--top-module"):
                sources = sources._replace(top=sources.top or value)
            elif option in ("", "-v"):
                sources = sources._replace(files=[*sources.files, found(value)])
    return sources


def _option(words: list[str], at: Location) -> tuple[str, str]:
    """Takes one option and its value off the words; a file has no option."""
    word = words.pop(0)
    if joined := re.fullmatch(r"(\+incdir\+|\+define\+|\+libext\+|-I|-D)(.+)", word):
        return joined[1], joined[2]
    if word in ("-I", "-D", "-f", "-F", "-y", "-v", "--top", "--top-module") and words:
        return word, words.pop(0)
    if word in ("-sv", "-sverilog"):
        return word, ""
    if word.startswith(("-", "+")):
        raise DesignError(
            f"a file list cannot have {word!r}; it takes files, -I, -D, -f, -y, +incdir+ and +define+", at
        )
    return "", word


def _with_neighbours(sources: Sources) -> list[str]:
    """Each added file comes before the first that needs it."""
    folders = list(dict.fromkeys([*map(os.path.dirname, sources.files), *sources.includes]))
    suffixes = VHDL_SUFFIXES if is_vhdl(sources.files[0]) else VERILOG_SUFFIXES[:2]
    text_of = cache(lambda path: COMMENTS.sub("", read_source(path)[0].text))
    known = {name for file in sources.files for name in DECLARED.findall(text_of(file))}
    files: dict[str, None] = {}

    def add(path: str) -> None:
        for name in (next(filter(None, groups)) for groups in NEEDED.findall(text_of(path))):
            options = (os.path.join(folder, name + suffix) for folder in folders for suffix in suffixes)
            file = None if name in known else next(filter(os.path.isfile, options), None)
            if file and name in DECLARED.findall(text_of(file)):
                known.update(DECLARED.findall(text_of(file)))
                add(file)
        files[path] = None

    for file in sources.files:
        add(file)
    return list(files)
