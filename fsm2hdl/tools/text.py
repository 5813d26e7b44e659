"""The one place that turns a file's bytes into clean text."""

from __future__ import annotations

import codecs
import os
import re
import stat
import unicodedata

from ..model import limits
from ..model.errors import DesignError, Problem, Source
from ..model.limits import Limit
from .encodings import guessed_encoding

# UTF-32 first: its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_source(path: str, limit: Limit = limits.FILE_BYTES) -> tuple[Source, tuple[Problem, ...]]:
    """The file's text, and a warning if its encoding had to be assumed."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise DesignError(f"{path} is a folder; this needs one design file")
        limit.check(status.st_size, Source(path, "").at())
        with open(path, "rb") as file:
            data = file.read(status.st_size or limit.most + 1)
    except (OSError, ValueError) as error:
        raise DesignError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    limit.check(len(data), Source(path, "").at())
    return decoded(path, data)


def codec_of(data: bytes) -> tuple[bytes, str]:
    """The byte order mark of text that `decoded` accepts, and the codec of what follows it."""
    for mark, name in MARKS:
        if data.startswith(mark):
            order = "-le" if mark.startswith(codecs.BOM_UTF16_LE) else "-be"
            return mark, "utf-8" if name == "utf-8-sig" else name + order
    try:
        data.decode(encoding := _unmarked_encoding(data))
    except UnicodeDecodeError:
        return b"", guess.codec if (guess := guessed_encoding(data)) else "latin-1"
    return b"", encoding


def decoded(path: str, data: bytes) -> tuple[Source, tuple[Problem, ...]]:
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), _unmarked_encoding(data))
    try:
        return clean_source(path, data.decode(encoding)), ()
    except UnicodeDecodeError as error:
        start = error.start
    before = data[:start].decode(encoding, "replace")
    line, column = before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1
    if encoding == "utf-8" and (guess := guessed_encoding(data)):
        source = clean_source(path, data.decode(guess.codec))
        note = f"this file is not UTF-8, so it was read as {guess.name}; if that is wrong, save it as UTF-8"
        return source, (Problem(note, source.at(line, column)),)
    message = (
        f"byte 0x{data[start]:02x} is not valid {encoding.removesuffix('-sig').upper()}; "
        "save the file as UTF-8"
    )
    raise DesignError(message, Source(path, "").at(line, column))


def _unmarked_encoding(data: bytes) -> str:
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) * 2 > len(zeros):
            return encoding
    return "utf-8"


def clean_source(name: str, text: str) -> Source:
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).lstrip("\ufeff").replace("\ufeff", "")
    source = Source(name, text.rstrip("\x1a"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DesignError("this is not a text file: it holds a NUL byte", Source(name, "").at(line))
    return source


def stem(source: Source) -> str:
    return os.path.splitext(os.path.basename(source.name))[0]
