"""How the files that we write are laid out."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import yaml

LONGEST_INLINE = 88


class Inline(dict[str, Any]):
    """A mapping that goes on one line."""


class Lines(list[Any]):
    """A list with one item to a line."""


class Paragraph(str):
    """Text that keeps its line breaks."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    # Our reader keeps every scalar as text, so `on` and `010` need no quotes.
    yaml_implicit_resolvers: dict[str, Any] = {}

    def ignore_aliases(self, data: object) -> bool:
        return True


def _text(dumper: Any, text: str) -> Any:
    style = "'" if text in ("null", "~", "<<") else None
    if "'" in text and re.search(r"[][{}?:,]|^['\"]", text):  # Single quotes would double each apostrophe.
        style = '"'
    return dumper.represent_scalar(
        "tag:yaml.org,2002:str", str(text), "|" if isinstance(text, Paragraph) else style
    )


_Dumper.add_representer(
    Inline, lambda d, value: d.represent_mapping("tag:yaml.org,2002:map", value.items(), flow_style=True)
)
_Dumper.add_representer(
    list, lambda d, value: d.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=True)
)
_Dumper.add_representer(
    Lines, lambda d, value: d.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=False)
)
_Dumper.add_representer(str, _text)
_Dumper.add_representer(Paragraph, _text)


def _length(value: Any) -> int:
    if isinstance(value, dict):
        return sum(len(key) + _length(item) + 4 for key, item in value.items())
    return sum(_length(item) + 2 for item in value) if isinstance(value, list) else len(value)


def compact(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """On one line if it fits."""
    return Inline(mapping) if _length(mapping) <= LONGEST_INLINE else dict(mapping)


def dumped(document: Mapping[str, Any]) -> str:
    return str(yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1 << 20))
