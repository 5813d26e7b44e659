"""Moves each label of a drawn diagram to where it touches nothing, and as near its own arrow as can be.

Graphviz leaves room for a label, but routes other arrows through that room, and forgets the label when it
cuts an arrow off at a box. So each label is tried beside many points of its arrow, the smallest move first.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from html import unescape
from itertools import pairwise, product
from math import dist
from typing import NamedTuple

Point = tuple[float, float]
GROUP = re.compile(
    r'<g id="\w+" class="(node|edge|cluster)">.*?(?=<g id="\w+" class="(?:node|edge|cluster)">|\Z)', re.DOTALL
)
TEXT = re.compile(r'<text ([^>]*?)x="([-\d.]+)" y="([-\d.]+)"([^>]*font-size="([\d.]+)"[^>]*)>([^<]*)</text>')
POINT = re.compile(r"(-?[\d.]+),(-?[\d.]+)")
# The widths of Helvetica's letters, as shares of their height.
WIDTHS = {
    0.28: " !,./:;I[\\]fijlt'|",
    0.35: '()-r{}"*`',
    0.5: "Jcksvxyz",
    0.6: "+<=>~FTZ",
    0.72: "&ABCDEGHKNOPQRSUVXYw",
    0.9: "%MWm@…",
}
LETTERS = {letter: width for width, letters in WIDTHS.items() for letter in letters}
MARGIN, SAMPLE_STEP, CELL = 1.5, 3, 24
GAPS = (3, 9, 18)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def moved(self, by: Point) -> Box:
        return Box(self.left + by[0], self.top + by[1], self.right + by[0], self.bottom + by[1])

    def meets(self, other: Box) -> bool:
        is_across = self.left - MARGIN < other.right and other.left - MARGIN < self.right
        return is_across and self.top - MARGIN < other.bottom and other.top - MARGIN < self.bottom

    def distance_to(self, point: Point) -> float:
        x, y = point
        return dist((0, 0), (max(self.left - x, 0, x - self.right), max(self.top - y, 0, y - self.bottom)))

    def cells(self) -> Iterator[tuple[int, int]]:
        for x in range(int((self.left - MARGIN) // CELL), int((self.right + MARGIN) // CELL) + 1):
            for y in range(int((self.top - MARGIN) // CELL), int((self.bottom + MARGIN) // CELL) + 1):
                yield x, y


def _around(points: Sequence[Point]) -> Box:
    xs, ys = zip(*points)
    return Box(min(xs), min(ys), max(xs), max(ys))


def _width(text: re.Match[str]) -> float:
    words = unescape(text[6]).strip()
    return float(text[5]) * sum(LETTERS.get(letter, 0.56 if letter.isascii() else 1) for letter in words)


def _text_box(group: str) -> Box | None:
    corners = []
    for text in filter(_width, TEXT.finditer(group)):
        x, y, size = float(text[2]), float(text[3]), float(text[5])
        corners += [(x - _width(text) / 2, y - 0.95 * size), (x + _width(text) / 2, y + 0.25 * size)]
    return _around(corners) if corners else None


def _points(numbers: str) -> list[Point]:
    return [(float(x), float(y)) for x, y in POINT.findall(numbers)]


def _outline(group: str) -> list[Point]:
    """Points all along a group's curves and polygons."""
    found: list[Point] = []
    for controls in map(_points, re.findall(r'<path [^>]*? d="([^"]*)"', group)):
        for first in range(0, len(controls) - 3, 3):
            curve = controls[first : first + 4]
            count = int(sum(dist(*pair) for pair in pairwise(curve)) / SAMPLE_STEP) + 1
            for share in (step / count for step in range(count + 1)):
                weights = (1 - share) ** 3, 3 * share * (1 - share) ** 2, 3 * share**2 * (1 - share), share**3
                x, y = (sum(weight * point[axis] for weight, point in zip(weights, curve)) for axis in (0, 1))
                found.append((x, y))
    found += [point for corners in re.findall(r'points="([^"]*)"', group) for point in _points(corners)]
    for x, y, radius in re.findall(r'cx="([-\d.]+)" cy="([-\d.]+)" rx="([\d.]+)"', group):
        found += [(float(x) + way * float(radius), float(y) + way * float(radius)) for way in (-1, 1)]
    return found


class _Sheet:
    """All that is drawn, in a grid for quick look-up. As a last resort a label may cross a box's border."""

    def __init__(self, frame: Box) -> None:
        self.frame = frame
        self._cells: dict[tuple[int, int], list[tuple[Box, bool]]] = {}

    def add(self, box: Box, *, is_border: bool = False) -> None:
        for cell in box.cells():
            self._cells.setdefault(cell, []).append((box, is_border))

    def is_free(self, box: Box, *, minds_borders: bool) -> bool:
        frame = self.frame
        if (
            box.left < frame.left
            or box.right > frame.right
            or box.top < frame.top
            or box.bottom > frame.bottom
        ):
            return False
        nearby = (entry for cell in box.cells() for entry in self._cells.get(cell, ()))
        return not any(box.meets(other) and (minds_borders or not is_border) for other, is_border in nearby)


def _moves(label: Box, arrow: Sequence[Point]) -> list[Point]:
    """A place right beside the arrow is worth a longer move than one further off."""
    width, height = label.right - label.left, label.bottom - label.top
    centre = label.left + width / 2, label.top + height / 2
    costs = {(0.0, 0.0): 0.0} if min(map(label.distance_to, arrow)) <= GAPS[1] else {}
    for (x, y), gap in product(arrow[:: max(2, len(arrow) // 60)], GAPS):
        for across, down in product((-1, 0, 1), repeat=2):
            move = x + across * (width / 2 + gap) - centre[0], y + down * (height / 2 + gap) - centre[1]
            if across or down:
                costs.setdefault(move, dist((0, 0), move) + 12 * gap)
    return sorted(costs, key=costs.__getitem__)


def _with_text_moved(group: str, by: Point) -> str:
    """Each line gets its length, so that it takes this room in any font."""

    def moved(text: re.Match[str]) -> str:
        place = f'x="{float(text[2]) + by[0]:.2f}" y="{float(text[3]) + by[1]:.2f}"'
        length = f' textLength="{_width(text):.1f}" lengthAdjust="spacingAndGlyphs"' if _width(text) else ""
        return f"<text {text[1]}{place}{text[4]}{length}>{text[6].strip()}</text>"

    return TEXT.sub(moved, group)


def with_labels_clear(svg: str) -> tuple[str, int]:
    """Also returns how many labels found no free place, and stay where they were."""
    width, height = map(float, re.findall(r"[\d.]+", svg.partition('viewBox="')[2].partition('"')[0])[2:])
    x, y = map(float, re.findall(r"[-\d.]+", svg.partition("translate(")[2].partition(")")[0]))
    sheet, labels = _Sheet(Box(-x, -y, width - x, height - y)), []
    for group in GROUP.finditer(svg):
        outline, text = _outline(group[0]), _text_box(group[0])
        if group[1] == "node" and outline:
            sheet.add(_around(outline))
            continue
        for point in outline:
            sheet.add(_around([point]), is_border=group[1] == "cluster")
        if text and group[1] == "cluster":
            sheet.add(text)
        elif text and outline:
            labels.append((text, outline, group.start()))
    moves, stuck = {}, 0
    for label, arrow, start in sorted(
        labels, key=lambda entry: len(entry[1])
    ):  # Short arrows have least choice.
        options = product((True, False), _moves(label, arrow))
        move = next(
            (move for minds, move in options if sheet.is_free(label.moved(move), minds_borders=minds)), None
        )
        stuck += move is None
        moves[start] = move or (0.0, 0.0)
        sheet.add(label.moved(moves[start]))
    placed = GROUP.sub(
        lambda own: _with_text_moved(own[0], moves[own.start()]) if own.start() in moves else own[0], svg
    )
    return placed, stuck
