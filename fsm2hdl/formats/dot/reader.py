"""Mealy machines, Moore machines and acceptors in DOT, drawn by hand or written by AALpy and LearnLib."""

from __future__ import annotations

import html
import re
from collections import Counter

from ...model import limits
from ...model.design import Design
from ...model.errors import DesignError, Source
from ..labels.machine import design_of
from ..labels.sketch import Arrow, Cells, Sketch
from ..labels.words import named_values, sides
from ..nodes import Node
from ..yaml.ports import symbolic_port
from .graph import PORT_ATTRIBUTES, Attributes, read_graph

BREAK = re.compile(r"<br[^<>]*>", re.IGNORECASE)
TAG = re.compile(r"</?(?:b|i|u|sub|sup|font)\b[^<>]*>", re.IGNORECASE)
PROBABILITY = re.compile(r":\s*[01]?\.\d+$")
LABELS = ("label", "xlabel", "headlabel", "taillabel")
START_WORDS = re.compile(r"_*(start|init(ial)?|reset|rst|begin|entry|)\d*_*", re.IGNORECASE)


def read_dot(source: Source, *_: object) -> Design:
    return design_of(_Reader(source).sketch)


def _lines(label: str) -> str:
    return TAG.sub("", BREAK.sub("\n", re.sub(r"\\[nlr]", "\n", label))).strip()


def _is_hidden(item: Attributes) -> bool:
    return "invis" in item.get("style", "")


class _Reader:
    """Written files escape every sign inside a name, so labels are unescaped after they are split."""

    def __init__(self, source: Source) -> None:
        self.graph, self.sketch = read_graph(source), Sketch(source, is_drawing=True)
        self._declare_ports()
        drawn = [way for edge in self.graph.edges if not _is_hidden(edge) for way in self._ways(edge)]
        self.markers = self._markers(drawn)
        self.nodes = [node for key, node in self.graph.nodes.items() if key not in self.markers]
        self.index = {node["_gvid"]: number for number, node in enumerate(self.nodes)}
        self.edges = [edge for edge in drawn if edge["tail"] in self.index and edge["head"] in self.index]
        if not self.edges:
            raise DesignError("the graph has no edges between states", source.at())
        if any(map(_is_hidden, self.graph.edges)):
            self.sketch.left_out.append("the invisible edges")
        for edge in drawn:
            if edge["head"] in self.markers:
                self.sketch.warn(edge["at"], "this edge leads to a point, not to a state, and is left out")
        self.doubled = [
            number
            for number, node in enumerate(self.nodes)
            if node.get("shape", "").startswith("double") or node.get("peripheries") in ("2", "3")
        ]
        labels = [self._label(edge) for edge in self.edges]
        self._read_states(any("/" in label.text("") or BREAK.search(label.text("")) for label in labels))
        self._read_edges(labels)
        self._read_start(
            [self.index[e["head"]] for e in drawn if e["tail"] in self.markers and e["head"] in self.index]
        )

    def _declare_ports(self) -> None:
        for name, attribute in PORT_ATTRIBUTES.items():
            if declared := self.graph.attributes.get(attribute):
                words, at = [html.unescape(word) for word in declared.split(" ")], self.sketch.source.at()
                if len(words) < 3 or not re.fullmatch("[0-9]{1,3}", words[1]) or "" in words:
                    raise DesignError(f"{attribute} must list a name, a width and the symbols; remove it", at)
                limits.LETTERS.check(len(words) - 2, at)
                port = symbolic_port(words[0], words[2:], at)
                self.sketch.declared[name] = port._replace(width=max(port.width, int(words[1])))

    def _ways(self, edge: Attributes) -> list[Attributes]:
        """The edge as its arrowheads point."""
        direction, backwards = edge.get("dir"), edge | {"tail": edge["head"], "head": edge["tail"]}
        if direction == "none":
            self.sketch.warn(edge["at"], "this edge has no arrowhead, and is read in the direction of its ->")
        return {"back": [backwards], "both": [edge, backwards]}.get(direction or "", [edge])

    def _markers(self, edges: list[Attributes]) -> set[int]:
        """The nodes that only serve to point at the initial state."""
        entered, exits = {edge["head"] for edge in edges}, Counter(edge["tail"] for edge in edges)
        labelled = {
            edge["tail"] for edge in edges if not START_WORDS.fullmatch(edge.get("label", "").strip())
        }
        bare = {edge["tail"] for edge in edges if not edge.get("label", "").strip()}
        markers = {
            key
            for key, node in self.graph.nodes.items()
            if node["name"].startswith("__start") or node.get("shape") == "point"
        }
        has_marker = bool(markers)
        for key, node in self.graph.nodes.items():
            is_blank = (
                _is_hidden(node)
                or node.get("shape") in ("none", "plaintext", "plain")
                or not node.get("label", "\\N").strip()
            )
            is_named_so = (
                not has_marker and key in bare and exits[key] == 1 and START_WORDS.fullmatch(node["name"])
            )
            if key not in entered and key not in labelled and (is_blank or is_named_so):
                markers.add(key)
        return markers

    def _label(self, edge: Attributes) -> Node:
        texts = [edge[name] for name in LABELS if edge.get(name, "").strip()]
        for other in texts[1:]:
            self.sketch.warn(edge["at"], f"this edge has a second label, {other!r}, which is left out")
        label = edge["at"].like(texts[0] if texts else "")
        limits.LABEL_LENGTH.check(len(label.text("")), label.location)
        return label

    def _read_states(self, has_mealy_labels: bool) -> None:
        sketch, names, shown = self.sketch, list[str](), dict[int, Node]()
        labels = [node.get("label", "\\N").replace("\\N", node["name"]) for node in self.nodes]
        are_records = all(re.search(r"\|| / ", label) for label in labels)
        for number, (node, label) in enumerate(zip(self.nodes, labels)):
            name, *rest = re.split(
                r"[|/\n]", _lines(label).strip("{}") if "|" in label else _lines(label), maxsplit=1
            )
            output = node["at"].like(html.unescape(rest[0]).strip() if rest else "")
            # Without such signs, a second line only describes its state.
            is_value = named_values(output) or re.fullmatch(r"[\d\s,xX-]+", output.text(""))
            is_output = are_records or (is_value and (not has_mealy_labels or named_values(output)))
            if rest and (is_output or not (has_mealy_labels or self.doubled)):
                shown[number] = output
            names.append(
                html.unescape(name if number in shown else " ".join(_lines(label).split("\n"))).strip()
            )
        if len(set(names)) < len(names) or not all(names) or "-" in names:
            names = [node["name"] for node in self.nodes]
        sketch.states = [node["at"].like(name) for node, name in zip(self.nodes, names)]
        sketch.moore = {number: {"y": output} for number, output in shown.items()}
        if shown and len(shown) < len(names) and not all(map(named_values, shown.values())):
            bare = next(node for number, node in enumerate(sketch.states) if number not in shown)
            raise bare.error(f"state {bare.value!r} has no output, but others do; write it as {bare.value}/0")
        has_named_outputs = any(map(named_values, shown.values()))
        self.is_mealy = has_mealy_labels and (has_named_outputs or not shown)

    def _pairs(self, label: Node) -> list[tuple[Node, Node | None]]:
        raw = label.text("")
        first, *rest = BREAK.split(raw, 1)
        if (
            self.is_mealy and rest and "/" not in first
        ):  # LearnLib's form: inputs on one line, their output on the next.
            return [
                (label.like(html.unescape(symbol).strip()), label.like(html.unescape(rest[0]).strip()))
                for symbol in first.split("|")
            ]
        if self.sketch.declared:
            before, slash, after = raw.partition("/") if self.is_mealy else (raw, "", "")
            return [
                (
                    label.like(html.unescape(before).strip()),
                    label.like(html.unescape(after).strip()) if slash else None,
                )
            ]
        text = label.like(html.unescape(_lines(raw)))
        return sides(text) if self.is_mealy else [(text, None)]

    def _read_edges(self, labels: list[Node]) -> None:
        sketch = self.sketch
        # In an acceptor, a slash that stands alone or in a list is a letter.
        if self.doubled and not any(re.search(r"\w\s*/\s*\S", label.text("")) for label in labels):
            self.is_mealy = False
        if not (self.is_mealy or sketch.moore):
            sketch.accepting = set(self.doubled)
        pairs = [(edge, *pair) for edge, label in zip(self.edges, labels) for pair in self._pairs(label)]
        has_named_outputs = any(after and named_values(after) for _, _, after in pairs)
        for edge, before, after in pairs:
            if self.is_mealy and after is None and not (has_named_outputs or sketch.moore):
                raise before.error(f"edge label {before.value!r} must be input/output, as the others are")
            if sketch.accepting is not None and not before.value:
                raise before.error("this edge has no label; write its input, or ε for an empty move")
            if PROBABILITY.search((after or before).text("")) or re.fullmatch(r"0?\.\d+", before.text("")):
                raise before.error(
                    "this label has a probability; a Markov model is not a machine that hardware can run"
                )
            outputs: Cells = {"y": after} if after else {}
            sketch.arrows.append(
                Arrow(self.index[edge["tail"]], self.index[edge["head"]], {"x": before}, outputs, before)
            )

    def _read_start(self, marked: list[int]) -> None:
        sketch, stray = self.sketch, self.doubled if self.sketch.accepting is None else []
        sketch.initial = list(dict.fromkeys(marked)) or (stray if len(stray) == 1 else [0])
        if not marked:
            node = sketch.states[sketch.initial[0]]
            sketch.warn(
                node,
                f"no arrow marks the initial state, so {node.value!r} is taken; "
                "add 'start [shape=point]; start -> STATE'",
            )
        if stray and (marked or len(stray) > 1):
            sketch.warn(
                sketch.states[stray[0]],
                "a double circle marks an accepting state, but this machine has outputs; "
                "the mark is left out",
            )
