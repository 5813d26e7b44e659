"""Limits on input and on work. Each is set above real use, and a refusal names it."""

from __future__ import annotations

from typing import NamedTuple

from .errors import LimitError, Location


class Limit(NamedTuple):
    name: str
    most: int

    def check(self, amount: int, location: Location | None = None) -> None:
        if amount > self.most:
            raise self.error(location)

    def error(self, location: Location | None = None) -> LimitError:
        return LimitError(f"over the limit of {self.most:,} {self.name}", location)

    def capped(self, most: int | None) -> Limit:
        return self if most is None else self._replace(most=min(self.most, most))


FILE_BYTES = Limit("bytes in a file", 128 << 20)
DOT_BYTES = Limit("bytes in a DOT file", 4 << 20)
TABLE_BYTES = Limit("bytes in a table or a JFLAP file, or of unpacked XML in a workbook", 32 << 20)
TABLE_CELLS = Limit("cells in a table or a workbook", 4_000_000)
LABEL_LENGTH = Limit("characters in a cell or a label", 4_096)
PATTERNS = Limit("cells or labels with don't-care inputs in one state", 2_000)
NESTING = Limit("levels of nesting", 64)
EXPRESSION_DEPTH = Limit("nested operators in an expression", 128)
EXPRESSION_NODES = Limit("operators in nested calls of functions", 10_000)
NUMBER_DIGITS = Limit("digits in a number", 1_200)
ALIAS_NODES = Limit("values repeated through YAML aliases", 1_000_000)
PARTS = Limit("parts in a composition", 1_000)
INCLUDES = Limit("files that include one another in a chain", 16)
PORT_BITS = Limit("bits in the width of a port or register", 1_024)
ARRAY_BITS = Limit("bits in an array", 131_072)
CONSTANT_ENTRIES = Limit("entries in a constant table", 8_192)
SYNCHRONIZER_STAGES = Limit("flip-flops in a synchronizer", 8)
PAST_BITS = Limit("bits that one past(...) must remember", 16_384)
HDL_BYTES = Limit("bytes in a Verilog or VHDL file", 8 << 20)
SIGNAL_BITS = Limit("bits in one vector of Verilog or VHDL", 65_536)
LOOP_ROUNDS = Limit("rounds of nested loops in Verilog or VHDL", 65_536)
GHDL_SECONDS = Limit("seconds for GHDL's synthesis", 20)
VALUE_BITS = Limit("bits in the value of an expression", 4_096)
LANES = Limit("lanes", 256)
LANE_BITS = Limit("bits in a port with all its lanes", 4_096)
UNROLLED_BITS = Limit("register bits times lanes in an unrolled circuit", 262_144)
DELAY_CYCLES = Limit("cycles in a delay", 262_144)
DELAY_BITS = Limit("bits in a delay", 1 << 24)
REGISTER_BITS = Limit("register bits in a generated design", 65_536)
TABLE_COLUMNS = Limit("input values in a table", 65_536)
STATES = Limit("states in a file", 4_000_000)
REGEX_REPEAT = Limit("repetitions in a regular expression", 10_000)
NFA_STATES = Limit("NFA states (regular expression positions, repetition included)", 30_000)
FLAT_STATES = Limit("states in a flattened or determinized machine", 262_144)
FLAT_STEPS = Limit("transitions in a flattened or determinized machine", 2_000_000)
LETTERS = Limit("input classes in an explicit machine", 4_096)
BDD_NODES = Limit("BDD nodes", 1 << 23)
GUARD_NODES = Limit("BDD nodes in one guard", 200_000)
CUBES = Limit("product terms in one guard", 20_000)
COMPATIBILITY_STATES = Limit("states in exact minimization with don't-cares", 5_000)
EQUATIONS = Limit("states in a conversion to a regular expression", 2_000)
WORKED_EQUATIONS = Limit("states in an explained conversion to a regular expression", 64)
REGEX_TEXT = Limit("symbols in a derived regular expression", 30_000)
ONE_HOT_STATES = Limit("states in a one-hot or Johnson encoding", 4_096)
CYCLES = Limit("cycles in a conformance suite or a test", 2_000_000)
