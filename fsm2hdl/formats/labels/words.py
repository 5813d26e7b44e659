"""What one label or cell can be: a list, `name=value` pairs, a condition, or `input/output` pairs."""

from __future__ import annotations

import re

from ..nodes import Node

EPSILON = ("epsilon", "ε", "ϵ", "λ", "lambda")
OTHERWISE = ("else", "otherwise")
DASHES = "-–—−‒"
NAME = r"[^\W\d]\w*"
PAIR = re.compile(
    rf"\s*({NAME})\s*(?:<=|:=|==?)\s*([^\s,;=&]+)\s*(?:[,;]|&&?|\band\b|(?=\s*{NAME}\s*[:<]?=)|$)",
    re.IGNORECASE,
)
# Signs that only a condition has. A lone sign is a letter, and `+` also occurs in names such as SYN+ACK.
OPERATOR = re.compile(
    r"(?:^|[\s(&|+])[!~¬]\s*[\w(]|[\w)'’]\s*(?:&&?|\|\|?|[∧∨·^]|[<>!=]=|[<>≠≤≥])\s*[\w(!~¬]"
    r"|\w['’](?!\w)|[\w)]\s+(?:and|or)\s+[\w(]|^\(*not[\s(]",
    re.IGNORECASE,
)


def is_dash(text: str) -> bool:
    return len(text) == 1 and text in DASHES


def pieces(node: Node, separators: str = ",;\n") -> list[Node]:
    """Split at separators outside brackets. A separator that stands alone is a letter."""
    text, depth, start, found = node.text(""), 0, 0, []
    if len(text) == 1 or not any(separator in text for separator in separators):
        return [node.like(text.strip())]
    # A bracket that stands alone is a letter. One that opens a tuple, as in `(0, 1)`, is not.
    for mark in re.finditer(r"(?<=\w)[(\[]|\((?=\s*\w+(?:\s*,\s*\w+)+\s*\))|[)\]]|[,;\n]", text):
        if mark[0] in "([)]":
            depth = max(0, depth + (1 if mark[0] in "([" else -1))
        elif mark[0] in separators and not depth:
            found.append(text[start : mark.start()])
            start = mark.end()
    return [node.like(piece.strip()) for piece in (*found, text[start:]) if piece.strip()] or [node]


def named_values(node: Node) -> list[tuple[str, Node]] | None:
    """`a=1, b=0`, if that is all that the text holds."""
    text, position, found = node.text("").strip(), 0, []
    while position < len(text) and (pair := PAIR.match(text, position)):
        found.append((pair[1], node.like(pair[2])))
        position = pair.end()
    return found if found and position == len(text) else None


def is_condition(node: Node) -> bool:
    text = node.text("")
    pairs = None if re.search("[<=]=", text) else named_values(node)
    return not pairs and bool(OPERATOR.search(text) or re.search(r"\w\s*=.*(\bor\b|\|)", text))


def sides(node: Node) -> list[tuple[Node, Node | None]]:
    """The `input/output` pairs of a label. A label without a slash has one, whose output is None."""
    lines = pieces(node, "\n")
    if not all("/" in line.text("") for line in lines):
        lines = [node]
    found: list[tuple[Node, Node | None]] = []
    for line in lines:
        parts = pieces(line)
        if not all(part.text("").count("/") == 1 for part in parts):
            parts = [line]
            if re.search(r"/[\d\s-]*[,;][\d\s,;-]*/", line.text("")):
                raise line.error(
                    f"{line.value!r} could be split in several ways; "
                    "give each input/output pair a line of its own"
                )
        for part in parts:
            before, slash, after = part.text("").partition("/")
            found.append((part.like(before.strip()), part.like(after.strip()) if slash else None))
    return found
