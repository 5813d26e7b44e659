"""Rewrites the VHDL that GHDL would mistranslate, and refuses by its line what no rewriting helps.

The faults were found in GHDL's history and by running its synthesis against its simulator. Every rewriting
means just what the original does, and keeps the line numbers.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from pathlib import Path

from ..model import limits
from ..model.errors import DesignError
from .vhdl_dialects import implicit_starts
from .vhdl_text import BRACKETS, PROCESS, Place, Unit, VhdlText, without_comments

PACKAGE = "work.fsm2hdl_operators"
OPERATORS = Path(__file__).with_name("ghdl_operators.vhd")
# A signal that is always '0', though GHDL takes it for one that may change.
ZERO = "fsm2hdl_zero"
COMPARISON_NAMES = {"=": "eq", "/=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
DIVISION_NAMES = {"/": "div", "mod": "modulo", "rem": "remainder"}
VECTOR_TYPES = ("std_logic_vector", "std_ulogic_vector")
NUMERIC_TYPES = ("unsigned", "signed")
INTEGER_TYPES = ("integer", "natural", "positive")
# The last releases that pick the wrong bits of a constant, and the wrong word of an array of arrays.
WRONG_CONSTANTS, WRONG_ADDRESSES = 2, 4


CASE_TOKEN = re.compile(
    r"""(?P<text>"[^"\n]*"|'.')|(?P<end>\bend\s+case\b\s*\??)|(?P<case>\bcase\b(?P<matching>\s*\?)?(?P<subject>.*?)\bis\b)"""
    r"|(?:(?<=;)|(?<=\bis)|(?<==>))\s*(?P<arm>when\b(?P<choices>[^;]*?)=>)",
    re.IGNORECASE | re.DOTALL,
)
STATEMENT_START = r"(?:;|=>|\b(?:then|else|begin|loop)\b)\s*"
PART_ASSIGNED = re.compile(rf"{STATEMENT_START}([\w.]+)\s*(?:{BRACKETS}\s*)+[<:]=", re.IGNORECASE)
WHOLE_ASSIGNED = re.compile(rf"{STATEMENT_START}([\w.]+)\s*[<:]=\s*([^;]+?)\s*(?=;)", re.IGNORECASE)
LITERAL = re.compile(r'(?<![\w"])([xb]?)"([0-9a-f_]+)"', re.IGNORECASE)
RANGE = r"(\w+)(?:\s*-\s*1)?\s+(?:down)?to\s+(\w+)(?:\s*-\s*1)?"
LOOP = re.compile(
    rf"\bfor\s+\w+\s+in\s+{RANGE}\s+(?:loop|generate)\b|\bend\s+(?:loop|generate)\b|\b(?:loop|generate)\b",
    re.I,
)
VECTOR = re.compile(rf"(?:vector|signed)\s*\(\s*{RANGE}\s*\)", re.IGNORECASE)
BRACKET, BRACKET_STEPS = re.compile(r""""[^"\n]*"|'[()]'(?!.?')|[()]"""), {"(": 1, ")": -1}

DIFFERENCE = re.compile(r"(?<![\w'])(\w+)\s*-\s*(?=([A-Za-z]\w*))")
NEGATIVE_COMPARED = re.compile(
    r"(?i)\b(?:if|elsif|when|while)\b(?:(?!\bthen\b|=>)[^;])*?[<>=]\s*\(?\s*-\s*\d"
)

# Where a piece of text starts and ends, and what takes its place.
Edit = tuple[int, int, str]


def _edited(code: str, edits: Iterable[Edit]) -> str:
    for start, end, new in sorted(edits, reverse=True):
        lost_lines = code.count("\n", start, end) - new.count("\n")
        code = code[:start] + new + "\n" * lost_lines + code[end:]
    return code


def without_matching_cases(vhdl: str) -> str:
    """Each `case?` as an `if` chain. Both GHDL's synthesis and its simulator drop an arm that has a '-'."""
    code = without_comments(vhdl)
    if not re.search(r"(?i)\bcase\s*\?", code):
        return vhdl
    edits: list[Edit] = []
    # Per open case: its subject if it is a matching one, and the word that opens its next arm.
    subjects: list[str | None] = []
    openings: list[str] = []
    for token in CASE_TOKEN.finditer(code):
        if token["case"]:
            subjects.append(" ".join(token["subject"].split()) if token["matching"] else None)
            openings.append("if")
            if token["matching"]:
                edits.append((*token.span(), ""))
        elif token["end"] and subjects:
            openings.pop()
            if subjects.pop() is not None:
                edits.append((*token.span(), "end if "))
        elif token["arm"] and subjects and subjects[-1] is not None:
            choices = [choice.strip() for choice in token["choices"].split("|")]
            test = " or ".join(f"(({subjects[-1]}) ?= {choice}) = '1'" for choice in choices)
            if choices[0].lower() == "others":
                test = "true"
            edits.append((*token.span("arm"), f"{openings[-1]} {test} then"))
            openings[-1] = "elsif"
    return _edited(vhdl, edits)


def mended(text: VhdlText, version: int) -> list[str]:
    """The code of each file, for GHDL's synthesis. It needs `OPERATORS` analysed first."""
    edits: list[list[Edit]] = [[] for _ in text.codes]
    for place, start in implicit_starts(text):
        edits[place.file].append((place.offset, place.offset, start))
    for unit in text.units:
        if unit.kind not in ("architecture", "body"):
            continue
        context = "".join(text.context_of(own) for own in (unit, *text.units) if own.name == unit.name)
        declarations = list(_sound_operators(context))
        edits[unit.file] += _slices_spelt_out(text, unit)
        if version <= WRONG_CONSTANTS and unit.kind == "architecture":
            constants = list(_constants_as_signals(text, unit, context))
            if constants:
                declarations.append(f"signal {ZERO} : {PACKAGE}.logic := {PACKAGE}.low;")
            edits[unit.file] += constants
        edits[unit.file].append((unit.start, unit.start, " " + " ".join(declarations)))
    return [_edited(vhdl, own) for vhdl, own in zip(text.texts, edits)]


def _uses(context: str, package: str) -> bool:
    return bool(re.search(rf"(?i)\bieee\s*\.\s*{package}\s*\.\s*all\b", context))


def _sound_operators(context: str) -> Iterator[str]:
    """Aliases that hide a library's operators between a vector and an integer.

    In `count = 400000`, GHDL cuts the integer to the vector's width. It also swaps the sides of `3 - x`,
    fills a negative integer with zeros past 32 bits, and takes no rotation modulo the width.
    """
    comparing = []
    others = []
    if _uses(context, "numeric_std"):
        comparing += [("", "uns", "natural"), ("", "sgn", "integer")]
        for symbol, name in (("+", "add"), ("-", "sub"), ("*", "mul")):
            others += [(f'"{symbol}"', name, "sgn", "integer"), (f'"{symbol}"', name, "integer", "sgn")]
        others += [('"*"', "mul", "uns", "natural"), ('"*"', "mul", "natural", "uns")]
        others += [(f'"{symbol}"', name, "sgn", "integer") for symbol, name in DIVISION_NAMES.items()]
        for name in ("rotate_left", "rotate_right"):
            others += [(name, f"sound_{name}", kind, "natural") for kind in ("uns", "sgn")]
    if _uses(context, "numeric_std_unsigned"):
        comparing.append(("", "bits", "natural"))
    elif _uses(context, "std_logic_unsigned"):
        comparing.append(("synopsys_", "bits", "integer"))
    authors = set(re.findall(r'\bfunction\s+("[^"]+"|\w+)', context.lower()))
    for prefix, vector, number in comparing:
        for symbol, name in COMPARISON_NAMES.items():
            for sides in ((vector, number), (number, vector)):
                yield _alias(authors, f'"{symbol}"', prefix + name, sides, "boolean")
    for hidden, name, left, right in others:
        yield _alias(authors, hidden, name, (left, right), left if left in ("uns", "sgn") else right)


def _alias(authors: set[str], hidden: str, name: str, sides: Sequence[str], result: str) -> str:
    if hidden in authors:  # The author's own function must stay visible.
        return ""
    left, right, result = (f"{PACKAGE}.{t}" if t in ("uns", "sgn", "bits") else t for t in (*sides, result))
    return f"alias {hidden} is {PACKAGE}.{name} [{left}, {right} return {result}];"


def _slices_spelt_out(text: VhdlText, unit: Unit) -> Iterator[Edit]:
    """GHDL must see that the two bounds of a slice move together, and does not look into variables.

    hi := 4 * n + 3;  lo := 4 * n;  if word(hi downto lo) = ...    -- word(4 * n + 3 downto 4 * n)
    """
    for place, process in text.find(PROCESS, [unit]):
        code = process[0].lower()
        variables = set(re.findall(r"\w+", " ".join(re.findall(r"\bvariable\s([\w\s,]+):", code))))
        for bounds in re.finditer(r"\(\s*([a-z]\w*)\s+(?:down)?to\s+([a-z]\w*)\s*\)", code):
            values = [_only_value(code, name, bounds.start(), variables) for name in bounds.groups()]
            if all(values):
                for group, value in enumerate(values, 1):
                    yield place.offset + bounds.start(group), place.offset + bounds.end(group), value


def _only_value(process: str, variable: str, use: int, variables: set[str]) -> str:
    """What a variable surely holds at a place, if one assignment gives it that from signals alone."""
    assignments = list(re.finditer(rf"(?<![\w.]){variable}\s*:=([^;]+);", process))
    if variable not in variables or len(assignments) != 1 or assignments[0].end() > use:
        return ""
    depth = 0
    for word in re.findall(
        r"\b(?:end\s+\w+|if|case|loop|els\w+|when|wait)\b", process[assignments[0].end() : use]
    ):
        depth += (word in ("if", "case", "loop")) - word.startswith("end")
        if depth < 0 or word == "wait" or (not depth and word in ("else", "elsif", "when")):
            return ""
    value = " ".join(assignments[0][1].split())
    return value if variables.isdisjoint(re.findall(r"\w+", value)) and "'" not in value else ""


def _is_mixed(value: str) -> bool:
    """Whether a value may be a constant with both ones and zeros."""
    return not re.fullmatch(r"""(?i)\(\s*others\s*=>\s*'.'\s*\)|[xb]?"[0_]+"|x"[f_]+"|b?"[1_]+\"""", value)


def _constants_as_signals(text: VhdlText, unit: Unit, context: str) -> Iterator[Edit]:
    """Where one branch has `r <= x"A1"` and another `r(3) <= d`, GHDL keeps the wrong bits of the constant.

    It gets the bits of a signal right, so such a value is joined with one that is always 0.
    """
    in_parts = {match[1].lower() for _, match in text.find(PART_ASSIGNED, [unit])}
    kinds = VECTOR_TYPES + (NUMERIC_TYPES if _uses(context, "numeric_std") else ())
    for place, match in text.find(WHOLE_ASSIGNED, [unit]):
        target, value = match[1].lower(), match[2]
        if target not in in_parts or not _is_mixed(value):
            continue
        if text.base_type(target.rpartition(".")[2], Place(place.file, match.start(1))) not in kinds:
            continue
        for part in re.finditer(
            r"(?is)(?:^|\belse\s+)(.+?)\s*(?:\b(?:when|after)\b.*?(?=\belse\b|$)|$)", value
        ):
            start, end = (match.start(2) + offset for offset in part.span(1))
            if not re.match(r"\((?:[^()]|\([^()]*\))*?(=>|,)", part[1]):
                yield start, end, f"{PACKAGE}.varying({part[1]}, {ZERO})"
            elif level := re.search("'[01]'", part[1]):  # An aggregate, whose bounds come from its target.
                yield start + level.start(), start + level.end(), f"({level[0]} or {ZERO})"


def without_zero_signal(verilog: str) -> str:
    """Turns the values that `_constants_as_signals` has joined with a 0 back into what they were."""
    zeros = [ZERO]
    for name, parts in re.findall(r"assign (\w+) = \{([\w, ]+)\};", verilog):
        if set(parts.split(", ")) <= set(zeros):
            zeros.append(name)
    return re.sub(rf" \| (?:{'|'.join(zeros)});", ";", verilog)


def _literal_bits(literal: re.Match[str]) -> str:
    digits = literal[2].replace("_", "")
    return f"{int(digits, 16):0{4 * len(digits)}b}" if literal[1].lower() == "x" else digits


def refuse_what_cannot_be_mended(text: VhdlText, version: int) -> None:
    for place, cause in _unmendable(text, version):
        raise DesignError(cause, text.location(place))


def check_sizes(text: VhdlText) -> None:
    depth = 0
    for place, match in text.find(BRACKET, text.units):
        if match[0] in BRACKET_STEPS and (depth := depth + BRACKET_STEPS[match[0]]) > limits.NESTING.most:
            raise limits.NESTING.error(text.location(place))
    for place, match in text.find(VECTOR, text.units):
        limits.SIGNAL_BITS.check(_length(text, place, match), text.location(place))
    rounds: list[int] = []
    for place, match in text.find(LOOP, text.units):
        if match[0].lower().startswith("end"):
            rounds = rounds[:-1]
            continue
        rounds.append(_length(text, place, match) if match[1] else 1)
        limits.LOOP_ROUNDS.check(prod(rounds), text.location(place))


def _length(text: VhdlText, place: Place, bounds: re.Match[str]) -> int:
    return max(1, abs(text.number(bounds[1], place) - text.number(bounds[2], place)))


def _signed_synopsys_faults(text: VhdlText) -> Iterator[tuple[Place, str]]:
    """Those packages have a `signed` of their own, so `OPERATORS` cannot stand in for theirs."""
    for unit in text.units:
        context = "".join(text.context_of(own) for own in (unit, *text.units) if own.name == unit.name)
        has_signed_vectors = _uses(context, "std_logic_signed")
        if not has_signed_vectors and not _uses(context, "std_logic_arith"):
            continue
        kinds = ("signed", *VECTOR_TYPES) if has_signed_vectors else ("signed",)
        for place, match in text.find(DIFFERENCE, [unit]):
            left, right = match[1].lower(), match[2].lower()
            is_number = left.isdigit() or text.base_type(left, place) in INTEGER_TYPES
            if is_number and (right == "signed" or text.base_type(right, place) in kinds):
                yield place, "GHDL swaps the sides of this difference; make the integer a vector first"
        for place, _ in text.find(NEGATIVE_COMPARED, [unit]):
            vectors = text.find(VECTOR, text.units)
            if any(_length(text, at, bounds) >= 32 for at, bounds in vectors):
                yield place, "GHDL misreads a negative integer beside a long vector; make it a vector first"


def _unmendable(text: VhdlText, version: int) -> Iterator[tuple[Place, str]]:
    for place, _ in text.find(re.compile(r"(?i)\bselect\s*\?[^;]*-[-01]*[\"']"), text.units):
        yield place, "GHDL drops a choice of 'select?' that has a '-'; write 'case?', or compare with '?='"
    yield from _signed_synopsys_faults(text)
    if version > WRONG_CONSTANTS:
        return
    later = "; GHDL 3 has this right"
    for place, literal in text.find(LITERAL, text.units):
        bits = _literal_bits(literal)
        if len(bits) >= 64 and len(bits) % 32 == 0 and "1" in bits[:32] and "1" not in bits[32:]:
            yield place, f"GHDL {version} takes a constant for 0 if only its top 32 bits have ones{later}"
    aggregate_target = re.compile(rf'{STATEMENT_START}(\([\w\s,]+,[\w\s]+\))\s*[<:]=[^;]*"', re.IGNORECASE)
    for place, match in text.find(aggregate_target, text.units):
        cause = f"GHDL {version} misreads a constant that is assigned to an aggregate{later}"
        yield Place(place.file, match.start(1)), cause
    fields = {m[1].lower().rpartition(".")[2] for _, m in text.find(PART_ASSIGNED, text.units) if "." in m[1]}
    for place, match in text.find(re.compile(r'(?i)\b(\w+)\s*=>\s*([xb]?"[0-9a-f_]+")'), text.units):
        if match[1].lower() in fields and _is_mixed(match[2]):
            cause = (
                f"GHDL {version} keeps the wrong bits of this constant for a field that is assigned in parts"
            )
            yield place, cause + later


def first_wrong_address(raw_netlist: str) -> int | None:
    """In GHDL's netlist before it expands indexes: the length of a dimension that it would address wrongly.

    It joins the indexes of `a(i)(j)` side by side, which is right only if j has 2, 4, 8, ... values.
    """
    indexes = re.findall(r"\$memidx\S* #\(\$step=(\d+), \$max=(\d+)\)", raw_netlist)
    joined = re.findall(r"\$i[01]\S* \S+ := \$memidx\S* #\(\$step=(\d+), \$max=(\d+)\)", raw_netlist)
    steps = {int(step) for step, _ in indexes}
    for step, last in joined:
        length = int(last) + 1
        if length & length - 1 and length * int(step) in steps:
            return length
    return None
