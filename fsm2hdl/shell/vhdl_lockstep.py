"""Checks a joined VHDL entity: GHDL simulates it beside its source, on the same random inputs."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..hdl.vhdl_text import without_comments
from ..lift.vhdl import VhdlReading
from ..model.errors import VerificationError
from .vhdl_cut import VhdlCutter
from .vhdl_signals import Leaf

CYCLES, RESET_PERIOD = 2_000, 250
RANDOM_BITS = """impure function fsm2hdl_bit(chance : real) return std_logic is variable r : real; begin
  ieee.math_real.uniform(fsm2hdl_a, fsm2hdl_b, r); if r < chance then return '1'; end if; return '0'; end;"""


def _bench(cutter: VhdlCutter) -> str:
    """It prints every output after each change. Resets are on at first, and seldom later."""
    signals, statements = cutter.signals, cutter.partition.statements
    clocks = {clock for own in statements for clock in own.clocks}
    ports = [leaf for path, leaf in cutter.leaves.items() if signals.mode_of(path) and leaf.width]
    variables, drives, ticks, shows = [], [], [], []
    for number, leaf in enumerate(ports):
        bits, mode = f"fsm2hdl_{number}", signals.mode_of(leaf.path)
        variables.append(f"variable {bits} : {leaf.bits_type};")
        if mode != "in":
            shows.append(
                f"{bits} := {leaf.to_bits(leaf.path)}; std.textio.write(fsm2hdl_line, to_string({bits}));"
            )
        if mode == "inout" and leaf.mark == "std_logic":
            drives.append(f"{leaf.path} <= 'H' when fsm2hdl_bit(0.7) = '1' else 'L';")
        elif mode == "in" and (
            leaf.path.lower() in clocks or re.search("(?i)cl(oc)?k(_?i|_in)?$", leaf.path)
        ):
            level = leaf.from_bits("std_logic'('{0}')")
            ticks.append(f"{leaf.path} <= {level}; wait for 1 ns;")
        elif mode == "in":
            drives.append(f"{_random(leaf, bits)} {leaf.path} <= {leaf.from_bits(bits, wraps=True)};")
    show = " ".join([*shows, "std.textio.writeline(std.textio.output, fsm2hdl_line);"])
    rising, falling = (" ".join(tick.format(level) for tick in ticks) for level in "10")
    declared = [port for port in signals.declared.values() if port.mode]
    generics = cutter.reading.generics.items()
    return f"""{cutter.architecture.context} library ieee; use ieee.std_logic_1164.all;
        entity fsm2hdl_bench is end;
        architecture test of fsm2hdl_bench is
          {" ".join(f"constant {name} : {own.subtype} := {own.text};" for name, own in generics)}
          {" ".join(f"signal {port.name} : {port.subtype};" for port in declared)}
        begin
          fsm2hdl_unit : entity work.{cutter.reading.top}
            port map ({", ".join(port.name for port in declared)});
          process
            variable fsm2hdl_a, fsm2hdl_b : positive := 1; variable fsm2hdl_line : std.textio.line;
            {" ".join(variables)} {RANDOM_BITS}
          begin
            for fsm2hdl_cycle in 0 to {CYCLES} loop
              {" ".join(drives)} {falling} wait for 1 ns; {show} {rising} {show}
            end loop;
            std.env.finish;
          end process;
        end;"""


def _random(leaf: Leaf, bits: str) -> str:
    if leaf.width > 1:
        return f"for k in {bits}'range loop {bits}(k) := fsm2hdl_bit(0.4); end loop;"
    if reset := re.search(r"(?i)(?:^|[\W_])[an]?(?:rst|reset)(_?[nl](?![a-z]))?", leaf.path):
        is_low = bool(reset[1]) or reset[0].lower().lstrip("_.").startswith("n")
        return f"{bits} := '1' when (fsm2hdl_cycle mod {RESET_PERIOD} < 3) xor {is_low} else '0';"
    return f"{bits} := fsm2hdl_bit(0.5);"


def _trace(reading: VhdlReading, bench: str) -> list[str]:
    files = reading.files._replace(
        texts={**reading.files.texts, "bench.vhd": without_comments(bench)}, top="fsm2hdl_bench"
    )
    return re.findall(r"(?m)^[01UXZWLH-]+$", files.simulated())


def check_in_lockstep(cutter: VhdlCutter, joined: VhdlReading) -> int:
    """Returns how many samples were compared. Where the source gives no level, anything is right."""
    bench = _bench(cutter)
    expected, actual = _trace(cutter.reading, bench), _trace(joined, bench)
    if number := _first_difference(expected, actual):
        raise VerificationError(
            f"the shell of {cutter.reading.top} differs from its source in cycle {(number - 1) // 2} "
            "of a random test",
            cutter.reading.location,
        )
    return len(expected)


def _first_difference(expected: Sequence[str], actual: Sequence[str]) -> int:
    """Counted from 1. The first reset must be over, since until then VHDL reads a 'U' as it likes."""
    for number, (want, got) in enumerate(zip(expected, actual), 1):
        if number > 6 and any(
            level in "01" and other in "01" and level != other for level, other in zip(want, got)
        ):
            return number
    return len(actual) + 1 if len(actual) < len(expected) else 0
