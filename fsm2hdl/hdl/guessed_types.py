"""Lets a module be looked at though nobody has said what its type parameters are.

module lock #(parameter type cmd_t = logic) (input cmd_t cmd);
  ... if (cmd.grab) ...                      // cmd_t is taken as struct packed { logic [31:0] grab; }
"""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import Any

from ..model.errors import DesignError, Problem
from .elaborate import Elaborated, elaborated
from .project import COMMENTS
from .sources import Sources

PLAIN_TYPE = re.compile(r"\btype\s+(\w+)\s*=\s*(logic)\b(?=\s*[,)])")
FIELD_BITS = 32


def _structure(members: dict[str, Any]) -> str:
    if not members:
        return f"logic [{FIELD_BITS - 1}:0]"
    fields = " ".join(f"{_structure(inner)} {name};" for name, inner in members.items())
    return f"struct packed {{ {fields} }}"


def _guess(code: str, declaration: re.Match[str]) -> str:
    members: dict[str, Any] = {}
    for names in re.findall(rf"\b{declaration[1]}\s+(?:\[[^]]*\]\s*)*(\w+(?:\s*,\s*\w+(?=\s*[,;)]))*)", code):
        for name in re.findall(r"\w+", names):
            for path in re.findall(rf"(?<![\w.]){name}(?:\[[^]]*\])*((?:\.\w+)+)", code):
                inner = members
                for member in path[1:].split("."):
                    inner = inner.setdefault(member, {})
    return f"type {declaration[1]} = {_structure(members)}" if members else declaration[0]


def with_guessed_types(sources: Sources) -> Elaborated:
    """Where types had to be guessed, the reading `has_guesses`."""
    try:
        return elaborated(sources, allows_unknown=True)
    except DesignError as error:
        place = error.problems[0].location
        if place is None or not PLAIN_TYPE.search(code := COMMENTS.sub("", place.source.text)):
            raise
        text = PLAIN_TYPE.sub(lambda declaration: _guess(code, declaration), place.source.text)
        note = Problem(
            "the members of a type parameter were guessed; --param NAME=PACKAGE::TYPE sets it", place
        )
        guessed = sources._replace(
            texts={**sources.texts, os.path.realpath(place.source.name): text}, has_guesses=True
        )
        with suppress(DesignError):
            return elaborated(guessed.with_more(notes=[note]), allows_unknown=True)
        raise
