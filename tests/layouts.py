"""Random machines, in the layouts and spellings that people use. Nothing here uses the product."""

import csv
import io
from itertools import product
from typing import NamedTuple
from xml.sax.saxutils import escape

import openpyxl
from odf import opendocument, table, text


class Machine(NamedTuple):
    """`cells` gives (next state, output) for each state and each value of the inputs a and b.

    State 0 is initial.
    """

    names: list
    cells: dict
    is_moore: bool

    def kiss2(self):
        rows = [f"{a}{b} {self.names[s]} {self.names[to]} {z}" for (s, a, b), (to, z) in self.cells.items()]
        return "\n".join([".i 2", ".o 1", *rows, ""])

    def merged(self, state):
        """(a, b, next state, output), with b as None where it makes no difference."""
        for a in (0, 1):
            if self.cells[state, a, 0] == self.cells[state, a, 1]:
                yield a, None, *self.cells[state, a, 0]
            else:
                yield from ((a, b, *self.cells[state, a, b]) for b in (0, 1))


def random_machine(random, is_moore):
    names = random.choice([["A", "B", "C", "D"], ["idle", "café", "s2", "s_3"], ["q0", "q1", "q2", "q3"]])
    names, cells = names[: random.randint(2, 4)], {}
    for state, a in product(range(len(names)), (0, 1)):
        for b in (0, 1):
            cells[state, a, b] = (
                random.randrange(len(names)),
                state % 2 if is_moore else random.getrandbits(1),
            )
        if random.random() < 0.4 and (state, a) != (0, 0):
            cells[state, a, 1] = cells[state, a, 0]
    return Machine(names, cells, is_moore)


VALUES = list(product((0, 1), repeat=2))
LEVELS = [("0", "1"), ("FALSE", "TRUE"), ("false", "true"), ("Off", "On")]


def labels(random):
    """A function that spells the inputs (a, b)."""
    dash, negation = random.choice("-X–"), random.choice(["!{}", "~{}", "not {}", "{}'", "¬{}"])
    joint = random.choice([" && ", " & ", " and ", " ∧ "])

    def condition(*values):
        return joint.join(n if v else negation.format(n) for n, v in zip("ab", values) if v is not None)

    def pairs(*values):
        return random.choice([", ", " ", " & "]).join(
            f"{n}={v}" for n, v in zip("ab", values) if v is not None
        )

    def listed(a, b):
        return f"{a}{b}" if b is not None else f"{a}0, {a}1"

    return random.choice([condition, pairs, listed, lambda a, b: f"{a}{dash if b is None else b}"])


def grid(machine, random):
    heading = random.choice(["{}{}", "a={} b={}", "Next state (a={}, b={})"])
    order, joint = random.sample(VALUES, 4), random.choice(["/", ",", " / ", ", "])
    rows = [[random.choice(["state", "PS", "Present State", "States"]), *(heading.format(*v) for v in order)]]
    rows[0] += [random.choice(["output", "z", "Out"])] if machine.is_moore else []
    for state in random.sample(range(len(machine.names)), len(machine.names)):
        cells = [machine.cells[state, a, b] for a, b in order]
        row = [machine.names[to] + ("" if machine.is_moore else f"{joint}{z}") for to, z in cells]
        mark = "" if state else random.choice(["->", "→ ", "-> "])
        rows.append([mark + machine.names[state], *row, *([cells[0][1]] if machine.is_moore else [])])
    return rows


def two_row_header(machine, random):
    heading, level = random.choice(["{}{}", "ab={}{}", "a={}, b={}"]), random.choice(LEVELS)
    lower = [heading.format(*values) for values in VALUES]
    shown = 1 if machine.is_moore else 4
    rows = [["Present state", "Next state", "", "", "", "Output", *[""] * (shown - 1)]]
    rows.append(["", *lower, *([""] if machine.is_moore else lower)])
    if random.getrandbits(1) and not machine.is_moore:
        rows[0][0], rows[1][0] = rows[1][0], rows[0][0]
    for state, name in enumerate(machine.names):
        cells = [machine.cells[state, a, b] for a, b in VALUES]
        rows.append([name, *(machine.names[to] for to, _ in cells), *(level[z] for _, z in cells[:shown])])
    return rows


def transitions(machine, random):
    spell, level, is_merged = labels(random), random.choice(LEVELS), random.getrandbits(1)
    state, following = random.choice(
        [("state", "next"), ("From", "To"), ("PS", "NS"), ("current state", "next state")]
    )
    is_split = random.getrandbits(1)
    rows = [[state, *(["input a", "input b"] if is_split else ["Input"]), following, "Output"]]
    for number, name in enumerate(machine.names):
        for place, (a, b, to, z) in enumerate(machine.merged(number)):
            inputs = [level[a], "—" if b is None else level[b]] if is_split else [spell(a, b)]
            rows.append(["" if place and is_merged else name, *inputs, machine.names[to], level[z]])
    groups = [[0], [1, 2] if is_split else [1], [-2], [-1]]
    order = [column for group in random.sample(groups, 4) for column in group]
    rows = [[row[column] for column in order] for row in rows]
    return [[number or "No.", *row] for number, row in enumerate(rows)] if random.getrandbits(1) else rows


def save_csv(rows, path, random):
    out = io.StringIO()
    title = [["My machine"], []] if random.getrandbits(1) else []
    csv.writer(out, delimiter=random.choice(",;\t")).writerows([*title, *rows[:3], [], *rows[3:]])
    path.write_bytes(out.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))


def save_markdown(rows, path, random):
    edge, mark = random.choice(["|", ""]), random.choice(["", "`", "**"])
    edge = "|" if any(not str(row[end]) for row in rows for end in (0, -1)) else edge
    lines = [
        edge + " | ".join(f"{mark}{cell}{mark}" if cell != "" else "" for cell in row) + edge for row in rows
    ]
    ruler = edge + "|".join([":---"] * len(rows[0])) + edge
    path.write_text(
        "\n".join(
            ["# Notes", "", "| a | b |", "|--|--|", "| 1 | 2 |", "", lines[0], ruler, *lines[1:], "", "Done."]
        )
    )


def _typed(cell):
    return {"0": 0, "1": 1, "TRUE": True, "FALSE": False, "": None}.get(str(cell), cell)


def save_xlsx(rows, path, random):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet, margin = book.create_sheet("machine"), [None] * random.randrange(3)
    for row in [["My machine"], [], *rows]:
        sheet.append([*margin, *map(_typed, row)])
    book.save(path)


def save_ods(rows, path, _):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="machine")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            line.addElement(element := table.TableCell(**({"valuetype": "string"} if cell != "" else {})))
            if cell != "":
                element.addElement(text.P(text=str(cell)))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


TABLES = {"csv": save_csv, "md": save_markdown, "xlsx": save_xlsx, "ods": save_ods}


def dot(machine, random):
    start = random.choice(
        ["[shape=point]", "[style=invis]", '[shape=none, label=""]', "[shape=plaintext]", ""]
    )
    spell, output = labels(random), random.choice(["{}", "z={}"])
    lines = ["digraph {", f"start {start};", "start -> n0;"]
    for state, name in enumerate(machine.names):
        shown = random.choice(["{}/{}", "{} | {}", "{}\\n{}"]) if machine.is_moore else "{}"
        lines.append(f'n{state} [label="{shown.format(name, output.format(state % 2))}"];')
    for state in range(len(machine.names)):
        edges = {}
        for a, b, to, z in machine.merged(state):
            edges.setdefault(to, []).append(
                spell(a, b) + ("" if machine.is_moore else f" / {output.format(z)}")
            )
        for to, texts in edges.items():
            texts = texts if machine.is_moore or random.getrandbits(1) else ["\\n".join(texts)]
            lines += [f'n{state} -> n{to} [label="{label}"];' for label in texts]
    return "\n".join([*lines, "}"])


def jflap(machine, _):
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?><structure>',
        f"<type>{'moore' if machine.is_moore else 'mealy'}</type><automaton>",
    ]
    for state, name in enumerate(machine.names):
        inside = ("" if state else "<initial/>") + (
            f"<output>{state % 2}</output>" if machine.is_moore else ""
        )
        lines.append(f'<state id="{state}" name="{escape(name)}"><x>1.0</x>{inside}</state>')
    for (state, a, b), (to, z) in machine.cells.items():
        lines.append(
            f"<transition><from>{state}</from><to>{to}</to><read>{a}{b}</read><transout>{z}</transout></transition>"
        )
    return "\n".join([*lines, "</automaton></structure>"])


def blif(machine, _):
    table = [".start_kiss", machine.kiss2(), ".end_kiss"]
    return "\n".join([".model m", ".inputs a \\", " b", ".outputs z", *table, ".names a z", "1 1", ".end"])
