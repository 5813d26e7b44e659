"""What Verilog tells synthesis about a signal, in `(* *)` or in a vendor's comment."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from ..model.attributes import is_on
from ..model.errors import Source
from .elaborate import Elaborated

VENDOR = r"(?:synthesis|synopsys|pragma|altera|xilinx|exemplar)"
SETTING = r"""(\w+)(?:\s*=\s*(?:"([^"]*)"|([\w.]+)))?"""
# As in `reg a /* synthesis syn_keep = 1 syn_preserve = 1 */;`
BESIDE = re.compile(
    rf"(?:/\*|//)\s*{VENDOR}\s+(?!attribute\b|translate_|state_vector\b)((?:{SETTING}[\s,]*)+)(?:\*/|$)"
)
# As in `// synthesis attribute IOB of a is "TRUE"`
ANYWHERE = re.compile(
    rf"""(?:/\*|//)\s*{VENDOR}\s+attribute\s+(\w+)\s+(?:of\s+)?(\w+)\s+(?:is\s+)?"?([\w.]+)"""
)
# On a module or an instance, these keep synthesis from reaching in.
ENCLOSING = ("keep_hierarchy", "dont_touch", "keep", "syn_preserve", "preserve")


def declared_attributes(design: Elaborated, signal: Any) -> dict[str, str]:
    found = design.attributes(signal)
    place = design.locate(signal)
    if not _has_pragmas(place.source):
        return found
    for comment in BESIDE.finditer(place.source.line(place.line), place.column):
        found |= {name: text or word or "true" for name, text, word in re.findall(SETTING, comment[1])}
    return found | {
        name: value for name, owner, value in ANYWHERE.findall(place.source.text) if owner == signal.name
    }


@lru_cache(64)
def _has_pragmas(source: Source) -> bool:
    return bool(re.search(rf"(?:/\*|//)\s*{VENDOR}\s+(?!translate_)", source.text))


def inherited_attributes(design: Elaborated, block: Any) -> dict[str, str]:
    """What the flip-flops of a clocked block take from the block, its module and that module's instance."""
    found = design.attributes(block)
    body = block.parentScope.containingInstance
    if body == design.top:
        return found
    for owner in (body.definition, body.parentInstance):
        if any(
            name.lower() in ENCLOSING and is_on(value) for name, value in design.attributes(owner).items()
        ):
            found.setdefault("keep", "true")
    return found
