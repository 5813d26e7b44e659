"""The rows of a table as a sketch: a row per state with a column per input value, or a row per transition."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...model.design import Design
from ...model.errors import NotATable, Source, counted, suggestion
from ..labels.machine import design_of
from ..labels.sketch import Arrow, Sketch
from ..labels.words import NAME, is_condition, is_dash, named_values, pieces, sides
from ..nodes import Node
from .headings import COUNTING, REMARKS, Heading, Holds, Row, is_header, split_header
from .printed import with_plain_header

MARKS = re.compile(r"(?P<before>(?:(?:-+>|=>|[→⇒▶>*])\s*)*)(?P<name>.*)", re.DOTALL)
TOTALS = ("total", "totals", "sum", "count")
CONDITIONS = re.compile(r"conditions?|guards?|when|events?|triggers?", re.IGNORECASE)
USUAL = {Holds.INPUT: re.compile(r"x\d*", re.IGNORECASE), Holds.OUTPUT: re.compile(r"[yz]\d*", re.IGNORECASE)}
EMPTY_SETS = ("∅", "Ø", "ø", "φ", "{}")


def table_rows(rows: Sequence[Row]) -> Sequence[Row]:
    return with_plain_header(
        [row for row in rows if any(node.value for node in row) and not _is_comment(row)]
    )


def read_rows(source: Source, rows: Sequence[Row], left_out: Sequence[str] = ()) -> Design:
    rows = table_rows(rows)
    if not any(map(is_header, rows)):
        raise NotATable("no header row found; it needs a cell 'state', and at least one more", source.at())
    return design_of(_Table(source, rows, left_out).sketch)


def _is_comment(row: Row) -> bool:
    first = next(node.text("") for node in row if node.value)
    return first.startswith("#") and not (first == "#" and is_header(row))


def _is_open(node: Node) -> bool:
    return not node.value or is_dash(node.text(""))


class _Table:
    def __init__(self, source: Source, rows: Sequence[Row], left_out: Sequence[str]) -> None:
        self.sketch = Sketch(source, is_drawing=False, left_out=list(left_out))
        headings, body = split_header(rows)
        self.state = next(heading for heading in headings if heading.holds is Holds.STATE)
        titles = [node.value for node in next(filter(is_header, rows))]
        self.body = [row for row in body if [node.value for node in row] != titles]
        if not self.body:
            raise self.state.node.error("there are no rows under the header")
        self._drop_totals()
        self.headings = [
            heading for heading in headings if heading is not self.state and self._is_used(heading)
        ]
        self._check_lengths(len(headings))
        self.index: dict[str, int] = {}
        self.starred: list[Node] = []
        self.sources = self._read_states()
        following = [heading for heading in self.headings if heading.holds is Holds.NEXT]
        if len(following) > 1:
            raise following[1].node.error(
                "two columns give the next state; say which input each is for, as in 'next (x=0)'"
            )
        if following:
            self._read_transitions(following[0])
        else:
            self._read_grid()
        self._read_stars()

    def _column(self, heading: Heading) -> list[Node]:
        return [row[heading.column] if heading.column < len(row) else row[-1].like("") for row in self.body]

    def _drop_totals(self) -> None:
        last = self.body[-1]
        label = next(node for node in last if node.value)
        if label.text("").lower().rstrip(":") not in TOTALS or len(self.body) == 1:
            return
        if not any(label.text("") in node.text("") for row in self.body[:-1] for node in row):
            self.sketch.warn(label, f"the row {label.value!r} is left out, since nothing leads to it")
            self.body = self.body[:-1]

    def _is_used(self, heading: Heading) -> bool:
        text, cells = heading.node.text(""), self._column(heading)
        numbers = [int(node.text("")) for node in cells if re.fullmatch(r"\d{1,9}", node.text(""), re.ASCII)]
        counts = len(numbers) == len(cells) and numbers == list(range(numbers[0], numbers[0] + len(cells)))
        if COUNTING.fullmatch(text) and counts and heading.column < self.state.column:
            self.sketch.left_out.append("the row numbers")
        elif REMARKS.fullmatch(text):
            self.sketch.left_out.append(f"the column {text!r}")
        elif text:
            return True
        elif heading.column == self.state.column - 1 and not any(_marked(node)[1] for node in cells):
            for state, marks in zip(self._column(self.state), cells):  # They have a column of their own.
                state.value = marks.text("") + state.text("")
        elif stray := next((node for node in cells if node.value), None):
            raise stray.error(f"{stray.value!r} is in a column that has no heading")
        return False

    def _check_lengths(self, headed: int) -> None:
        needed = 1 + max(heading.column for heading in (self.state, *self.headings))
        for row in self.body:
            if stray := next((node for node in row[headed:] if node.value), None):
                raise stray.error(
                    f"{stray.value!r} is in a column that has no heading; a cell with a comma needs quotes"
                )
            if len(row) < needed:
                raise row[-1].error(
                    f"this row has {counted(len(row), 'cell')}, but the header has {needed}; "
                    "write - for an unspecified one"
                )

    def _read_states(self) -> list[int]:
        """Each row's state. An empty cell was merged with the one above."""
        sketch, sources, initial = self.sketch, list[int](), dict[int, None]()
        for node in self._column(self.state):
            if not node.value and sources:
                sources.append(sources[-1])
                continue
            marks, name = _marked(node)
            if not name or is_dash(name):
                raise node.error(
                    f"{node.value!r} is not the name of a state; give each state rows of its own"
                )
            if name not in self.index:
                self.index[name] = len(sketch.states)
                sketch.states.append(node.like(name))
            sources.append(self.index[name])
            if marks.strip("* "):
                initial[sources[-1]] = None
            if "*" in marks:
                self.starred.append(node.like(name))
        sketch.initial = list(initial) or [0]
        return sources

    def _read_stars(self) -> None:
        sketch = self.sketch
        if sketch.accepting is None and (sketch.moore or any(arrow.outputs for arrow in sketch.arrows)):
            if self.starred:
                sketch.warn(
                    self.starred[0],
                    "'*' marks an accepting state, but this table has outputs; the marks are left out",
                )
        elif self.starred:
            sketch.accepting = (sketch.accepting or set()) | {
                self.index[node.text("")] for node in self.starred
            }
        if sketch.is_nfa and sketch.accepting is None:
            raise self.state.node.error(
                "a table with sets of next states is an NFA; mark its accepting states with '*'"
            )

    def _targets(self, node: Node) -> list[int | None]:
        text = node.text("")
        if text in self.index:
            return [self.index[text]]
        if _is_open(node):
            return [None]
        if text in EMPTY_SETS or text[0] + text[-1] == "{}":
            self.sketch.is_nfa = True
            members = [] if text in EMPTY_SETS or not text[1:-1].strip() else pieces(node.like(text[1:-1]))
            return [self._find(member) for member in members] or [None]
        return [self._find(node)]

    def _find(self, node: Node) -> int:
        name = node.text("") if node.value in self.index else _marked(node)[1]
        if name not in self.index:
            raise node.error(f"unknown state {node.value!r}{suggestion(name, self.index)}")
        return self.index[name]

    def _name(self, heading: Heading, name: str) -> str:
        if (first := self.sketch.headings.setdefault(name, heading.node)) is not heading.node:
            raise heading.node.error(
                f"two columns are for {name!r}; name them, as in 'output a' and 'output b'"
                if first.value != name
                else f"heading {name!r} stands twice"
            )
        return name

    def _side_of(self, heading: Heading, following: Heading) -> Holds:
        """By its words if they say, and else by its place."""
        if heading.holds in (Holds.INPUT, Holds.OUTPUT):
            return heading.holds
        if CONDITIONS.fullmatch(heading.node.text("")):
            return Holds.INPUT
        by_place = Holds.INPUT if heading.column < following.column else Holds.OUTPUT
        others = [other for other in self.headings if other not in (heading, following)]
        is_one_sided = all((other.column < following.column) == (by_place is Holds.INPUT) for other in others)
        for holds, usual in USUAL.items():
            is_unordered = following.column < self.state.column
            if usual.fullmatch(heading.node.text("")) and (is_unordered or (is_one_sided and others)):
                return holds
        if following.column < self.state.column:
            text = heading.node.value
            raise heading.node.error(
                f"cannot tell whether {text!r} is an input or an output; "
                f"write 'input {text}' or 'output {text}'"
            )
        return by_place

    def _read_transitions(self, following: Heading) -> None:
        inputs, outputs, labels = dict[str, int](), dict[str, int](), None
        for heading in (heading for heading in self.headings if heading is not following):
            cells, text = self._column(heading), heading.node.text("")
            if heading.holds is Holds.CELL:
                raise heading.node.error(
                    f"{text!r} is a value of an input, but this table has a row per transition"
                )
            if ("/" in text or text.lower() == "label") and all("/" in node.text("") for node in cells):
                labels = heading
                continue
            is_input = self._side_of(heading, following) is Holds.INPUT
            is_in_place = (
                is_input == (heading.column < following.column) and following.column > self.state.column
            )
            name = text if is_in_place or heading.when or not heading.name else heading.name
            (inputs if is_input else outputs)[self._name(heading, name)] = heading.column
        for source, row in zip(self.sources, self.body):
            if not row[self.state.column].value:
                self._warn_of_merges(row, [following.column, *outputs.values()])
            given, shown = (
                {name: row[column] for name, column in side.items()} for side in (inputs, outputs)
            )
            pairs = sides(row[labels.column]) if labels else [(None, None)]
            for before, after in pairs:
                both = (given | {"x": before}, shown | {"z": after}) if before and after else (given, shown)
                self.sketch.arrows += (
                    Arrow(source, to, *both, row[following.column])
                    for to in self._targets(row[following.column])
                )

    def _warn_of_merges(self, row: Row, columns: Sequence[int]) -> None:
        for node in (row[column] for column in columns if not row[column].value):
            self.sketch.warn(
                node, "this empty cell is unspecified; if it was merged with the one above, write its value"
            )

    def _halves(self, node: Node) -> tuple[Node, Node | None]:
        """`B/1`, `B,1` or `B 1`, unless the whole is the name of a state."""
        text = node.text("")
        if text in self.index or text.startswith("{"):
            return node, None
        parts = re.fullmatch(r"([^/]*)/(.*)|\(?([^,]*),(.*?)\)?|(\S+)\s+(.*)", text, re.DOTALL)
        halves = [part.strip() for part in parts.groups() if part is not None] if parts else []
        return (node.like(halves[0]), node.like(halves[1])) if halves else (node, None)

    def _sort_grid(self) -> tuple[list[Heading], list[Heading]]:
        """The columns of next states, and those of outputs."""
        shown = [h for h in self.headings if h.holds in (Holds.OUTPUT, Holds.ACCEPT)]
        cells = [h._replace(when=h.when or h.node) for h in self.headings if h not in shown]
        has_outputs = any(self._halves(node)[1] for heading in cells for node in self._column(heading))
        if not (shown or has_outputs or self.starred):
            for heading in list(cells):
                text, values = heading.node.text(""), self._column(heading)
                is_no_state = not any(node.value in self.index for node in values)
                if (
                    heading.holds is Holds.OTHER
                    and re.fullmatch(NAME, text)
                    and (is_no_state or USUAL[Holds.OUTPUT].fullmatch(text))
                ):
                    cells.remove(heading)
                    shown.append(heading._replace(holds=Holds.OUTPUT, name=text, when=None))
        if not cells:
            raise self.state.node.error(
                "no column gives the next state; head one 'next', or head each with an input, as in x=0"
            )
        return cells, shown

    def _bracket_sets(self) -> None:
        """Lecture notes print an NFA's set as `q0, q1`, which elsewhere is a next state and an output."""
        grid = [
            node for h in self.headings if h.holds in (Holds.CELL, Holds.OTHER) for node in self._column(h)
        ]
        lists = [node for node in grid if "," in node.text("") and node.value not in self.index]
        lists = [node for node in lists if not node.text("").startswith("{")]
        members = {member.text("") for node in lists for member in pieces(node)}
        has_bare_cells = any(node.value in self.index or node.value in EMPTY_SETS for node in grid)
        is_acceptor = self.starred or any(node.value in EMPTY_SETS for node in grid)
        if (
            is_acceptor
            and members <= self.index.keys()
            and (has_bare_cells or not any(map(str.isdigit, members)))
        ):
            for node in lists:
                node.value = f"{{{node.value}}}"

    def _read_grid(self) -> None:
        self._bracket_sets()
        sketch, (cells, shown) = self.sketch, self._sort_grid()
        keys = [_input_key(heading) for heading in cells]
        mealy = [
            h for h in shown if h.when and (_input_key(h) in keys or not re.fullmatch(NAME, h.node.text("")))
        ]
        moore = {
            self._name(h, h.node.text("") if h.when else h.name or "z"): h for h in shown if h not in mealy
        }
        if stray := next((heading for heading in mealy if _input_key(heading) not in keys), None):
            raise stray.node.error(f"there is an output for {stray.node.value!r}, but no next state")
        if len({bool(named_values(h.when or h.node)) for h in cells}) > 1 and not any(
            is_condition(h.node) for h in cells
        ):
            odd = next(h.node for h in cells if not named_values(h.when or h.node))
            raise odd.error(
                f"heading {odd.value!r} must give values for the inputs, as the others do, or be 'output'"
            )
        sketch.alphabets = {"x", *(name for h in cells for name, _ in named_values(h.when or h.node) or ())}
        for source, row in zip(self.sources, self.body):
            for heading, key in zip(cells, keys):
                target, output = self._halves(row[heading.column])
                outputs = {h.name or "z": row[h.column] for h in mealy if _input_key(h) == key}
                if output and shown:
                    raise row[heading.column].error(
                        "this cell gives an output, and so does the output column; keep one of them"
                    )
                outputs |= {"z": output} if output else {}
                sketch.arrows += (
                    Arrow(source, to, {"x": heading.when or heading.node}, outputs, target)
                    for to in self._targets(target)
                )
            own = {name: row[heading.column] for name, heading in moore.items()}
            if own and [n.value for n in sketch.moore.setdefault(source, own).values()] != [
                n.value for n in own.values()
            ]:
                raise row[self.state.column].error("this state already has a row, with other outputs")
        if [heading.holds for heading in shown] == [Holds.ACCEPT]:
            flags = {state: next(iter(own.values())) for state, own in sketch.moore.items()}
            sketch.accepting = {state for state, node in flags.items() if _is_ticked(node)}
            sketch.moore = {}


def _marked(node: Node) -> tuple[str, str]:
    """The marks of an initial or accepting state, and its name."""
    match = MARKS.fullmatch(node.text(""))
    assert match
    return match["before"], match["name"].strip()


def _input_key(heading: Heading) -> str:
    return re.sub(r"\s", "", (heading.when or heading.node).text(""))


def _is_ticked(node: Node) -> bool:
    return not _is_open(node) and (
        node.text("").lower() in ("*", "x", "y", "✓")
        or (node.text("").lower() != "n" and node.flag("accept"))
    )
