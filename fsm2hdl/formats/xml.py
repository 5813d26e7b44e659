"""XML, read as a stream and within limits. Entities are refused, since they can expand without bound."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from xml.parsers import expat

from ..model import limits
from ..model.errors import DesignError, Location, Source

# Gets the names from the root down to an element that opens, its attributes and its place.
OnElement = Callable[[list[str], Mapping[str, str], Location], None]


def scan(
    source: Source,
    data: str | bytes,
    on_element: OnElement,
    on_text: Callable[[list[str], str], None] | None = None,
) -> None:
    """Names lose their prefixes."""
    parser, path = expat.ParserCreate(), list[str]()

    def here() -> Location:
        return (
            source.at(parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)
            if source.text
            else source.at()
        )

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name.rpartition(":")[2])
        limits.NESTING.check(len(path), at := here())
        on_element(path, {key.rpartition(":")[2]: value for key, value in attributes.items()}, at)

    def refuse(*_: object) -> None:
        raise DesignError(
            "this XML declares entities, which could expand without limit; remove its DOCTYPE", here()
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.EntityDeclHandler, parser.buffer_text = refuse, True
    if on_text:
        parser.CharacterDataHandler = lambda text: on_text(path, text)
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise DesignError(f"not valid XML: {str(error).partition(':')[0]}", here()) from None
