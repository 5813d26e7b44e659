"""Self-checking testbenches. Each prints one line that starts with PASS or FAIL."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ...model.design import Design
from ...model.ports import Port, cube_text, widths
from ...model.reference import model_of
from ...rtl.keywords import VHDL_LIBRARIES
from ...rtl.names import Names, comment
from ...rtl.tree import Module
from ..cycles import LONG_WAIT, Cycle, driven_ports, length_of, observed_ports, vectors
from ..stimulus.coverage import Coverage
from .skips import Skips, waited_cycles


def spans(ports: Sequence[Port]) -> Iterator[tuple[str, int, int]]:
    """Each port's name with its highest and lowest bit, when all lie side by side."""
    end = sum(widths(ports))
    for port in ports:
        end -= port.width
        yield port.name, end + port.width - 1, end


def verilog_instance(design: Design, module: Module, language: str, top: str | None = None) -> list[str]:
    """The module, wired to `clk`, `driven` and `actual`."""
    names = Names(module, language)
    links = [f".{names.verilog(design.clocking.clock)}(clk)"]
    for bus, ports in (("driven", driven_ports(design)), ("actual", observed_ports(design))):
        links += [f".{names.verilog(name)}({bus}[{high}:{low}])" for name, high, low in spans(ports)]
    return [
        f"  {top or names.module} dut (",
        *(f"    {link}," for link in links[:-1]),
        f"    {links[-1]}",
        "  );",
    ]


class _Row(NamedTuple):
    """Equal cycles in a row. With `timers`, it is a wait that is skipped by giving them these values."""

    cycles: int
    pins: int
    value: int
    care: int
    state: str
    timers: Mapping[str, int] | None = None


def _rows(design: Design, cycles: Sequence[Cycle], skips: Skips) -> list[_Row]:
    """Only a wait is as long as one, since a trace shows each other cycle."""
    model, rows = model_of(design), list[_Row]()
    for number, (vector, cycle) in enumerate(zip(vectors(design, cycles), cycles)):
        if rows and rows[-1][1:4] == vector and rows[-1].cycles + cycle.lasts < LONG_WAIT:
            rows[-1] = rows[-1]._replace(cycles=rows[-1].cycles + 1)
        else:
            rows.append(_Row(cycle.lasts, *vector, comment(model.label(cycle.state)), skips.get(number)))
    return rows


class Testbench:
    def __init__(
        self,
        design: Design,
        module: Module,
        cycles: Sequence[Cycle],
        seed: int,
        coverage: Coverage | None = None,
        skips: Mapping[int, Mapping[str, int]] = {},
    ) -> None:
        self.covering = f", covering {coverage}" if coverage else ""
        self.design, self.module, self.seed, self.length = design, module, seed, length_of(cycles)
        self.driven, self.observed = driven_ports(design), observed_ports(design)
        self.driven_bits, self.observed_bits = max(1, sum(widths(self.driven))), sum(widths(self.observed))
        self.rows = _rows(design, cycles, skips)
        self.waited, self.has_skips = waited_cycles(cycles), bool(skips)

    def waits_json(self) -> dict[str, object]:
        if not self.waited:
            return {}
        return {"waits": {"cycles": self.waited, "testbench": "skipped" if self.has_skips else "run"}}

    def _waits(self, way_to_run_them: str) -> list[str]:
        if not self.waited:
            return []
        lines = [f"{self.waited:,} of the cycles are long waits, in which only timers count."]
        if self.has_skips and way_to_run_them:
            lines.append("Each is skipped by setting the timers inside the module to its last cycle.")
            return [*lines, f"To run them in full, as a netlist needs, {way_to_run_them}."]
        return [*lines, "Each is run in full, with the inputs held and the outputs checked in every cycle."]

    def _names_inside(self, language: str) -> Mapping[str, str]:
        """Only a skip needs any."""
        if not self.has_skips:
            return {}
        names = Names(self.module, language)
        return names | names.nested

    def _verilog_row(self, row: _Row, names: Mapping[str, str]) -> Iterator[str]:
        inputs, outputs = self.driven_bits, self.observed_bits
        rest = (
            f"{inputs}'b{row.pins:0{inputs}b}, {outputs}'b{row.value:0{outputs}b}, {outputs}'h{row.care:x});"
            f"  // in {row.state}"
        )
        if row.timers is None:
            yield f"    check({row.cycles}, {rest}"
            return
        yield from ("`ifdef FULL_WAITS", f"    check({row.cycles}, {rest}", "`else")
        for timer, value in row.timers.items():
            yield f"    force dut.{names[timer]} = {max(1, value.bit_length())}'d{value};"
            yield f"    release dut.{names[timer]};"
        yield from (f"    cycle = cycle + {row.cycles - 1};", f"    check(1, {rest}", "`endif")

    def _header(self, mark: str, way_to_run_waits: str = "") -> list[str]:
        order = [comment(", ".join(port.name for port in ports)) for ports in (self.driven, self.observed)]
        return [
            f"{mark} Generated by fsm2hdl: a self-checking testbench of {self.length} cycles, "
            f"seed {self.seed}.",
            f"{mark} Expected values come from the reference model of the design as it was written.",
            *(f"{mark} {line}" for line in self._waits(way_to_run_waits)),
            f"{mark} Driven, from the left: {order[0] or 'nothing'}",
            f"{mark} Checked, from the left: {order[1]}",
            "",
        ]

    def verilog(self, language: str = "verilog", top: str | None = None) -> str:
        inputs, outputs = self.driven_bits, self.observed_bits
        inside = self._names_inside(language)
        calls = (line for row in self.rows for line in self._verilog_row(row, inside))
        instance = "\n".join(verilog_instance(self.design, self.module, language, top))
        frame = f"""\
module {self.module.name}_tb;
  reg clk = 1'b0;
  reg [{inputs - 1}:0] driven;
  wire [{outputs - 1}:0] actual;
  time cycle = 0;
  integer step;

{instance}

  // Holds the pins for `count` cycles. Bits outside `care` are unspecified; an X inside it fails.
  task check(input integer count, input [{inputs - 1}:0] pins,
             input [{outputs - 1}:0] expected, input [{outputs - 1}:0] care);
    for (step = 0; step < count; step = step + 1) begin
      driven = pins;
      #4;
      if (step == 0 || count < {LONG_WAIT})
        if ($test$plusargs("trace")) $display("TRACE %b", actual);
      if ((actual & care) !== expected) begin
        $display("FAIL cycle %0d actual %b expected %b care %b pins %b seed {self.seed}",
                 cycle, actual, expected, care, pins);
`ifdef __ICARUS__
        $fatal(1);
`else
        $stop;
`endif
        $finish;
      end
      #1 clk = 1'b1;
      #5 clk = 1'b0;
      cycle = cycle + 1;
    end
  endtask

  initial begin"""
        reset = self.design.clocking.reset
        if reset and reset.asynchronous:
            released = reset.active_low << inputs - 1
            frame += (
                f"\n    driven = {inputs}'b{released:0{inputs}b};  // The reset acts on its edge.\n    #10;"
            )
        ending = [
            f'    $display("PASS %0d cycles{self.covering}", cycle);',
            "    $finish;",
            "  end",
            "endmodule",
            "",
        ]
        timescale = [f"`timescale {self.module.timescale}", ""] if self.module.timescale else []
        return "\n".join([*self._header("//", "define FULL_WAITS"), *timescale, frame, *calls, *ending])

    def vhdl(self) -> str:
        names, inputs, outputs = Names(self.module, "vhdl"), self.driven_bits, self.observed_bits
        links = [f"{names[self.design.clocking.clock]} => clk"]
        for bus, ports in (("driven", self.driven), ("actual", self.observed)):
            links += [
                f"{names[name]} => {bus}({f'{high} downto {low}' if high > low else low})"
                for name, high, low in spans(ports)
            ]
        calls = (
            f'    check({count}, "{pins:0{inputs}b}", "{cube_text(value, care, outputs)}");  -- in {state}'
            for count, pins, value, care, state, _ in self.rows
        )
        port_map = ",\n      ".join(links)
        frame = f"""\
use std.textio.all;

entity {names.module}_tb is
  generic (trace : boolean := false);
end entity;

architecture bench of {names.module}_tb is
  signal clk : std_logic := '0';
  signal driven : std_logic_vector({inputs - 1} downto 0);
  signal actual : std_logic_vector({outputs - 1} downto 0);
begin
  dut : entity work.{names.module}
    port map (
      {port_map}
    );

  process
    variable cycle : natural := 0;

    -- Holds the pins for `count` cycles. A '-' is unspecified; an X anywhere else fails.
    procedure check(count : positive; pins, expected : std_logic_vector) is
    begin
      for i in 1 to count loop
        driven <= pins;
        wait for 4 ns;
        if trace and (i = 1 or count < {LONG_WAIT}) then
          write(output, "TRACE " & to_string(actual) & LF);
        end if;
        assert std_match(actual, expected)
          report "FAIL cycle " & to_string(cycle) & " actual " & to_string(actual) & " expected "
            & to_string(expected) & " pins " & to_string(pins) & " seed {self.seed}"
          severity failure;
        clk <= '1' after 1 ns, '0' after 6 ns;
        wait for 6 ns;
        cycle := cycle + 1;
      end loop;
    end procedure;
  begin"""
        ending = [
            f'    write(output, "PASS " & to_string(cycle) & " cycles{self.covering}" & LF);',
            "    wait;",
            "  end process;",
            "end architecture;",
            "",
        ]
        text = "\n".join([*self._header("--"), *VHDL_LIBRARIES, frame, *calls, *ending])
        return text.encode("ascii", "backslashreplace").decode()

    def cocotb(self) -> str:
        names = Names(self.module, "verilog")
        driven, observed = (
            [(names[name], high - low + 1, low) for name, high, low in spans(ports)]
            for ports in (self.driven, self.observed)
        )
        rows = "".join(
            f"    ({count}, {pins:#x}, {value:#x}, {care:#x}),  # in {state}\n"
            for count, pins, value, care, state, _ in self.rows
        )
        inside = self._names_inside("verilog")
        skips = "".join(
            f"    {number}: { {inside[timer]: value for timer, value in row.timers.items()}!r},\n"
            for number, row in enumerate(self.rows)
            if row.timers is not None
        )
        return (
            "\n".join(self._header("#", "empty SKIPS"))
            + f"""
import cocotb
from cocotb.triggers import Timer

# Each port's name, width and lowest bit.
DRIVEN = {driven!r}
CHECKED = {observed!r}
# Cycles to hold, driven pins, expected outputs, and which of their bits are specified.
VECTORS = [
{rows}]
# The vectors that are waits to skip, each with the values of the timers in its last cycle.
SKIPS = {{
{skips}}}


@cocotb.test()
async def follows_the_reference_model(dut):
    clock, cycle = dut[{names[self.design.clocking.clock]!r}], 0
    for number, (count, pins, expected, care) in enumerate(VECTORS):
        if number in SKIPS:
            for path, value in SKIPS[number].items():
                timer = dut
                for name in path.split("."):
                    timer = timer[name]
                timer.value = value
            cycle, count = cycle + count - 1, 1
        for _ in range(count):
            clock.value = 0
            for name, width, low in DRIVEN:
                dut[name].value = pins >> low & (1 << width) - 1
            await Timer(1)
            for name, width, low in CHECKED:
                actual = str(dut[name].value)
                for bit in range(width):
                    wanted = str(expected >> low + bit & 1)
                    assert not care >> low + bit & 1 or actual[-1 - bit] == wanted, (
                        f"cycle {{cycle}}: {{name}} is {{actual}}, bit {{bit}} should be {{wanted}}"
                        " (seed {self.seed})"
                    )
            clock.value = 1
            await Timer(1)
            cycle += 1
    cocotb.log.info("PASS %d cycles{self.covering}", cycle)
"""
        )
