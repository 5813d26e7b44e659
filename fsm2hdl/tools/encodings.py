"""Tells the encoding of text that is not UTF-8, by which one makes everyday characters of its bytes.

Source files have only a few words outside ASCII, too few for a statistical detector. But each national
standard puts its common characters in one block, and text in another encoding seldom falls wholly inside it.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple


class Guess(NamedTuple):
    """`everyday` matches a word of common characters, as bytes."""

    codec: str
    name: str
    everyday: bytes


# Where two fit equally well, the earlier one is taken.
GUESSES = (
    Guess(
        "cp1252",
        "Windows-1252",
        rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])|(?<=[A-Za-z])[\xc0-\xff]{2}(?=[a-z])",
    ),
    Guess("cp932", "Shift-JIS", rb"(?:[\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc]){2,}"),
    Guess("euc_kr", "EUC-KR", rb"(?:[\xb0-\xc8][\xa1-\xfe])+(?: (?:[\xb0-\xc8][\xa1-\xfe])+)+"),
    Guess("gb18030", "GBK", rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+"),
    Guess("euc_jp", "EUC-JP", rb"(?:[\xa1\xa4\xa5\xb0-\xcf][\xa1-\xfe]){2,}"),
    Guess(
        "cp1251",
        "Windows-1251",
        rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xff][\xe0-\xff\xb8]*|[\xc0-\xdf]{2,})(?![A-Za-z\x80-\xff])",
    ),
    Guess("cp950", "Big5", rb"(?:[\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe]){2,}"),
)
# So many bytes of the lines outside ASCII are looked at.
SAMPLE_BYTES = 1 << 16


def guessed_encoding(data: bytes) -> Guess | None:
    sample = b"\n".join(line for line in data.split(b"\n") if not line.isascii())[:SAMPLE_BYTES]

    def everyday_bytes(guess: Guess) -> int:
        return sum(byte > 127 for word in re.findall(guess.everyday, sample) for byte in word)

    for guess in sorted(GUESSES, key=everyday_bytes, reverse=True):
        with suppress(UnicodeDecodeError):
            data.decode(guess.codec)
            return guess
    return None
