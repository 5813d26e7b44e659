"""The words that a user typed for a transition, found again by its place in the file."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from ...hdl.sources import is_hdl
from ...model.errors import Error, Location, Source
from ..nodes import Node
from .parse import parse_yaml

LARGEST_FILE = 1 << 20


@lru_cache(4)
def _transitions(source: Source) -> dict[tuple[int, int], dict[str, str]]:
    pending: list[Node] = []
    if len(source.text) <= LARGEST_FILE and "transitions" in source.text and not is_hdl(source.name):
        with suppress(Error):
            pending.append(parse_yaml(source))
    found = {}
    for node in pending:
        if isinstance(node.value, list):
            pending += node.value
        elif isinstance(node.value, tuple):
            pending += [value for _, value in node.value]
            texts = ((key.value, value.value) for key, value in node.value)
            found[node.line, node.column] = {
                key: " ".join(text.split())
                for key, text in texts
                if isinstance(key, str) and isinstance(text, str)
            }
    return found


def typed_at(location: Location | None, key: str) -> str:
    """The text of a transition's `when` or `after`. It is empty if the design came from another format."""
    if location is None:
        return ""
    return _transitions(location.source).get((location.line, location.column), {}).get(key, "")
