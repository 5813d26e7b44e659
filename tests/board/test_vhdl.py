"""VHDL that GHDL's synthesis gets wrong is mended or refused, and machines keep their own names."""

import subprocess
from pathlib import Path

import pytest
import yaml

import fsm2hdl

from ..support import need
from .hardware import BOARD

NUMERIC = "use ieee.numeric_std.all;"
SYNOPSYS = "use ieee.std_logic_arith.all; use ieee.std_logic_signed.all;"


@pytest.fixture(autouse=True)
def ghdl():
    need("ghdl")


def entity(statement, library=NUMERIC):
    return f"""library ieee; use ieee.std_logic_1164.all; {library}
entity dut is port (clk, rst : in std_logic; a : in std_logic_vector(3 downto 0);
  y : out std_logic_vector(3 downto 0)); end;
architecture rtl of dut is begin process (clk) begin if rising_edge(clk) then y <= "0000"; if rst = '0' then
{statement}
end if; end if; end process; end;"""


def signed(a):
    return (a ^ 8) - 8


@pytest.mark.parametrize(
    ("statement", "meaning"),
    [
        ('y <= a; if unsigned(a) = 19 then y <= "0001"; end if;', lambda a: a),
        ('if unsigned(a) < 19 then y <= "0001"; end if;', lambda a: 1),
        ('if signed(a) > -13 then y <= "0001"; end if;', lambda a: 1),
        ("y <= std_logic_vector(3 - signed(a));", lambda a: 3 - a),
        ("y <= std_logic_vector(signed(a) mod 3);", lambda a: signed(a) % 3),
        ("y <= std_logic_vector(rotate_left(unsigned(a), 5));", lambda a: a << 1 | a >> 3),
        ("y <= \"1010\"; if a(0) = '1' then y(2) <= '1'; end if;", lambda a: 10 | (a & 1) << 2),
        (
            'case? a is when "1-0-" => y <= "0001"; when "0--1" => y <= "0010";'
            " when others => null; end case?;",
            lambda a: 1 if a & 10 == 8 else 2 * (a & 9 == 1),
        ),
    ],
)
def test_an_import_means_what_the_standard_says(statement, meaning, tmp_path):
    (tmp_path / "dut.vhd").write_text(entity(statement))
    outputs = fsm2hdl.load(tmp_path / "dut.vhd").run([*range(16), 0]).outputs["y"]
    assert outputs[1:] == [meaning(a) % 16 for a in range(16)]


@pytest.mark.parametrize(
    ("statement", "library", "cause"),
    [
        ("y <= 3 - a;", SYNOPSYS, "swaps the sides"),
        ('with a select? y <= "0001" when "1---", "0000" when others;', NUMERIC, "drops a choice"),
    ],
)
def test_what_cannot_be_mended_is_refused_by_its_line(statement, library, cause, tmp_path):
    (tmp_path / "dut.vhd").write_text(entity(statement, library))
    with pytest.raises(fsm2hdl.DesignError, match=rf"dut.vhd:5:.*{cause}"):
        fsm2hdl.load(tmp_path / "dut.vhd")


def test_a_wide_constant_is_not_cut(command):
    name = "false_proven_wide_constant"
    command("build", BOARD / f"{name}.vhd", "--lang", "vhdl", "--no-verify")
    sources = [f"build/{name}/{name}.vhd", BOARD / f"{name}_tb.vhd"]
    ran = subprocess.run(["ghdl", "-c", "--std=08", *sources, "-r", "tb"], capture_output=True, text=True)
    assert "alarm='0'" in ran.stdout + ran.stderr


def test_a_matching_case_keeps_its_arms():
    design = fsm2hdl.load(BOARD / "false_proven_matching_case.vhd")
    assert design.run([0x02000033, 0, 0x33, 0]).outputs["busy"] == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("name", "machines"),
    [
        ("attribute_loses_names", [["idle", "run", "stop"]]),
        (
            "wrong_state_names",
            [
                ["door_shut", "door_opening", "door_open", "door_closing"],
                ["pump_off", "pump_prime", "pump_run"],
            ],
        ),
    ],
)
def test_each_machine_has_its_own_names(name, machines, command):
    facts = command("import", BOARD / f"{name}.vhd", "--json").facts
    assert sorted(machine["states"] for machine in facts["machines"]) == machines


def test_the_codes_of_an_enumeration_stay(command):
    command("import", BOARD / "enum_encoding_dropped.vhd", "-o", "design.yaml")
    design = yaml.load(Path("design.yaml").read_text(), yaml.BaseLoader)
    assert [int(code, 2) for code in design["encoding"].values()] == [0b00111, 0b11001, 0b10100]
    assert "safe" in design
