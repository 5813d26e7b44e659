"""YAML text to nodes. Every scalar stays the text that was typed, and YAML's traps are explained."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import yaml

from ...model import limits
from ...model.errors import DesignError, Source
from ..nodes import Node

LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
BANG = "YAML reads a leading '!' as a tag; put the expression in quotes, or write 'not'"
# A pattern for the offending line, and what to tell the user.
TRAPS = (
    (r"^ *\t", "YAML does not allow tabs for indentation; use spaces"),
    (r"[:,\[-]\s*!", BANG),
    (r":\s+-\s*(#.*)?$", "YAML reads a lone '-' as the start of a list; put it in quotes: \"-\""),
    (r"(?:[:-]\s+|[,\[{]\s*|^\s*)\*", "YAML reads a leading '*' as an alias; put the value in quotes"),
    (
        r"(?:[:-]\s+|[,\[{]\s*)[%@`|>&?]",
        "YAML gives the first character of this value a meaning; put it in quotes",
    ),
    (
        r"\bregisters:.*\w\[\w+\]\s*:",
        "an array is declared as in regs: {width: 8, depth: 4}",
    ),
    (r"\{.*\w\[", "inside {...}, YAML reads '[' as the start of a list; put the expression in quotes"),
    (r':\s*"[^"]*\\', "YAML reads backslashes inside double quotes; use single quotes"),
    (r"[\u201c\u201d\u2018\u2019]", "this line has curly quotes; use straight ones"),
    (r"\u00a0", "this line has a no-break space; use a plain one"),
    (r"^[^{\[]*\w:\s+\S.*:\s", "YAML reads ': ' as the start of a mapping; put the value in quotes"),
)


class _Open:
    """A list or mapping whose end has not been read yet."""

    def __init__(self, node: Node, anchor: str | None, count_before: int) -> None:
        self.node, self.anchor, self.count_before = node, anchor, count_before
        self.children: list[Node] = []
        self.depth = 1


def parse_yaml(source: Source) -> Node:
    try:
        return _compose(source)
    except yaml.MarkedYAMLError as error:
        marks = [mark for mark in (error.problem_mark, error.context_mark) if mark]
        if "nesting depth" in (error.problem or ""):  # The scanner runs ahead, and has a limit of its own.
            raise limits.NESTING.error(source.at(marks[0].line + 1, marks[0].column + 1)) from None
        for mark in marks:
            for pattern, advice in TRAPS:
                if re.search(pattern, source.line(mark.line + 1)[:1000]):
                    raise DesignError(advice, source.at(mark.line + 1, mark.column + 1)) from None
        context = f" {error.context} that starts on line {marks[-1].line + 1}" if len(marks) > 1 else ""
        raise DesignError(
            f"not valid YAML: {error.problem}{context}", source.at(marks[0].line + 1, marks[0].column + 1)
        ) from None
    except (yaml.YAMLError, UnicodeError):
        bad = re.search("[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]", source.text)
        line = source.text.count("\n", 0, bad.start() if bad else 0) + 1
        raise DesignError("not valid YAML: the line holds a control character", source.at(line)) from None


def _merged(pairs: Iterable[tuple[Node, Node]]) -> tuple[tuple[Node, Node], ...]:
    """A mapping's entries, with those of `<<: *other` where it has none of that key itself."""
    entries = tuple(pairs)
    if not any(key.value == "<<" for key, _ in entries):
        return entries
    merged: list[tuple[Node, Node]] = []
    taken = {key.value for key, _ in entries if key.is_text}
    for key, value in entries:
        others = value.items("<<") if value.is_list else [value]
        # A state or a symbol may be named `<<`, so only mappings that were written elsewhere are merged.
        is_merge = (
            key.value == "<<" and not key.quoted and all(o.is_mapping and o.is_anchored for o in others)
        )
        if not is_merge or not others:
            merged.append((key, value))
            continue
        for other in others:
            fresh = [entry for entry in other.entries("a merged mapping") if entry[0].value not in taken]
            taken.update(entry[0].value for entry in fresh)
            merged += fresh
    return tuple(merged)


def _compose(source: Source) -> Node:
    """Builds from the parser's events, without recursion, so that no input can exhaust the stack."""
    stack = [_Open(Node([], source, 1, 1), None, 0)]
    anchors: dict[str, tuple[Node, int, int]] = {}
    count = repeated = 0
    event: Any
    for event in yaml.parse(source.text, LOADER):
        kind, mark = type(event), event.start_mark
        if kind in (yaml.SequenceEndEvent, yaml.MappingEndEvent):
            done = stack.pop()
            node, anchor, size, depth = done.node, done.anchor, count - done.count_before, done.depth
            items = done.children
            node.value = items if kind is yaml.SequenceEndEvent else _merged(zip(items[::2], items[1::2]))
            stack[-1].depth = max(stack[-1].depth, depth + 1)
        elif isinstance(event, yaml.NodeEvent):
            node, anchor, size, depth = Node("", source, mark.line + 1, mark.column + 1), event.anchor, 1, 0
            if kind is yaml.AliasEvent:
                if anchor not in anchors:
                    raise node.error(
                        f"YAML reads '*{anchor}' as an alias, and nothing is named so; put it in quotes"
                    )
                at = node.location
                (node, size, depth), anchor = anchors[anchor], None
                limits.ALIAS_NODES.check(repeated := repeated + size, at)
                limits.NESTING.check(len(stack) + depth, at)
                stack[-1].depth = max(stack[-1].depth, depth + 1)
            elif getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
                raise node.error(BANG)
            count += size
            if isinstance(event, yaml.CollectionStartEvent):
                limits.NESTING.check(len(stack), node.location)
                stack.append(_Open(node, anchor, count - 1))
                continue
            if isinstance(event, yaml.ScalarEvent):
                node.value, node.quoted = event.value, bool(event.style)
                size += len(event.value) // 8
                count += size - 1
        else:
            continue
        if anchor:
            anchors[anchor], node.is_anchored = (node, size, depth), True
        stack[-1].children.append(node)
    documents = [document for document in stack[0].children if not document.is_empty]
    if not documents:
        raise DesignError("the file is empty", source.at())
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here; a file holds one design")
    return documents[0]
