"""File lists, as Icarus, Verilator and the commercial simulators read them."""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ..model import limits
from ..model.errors import DesignError, Location, Problem, Source
from .sources import Sources, is_hdl, read_hdl

# A comment, or a word with its quoted parts and escaped spaces.
TOKEN = re.compile(
    r"/\*.*?\*/|(?://|#)[^\n]*|\\\n|"
    r"""(?P<word>(?:"[^"\n]*"|'[^'\s]*\s[^'\n]*'(?!\S)|\\[ ]|\\(?!\n)|[^\s\\])+)""",
    re.DOTALL,
)
VARIABLE = re.compile(r"\$(?:\((\w+)\)|\{(\w+)\}|([A-Za-z_]\w*))")
JOINED = re.compile(
    r"(\+(?:incdir|libdir|define|libext|parameter)\+|-pvalue\+|-[IDGPy](?=.)|--top(?:-module)?=)(.*)",
    re.DOTALL,
)
TOP_OPTIONS = ("--top", "--top-module", "-top", "-s", "--top=", "--top-module=")
PARAMETER_OPTIONS = ("-G", "-P", "+parameter+", "-pvalue+")
WITH_VALUE = ("-I", "-incdir", "-D", "-define", "-f", "-F", "-y", "-v", "-l", *TOP_OPTIONS[:4])
# Options about warnings, output, tracing, time and speed, which say nothing about the circuit.
UNCONCERNED = re.compile(
    r"--?(?:W.*|O\w?|o|j|g\d+.*|g[a-z-]+|sv|sverilog|cc|sc|exe|build|binary|main|lint.*|trace.*|timing|no-timing"
    r"|timescale.*|Mdir|prefix|threads|assert|coverage.*|CFLAGS|LDFLAGS|x-\w+|unroll.*|public.*|quiet.*|full64"
    r"|debug.*|work|stats|default-language|language|relative-includes|error-limit)"
    r"|\+(?:timescale|lint|acc|v2k|vcs|notimingchecks?|nospecify|\w+ext)\b.*"
)


class _Word(NamedTuple):
    text: str
    location: Location


def with_file_list(sources: Sources, path: str, *, is_relative: bool, depth: int = 0) -> Sources:
    """The list's paths start at the working folder or, if it `is_relative` as with `-F`, at its own."""
    source, notes = read_hdl(path)
    limits.INCLUDES.check(depth, source.at())
    reader = _Reader(sources.with_more(notes=notes), path, is_relative, depth)
    words = deque(_words(source))
    while words:
        reader.take(words)
    return reader.sources


def _words(source: Source) -> Iterator[_Word]:
    line, position = 1, 0
    for token in TOKEN.finditer(source.text):
        line, position = line + source.text.count("\n", position, token.start()), token.start()
        if token["word"]:
            at = source.at(line, position - source.text.rfind("\n", 0, position))
            yield _Word(VARIABLE.sub(partial(_variable, at), token["word"]), at)


def _variable(at: Location, match: re.Match[str]) -> str:
    name = match[1] or match[2] or match[3]
    if name in os.environ:
        return os.environ[name]
    if match[3]:  # Such as `$time` in a macro.
        return match[0]
    raise DesignError(f"the environment variable {name} is not set", at)


def _unquoted(text: str) -> str:
    return re.sub(r"""^'(.*)'$""", r"\1", text).replace('"', "").replace("\\ ", " ")


class _Reader:
    def __init__(self, sources: Sources, path: str, is_relative: bool, depth: int) -> None:
        self.sources, self._depth = sources, depth
        own = os.path.dirname(path)
        self._start, self._other = (own, "") if is_relative else ("", own)

    def _add(self, **more: Iterable[Any]) -> None:
        self.sources = self.sources.with_more(**more)

    def _warn(self, word: _Word, message: str) -> None:
        self._add(notes=[Problem(message, word.location)])

    def _path(self, word: _Word) -> str:
        """Where simulators look. If nothing is there, the list may have been written from another folder."""
        name = _unquoted(word.text)
        if not os.path.exists(os.path.join(self._start, name)):
            name = name.replace("\\", "/")
        path, other = (os.path.join(start, name) for start in (self._start, self._other))
        if not os.path.exists(other) or os.path.realpath(path) == os.path.realpath(other):
            return path
        if not os.path.exists(path):
            rule = "-f takes paths from the working folder, and -F from the list's own"
            self._warn(word, f"simulators would not find {name}, which was taken to mean {other}; {rule}")
            return other
        if os.path.isdir(other):
            self._add(last_resorts=[other])
        return path

    def take(self, words: deque[_Word]) -> None:
        """Reads one file, or one option with its value."""
        word = words.popleft()
        if not word.text.startswith(("-", "+")):
            self._file(word)
        elif word.text in WITH_VALUE:
            if not words:
                raise DesignError(f"{word.text} needs a value", word.location)
            self._option(word.text, words.popleft())
        elif joined := JOINED.fullmatch(word.text):
            values = re.findall(r'(?:"[^"]*"|[^+])+', joined[2]) if joined[1][0] == "+" else [joined[2]]
            for value in values:
                self._option(joined[1], word._replace(text=value))
        else:
            if not UNCONCERNED.fullmatch(word.text):
                self._warn(word, f"the option {word.text} is not known, and was passed over")
            is_value = (
                words and not words[0].text.startswith(("-", "+")) and not is_hdl(_unquoted(words[0].text))
            )
            if is_value and word.text[0] == "-":
                words.popleft()

    def _file(self, word: _Word) -> None:
        if re.search(r"\.(?:c|cc|cpp|h|o|a|so|vlt|sdf)$", _unquoted(word.text)):
            return
        path = self._path(word)
        if not os.path.isfile(path):
            raise DesignError(f"cannot find the file {path}", word.location)
        self._add(files=[path])

    def _option(self, option: str, value: _Word) -> None:
        if option in ("-I", "-incdir", "+incdir+"):
            self._add(includes=[self._path(value)])
        elif option in ("-y", "+libdir+"):
            folder = self._path(value)
            self._add(includes=[folder], libraries=[folder])
        elif option == "+libext+":
            self._add(extensions=[value.text])
        elif option in ("-D", "-define", "+define+"):
            self._add(defines=[value.text.replace('\\"', '"')])
        elif option in ("-f", "-F"):
            path, depth = self._path(value), self._depth + 1
            self.sources = with_file_list(self.sources, path, is_relative=option == "-F", depth=depth)
        elif option in TOP_OPTIONS:
            self.sources = self.sources._replace(top=self.sources.top or value.text)
        elif option in PARAMETER_OPTIONS:
            self._parameter(value)
        elif option == "-v" or is_hdl(_unquoted(value.text)):  # Icarus says -l, which is a log elsewhere.
            self._add(library_files=[self._path(value)])

    def _parameter(self, word: _Word) -> None:
        setting = re.fullmatch(r"(?:\w+\.)?(\w+)=(\d+)", word.text)
        if not setting:
            raise DesignError(
                "a file list can set a parameter only to a number, as in -GWIDTH=8", word.location
            )
        parameters = {setting[1]: int(setting[2]), **self.sources.parameters}
        self.sources = self.sources._replace(parameters=parameters)
