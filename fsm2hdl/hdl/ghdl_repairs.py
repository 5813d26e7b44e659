"""Mends the faults of GHDL 2.0's synthesis. Several of them give legal Verilog that means something else.

Each repair leaves right text as it is, and keeps the line numbers of the VHDL.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping

from pyslang.syntax import SyntaxTree

from ..model.errors import ToolError
from .vhdl_text import without_comments

DECLARED = re.compile(r"\b(\w+(?:\s*,\s*\w+)*)\s*:(?!=)|\bentity\s+(\w+)\s+is\b", re.IGNORECASE)
INSTANCE_LABEL = re.compile(
    r"\b\w+(?=\s*:\s*(?:entity\s+|component\s+)?[\w.]+\s*(?:\(\s*\w+\s*\)\s*)?\b(?:generic|port)\s+map\b)",
    re.I,
)
STRING = r'"[^"\n]*"'
# Ends a name while GHDL has it, if Verilog reserves that name.
MARK = "_fsm2hdl"

NUMERIC_STD = re.compile(r"\buse\s+ieee\s*\.\s*numeric_std\s*\.\s*all\s*;", re.IGNORECASE)
OTHER_RESIZE = re.compile(r"\bfunction\s+resize\b|\b(?:fixed|float)_pkg\b|\bnumeric_\w+_unsigned\b", re.I)
RESIZE_CALL = re.compile(r"(?<![\w.])(?:ieee\.numeric_std\.)?resize(?=\s*\()", re.IGNORECASE)
SOUND_RESIZE = """library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
package fsm2hdl_repairs is
  alias fsm2hdl_resize is resize [unsigned, natural return unsigned];
  alias fsm2hdl_resize is resize [unsigned, unsigned return unsigned];
  function fsm2hdl_resize(arg : signed; new_size : natural) return signed;
  function fsm2hdl_resize(arg, size_res : signed) return signed;
end;
package body fsm2hdl_repairs is
  function fsm2hdl_resize(arg : signed; new_size : natural) return signed is
    variable result : signed(new_size - 1 downto 0);
  begin
    result := resize(arg, new_size);
    if 0 < new_size and new_size < arg'length then result(new_size - 1) := arg(arg'left); end if;
    return result;
  end;
  function fsm2hdl_resize(arg, size_res : signed) return signed is
  begin
    return fsm2hdl_resize(arg, size_res'length);
  end;
end;
"""

REMAINDER = r"$signed(\1) % $signed(\2)"
OPERATORS = (
    # A constant of more than 32 bits is printed as a string.
    (r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}"),
    # A null vector is printed with no bits, though its ports and wires have one.
    (r"= 0'b;", "= 1'b0;"),
    # Signed operators lose their sign.
    (r"(\$signed\([^()]*\)) >> ", r"\1 >>> "),
    (r"(\S+) / (\S+); // sdiv", r"$signed(\1) / $signed(\2);"),
    (r"(\S+) % (\S+); // srem", f"{REMAINDER};"),
    # `mod` takes the sign of the divisor, so a power of two leaves just the low bits.
    (r"(\S+) % (\d+'b0+10*); // smod", r"\1 % \2;"),
    (
        r"(\S+) % (\S+); // smod",
        rf"($signed(\2) < 0 ? {REMAINDER} > 0 : {REMAINDER} < 0) ? {REMAINDER} + $signed(\2) : {REMAINDER};",
    ),
    # These are printed as VHDL.
    (r"(\w+) <= std_logic_vector\(abs (\S+)\);", r"assign \1 = \2 < 0 ? -\2 : \2;"),
    (r"(\w+) <= (\S+) when (\S+ [<>] \S+) else (\S+);", r"assign \1 = \3 ? \2 : \4;"),
    (r"(\w+) <= std_logic_vector \((\S+) \+ resize\((\S+), \d+\)\);", r"assign \1 = \2 + \3;"),
    (r"(\w+) <= std_logic_vector \(resize \((\S+), \d+\) \+ (\S+)\);", r"assign \1 = \2 + \3;"),
    (r"(\w+) <= std_logic_vector \((\S+) \+ (\S+)\);", r"assign \1 = \2 + \3;"),
    # The position of a variable slice is that of its lowest bit.
    (r"(\[\w+ \+ \d+) -: ", r"\1 +: "),
)

# GHDL gives the initial value of a signal to the wire that carries it, though only its flip-flop has one.
WIRE_START = re.compile(r"(// \(isignal\))\n *initial\n *\S+ <= [^;]*;")
ASYNCHRONOUS = re.compile(
    r"always @\(\w+ \S+ or \w+ \S+\)\n *if [^\n]*\n *(\w+) <= [^;]*;\n *else\n *\1 <= [^;]*;"
)
SIGNAL_START = re.compile(r"^ *signal (\w+) : [^;:]*:= ([^;]*);", re.MULTILINE)
EDGE = re.compile(r"(?:/\* (\S+) +\*/\s*)?assign (\w+) = 1'b0; // (?:pos|neg)edge")
SELECTION = re.compile(r"with \S+ select (\w+) <=[^;]*?\n\s*([^\n;]*) when others;")
OPEN_CASE = re.compile(r"(\n *\S+: (\w+) <= [^\n]*;)(\n *endcase)")


def declared_names(texts: Iterable[str]) -> set[str]:
    """Of objects, labels and entities, as they are spelled."""
    codes = (re.sub(STRING, '""', without_comments(text)) for text in texts)
    lists = (match[1] or match[2] for code in codes for match in DECLARED.finditer(code))
    return {name for names in lists for name in re.findall(r"\b[A-Za-z]\w*", names)}


def keyword_hider(texts: Iterable[str]) -> Callable[[str], str]:
    """GHDL copies a name such as `input` into its Verilog. The function that this returns marks them."""
    names = {name.lower() for name in declared_names(texts)}
    reserved = {name for name in names if len(SyntaxTree.fromText(f"wire {name};").diagnostics)}
    word = re.compile(rf"--[^\n]*|'\"'|{STRING}|(?:(?<=^-g)|(?<![\w']))[A-Za-z]\w*")
    return lambda text: word.sub(lambda m: m[0] + MARK if m[0].lower() in reserved else m[0], text)


def with_labels_apart(vhdl: str) -> str:
    """GHDL calls the wire of an instance's output `label_port`, even if a signal has that name."""
    names = {name.lower() for name in declared_names([vhdl])}

    def relabelled(label: re.Match[str]) -> str:
        clashes = any(name.startswith(f"{label[0].lower()}_") for name in names)
        return f"{label[0]}_part" if clashes else label[0]

    return INSTANCE_LABEL.sub(relabelled, vhdl)


def with_keywords_escaped(verilog: str) -> str:
    return re.sub(rf"\b\w*{MARK}\w*", lambda name: f"\\{name[0].replace(MARK, '')} ", verilog)


def with_sound_resize(texts: Mapping[str, str]) -> dict[str, str]:
    """GHDL shortens a signed number by cutting it, where the standard keeps its sign bit."""
    mended = {
        name: NUMERIC_STD.sub(r"\g<0> use work.fsm2hdl_repairs.all;", RESIZE_CALL.sub("fsm2hdl_resize", text))
        for name, text in texts.items()
        if RESIZE_CALL.search(text) and NUMERIC_STD.search(text) and re.search(r"(?i)\bsigned\b", text)
    }
    if not mended or any(map(OTHER_RESIZE.search, texts.values())):
        return dict(texts)
    return {"repairs.vhd": SOUND_RESIZE, **texts, **mended}


def with_sound_operators(verilog: str) -> str:
    for pattern, replacement in OPERATORS:
        verilog = re.sub(pattern, replacement, verilog)
    return verilog


def refuse_lost_edges(verilog: str) -> None:
    """Where GHDL fails to make a flip-flop, it takes the clock edge for a constant 0."""
    for module in verilog.split("\nendmodule"):
        for place, wire in EDGE.findall(module):
            if len(re.findall(rf"\b{wire}\b", module)) <= 2:  # Just its declaration and its assignment.
                continue
            message = "it makes no flip-flop of this clock edge"
            if held := re.search(rf"= {wire} \? \S+ : (?!n\d+_)(\w+);", module):
                message += (
                    f" for {held[1]!r}; if only some of its bits are reset, make those a signal of their own"
                )
            raise ToolError(f"{place}: error: {message}")


def with_undriven_bits_unknown(verilog: str) -> str:
    """GHDL gives a Z to each bit that nothing assigns. This is for VHDL that has no 'Z' of its own."""
    return re.sub(r"\d+'b[01XZ]+", lambda literal: literal[0].replace("Z", "X"), verilog)


def lacks_defaults(verilog: str) -> bool:
    return bool(OPEN_CASE.search(verilog)) and "default:" not in verilog


def _verilog_value(vhdl: str) -> str:
    if filled := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", vhdl):
        return f"{{{int(filled[1]) + 1}{{1'b{filled[2]}}}}}"
    if vhdl[0] in "'\"":
        return f"{len(vhdl) - 2}'b{vhdl[1:-1]}"
    return vhdl.removeprefix("wrap_")


def without_starts_of_wires(verilog: str) -> str:
    return WIRE_START.sub(r"\1", verilog)


def may_lack_starts(verilog: str) -> bool:
    return bool(ASYNCHRONOUS.search(verilog))


def with_starts(verilog: str, vhdl: str) -> str:
    """A flip-flop with an asynchronous reset gets the initial value that GHDL prints only in its VHDL."""
    starts = dict(SIGNAL_START.findall(vhdl))

    def started(block: re.Match[str]) -> str:
        if block[1] not in starts or re.search(rf"initial\s+{block[1]} <=", verilog):
            return block[0]
        return f"{block[0]} initial {block[1]} <= {_verilog_value(starts[block[1]])};"

    return ASYNCHRONOUS.sub(started, verilog)


def with_defaults(verilog: str, vhdl: str) -> str:
    """Each `case` gets the default that GHDL prints only in its VHDL of the same netlist."""
    defaults = dict(SELECTION.findall(vhdl))

    def closed(case: re.Match[str]) -> str:
        if case[2] not in defaults:
            raise ToolError(f"GHDL gave no default for {case[2]}")
        return f"{case[1]} default: {case[2]} <= {_verilog_value(defaults[case[2]])};{case[3]}"

    return OPEN_CASE.sub(closed, verilog)
