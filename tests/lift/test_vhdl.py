"""GHDL's synthesis has faults. An import mends those that are known, and its simulation finds the rest."""

from random import Random

import pytest
import yaml

import fsm2hdl
from fsm2hdl.hdl import ghdl_repairs

from ..support import need

HEAD = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"


@pytest.fixture(autouse=True)
def ghdl():
    need("ghdl")


def towards_zero(dividend, divisor):
    return int(dividend / divisor)


SIGNED = {
    "shift_right(s, 1)": lambda s, t: s >> 1,
    "shift_right(s, to_integer(unsigned(t(2 downto 0))))": lambda s, t: s >> (t & 7),
    "abs s": lambda s, t: abs(s),
    "s / 4": lambda s, t: towards_zero(s, 4),
    "s / (-3)": lambda s, t: towards_zero(s, -3),
    "s rem 3": lambda s, t: s - 3 * towards_zero(s, 3),
    "s mod 3": lambda s, t: s % 3,
    "s mod 4": lambda s, t: s % 4,
    "s mod (-3)": lambda s, t: s % -3,
    "resize(resize(s, 4), 8)": lambda s, t: (s & 7) - 8 * (s < 0),
    "signed(resize(resize(unsigned(s), 4), 8))": lambda s, t: s & 15,
    "minimum(s, t)": lambda s, t: min(s, t),
    "maximum(s, t)": lambda s, t: max(s, t),
}


def computing(expressions):
    outputs = ", ".join(f"y{n}" for n in range(len(expressions)))
    body = " ".join(f"y{n} <= {expression};" for n, expression in enumerate(expressions))
    return f"""{HEAD}entity m is port (clk : in std_logic; s, t : in signed(7 downto 0);
        {outputs} : out signed(7 downto 0) := x"00"); end;
      architecture r of m is begin
        process (clk) begin if rising_edge(clk) then {body} end if; end process; end;"""


def test_signed_operators_mean_what_the_standard_says(tmp_path):
    (tmp_path / "m.vhd").write_text(computing(SIGNED))
    random = Random(1)
    pairs = [(-128, 127), *((random.randrange(-128, 128), random.randrange(-128, 128)) for _ in range(100))]
    inputs = {name: [pair[n] & 255 for pair in pairs] + [0] for n, name in enumerate("st")}
    outputs = fsm2hdl.load(tmp_path / "m.vhd").run(inputs).outputs
    for number, (expression, meaning) in enumerate(SIGNED.items()):
        assert outputs[f"y{number}"][1:] == [meaning(*pair) & 255 for pair in pairs], expression


def test_a_fault_that_is_not_mended_stops_the_import(command, tmp_path, monkeypatch):
    (tmp_path / "m.vhd").write_text(computing(["s / 4"]))
    monkeypatch.setattr(ghdl_repairs, "with_sound_operators", lambda verilog: verilog)
    assert "simulates and synthesizes m differently" in command("import", "m.vhd", status=1).output
    assert not (tmp_path / "m.yaml").exists()


SENSITIVE = f"""{HEAD}entity m is port (clk, rst, input, b : in std_logic; output : out std_logic); end;
architecture a of m is type t is (Rest, Work, Done); signal Pr_State, ns : t; begin
  process (clk, rst) begin
    if rst = '1' then Pr_State <= Rest; elsif rising_edge(clk) then Pr_State <= ns; end if;
  end process;
  process (SIGNALS) begin
    output <= '0';
    case Pr_State is
      when Rest => if input = '1' then ns <= Work; else ns <= Rest; end if;
      when Work => ns <= Done;
      when Done => output <= b; ns <= Rest;
    end case;
  end process;
end;"""


def test_names_stay_even_if_verilog_reserves_them(command, tmp_path):
    (tmp_path / "m.vhd").write_text(SENSITIVE.replace("SIGNALS", "all"))
    result = command("import", "m.vhd", "--json")
    assert [machine["register"] for machine in result.facts["machines"]] == ["Pr_State"]
    assert "warning" not in result.stderr
    file = yaml.safe_load((tmp_path / "m.yaml").read_text())
    assert (list(file["inputs"]), list(file["outputs"])) == (["input", "b"], ["output"])


def test_a_short_sensitivity_list_stops_the_import(command, tmp_path):
    (tmp_path / "m.vhd").write_text(SENSITIVE.replace("SIGNALS", "Pr_State"))
    assert "sensitivity list" in command("import", "m.vhd", status=1).output


TYPED = f"""{HEAD}package kinds is
  type colour is (red, green, blue, white);
  type pair is record count : unsigned(3 downto 0); flag : std_ulogic; end record;
  type bytes is array (0 to 1) of std_logic_vector(7 downto 0);
end;
{HEAD}use work.kinds.all;
entity m is
  generic (A, B : natural := 16#20#; C : natural := 1e3; D : natural := 2 * 3);
  port (clk : in bit; x : in KIND; y : out KIND := FIRST);
end;
architecture r of m is
  signal n : integer range 0 to 7 := 0;
begin
  process (clk) begin if clk'event and clk = '1' then y <= x; end if; end process;
end;"""


@pytest.mark.parametrize(
    ("kind", "first", "warning"),
    [
        ("boolean", "false", None),
        ("integer range -4 to 3", "0", None),
        ("colour", "red", None),
        ("pair", "(x\"0\", '0')", None),
        ("bit_vector(0 to 2)", '"000"', None),
        ("bytes", '(x"00", x"00")', "was not simulated"),
        ("integer range 0 to 5", "0", None),
    ],
)
def test_ports_of_each_type_are_simulated_or_the_gap_is_named(kind, first, warning, command, tmp_path):
    (tmp_path / "m.vhd").write_text(TYPED.replace("KIND", kind).replace("FIRST", first))
    messages = command("import", "m.vhd").stderr
    assert warning in messages if warning else "simulated" not in messages
    parameters = yaml.safe_load((tmp_path / "m.yaml").read_text())["parameters"]
    assert {name: value["default"] for name, value in parameters.items()} == {"A": 32, "B": 32, "C": 1000}
    if warning:
        assert "there is no shell" in messages
    else:
        assert "D_as_imported : natural := 2 * 3" in (tmp_path / "m_shell.vhd").read_text()


INDEXED = f"""{HEAD}entity m is port (clk, rst, x : in std_logic; i : in natural range 0 to 7;
  word : buffer std_logic_vector(7 downto 0) := x"00"; y : out std_logic); end;
architecture r of m is begin
  process (clk) begin if rising_edge(clk) then BODY end if; end process;
  y <= word(i);
end;"""


def test_a_flip_flop_that_ghdl_loses_is_refused(command, tmp_path):
    (tmp_path / "m.vhd").write_text(INDEXED.replace("BODY", "word(i) <= x;"))
    (error,) = command("import", "m.vhd", "--json", status=2).facts["errors"]
    assert "no flip-flop of this clock edge" in error["message"] and error["line"] == 5


def test_an_index_stays_an_index(command, tmp_path):
    body = """if rst = '1' then word <= x"00"; else word(i) <= x; end if;"""
    (tmp_path / "m.vhd").write_text(INDEXED.replace("BODY", body))
    command("import", "m.vhd")
    file = yaml.safe_load((tmp_path / "m.yaml").read_text())
    assert (file["set"], file["outputs"]["y"]["default"]) == ({"word[i]": "x"}, "word[i]")


def test_a_signal_may_be_named_after_an_instance_and_its_port(command, tmp_path):
    (tmp_path / "m.vhd").write_text(
        f"""{HEAD}entity flop is port (clk, d : in std_logic; q : out std_logic := '0'); end;
        architecture r of flop is begin q <= d when rising_edge(clk); end;
        {HEAD}entity m is port (clk, x : in std_logic; y : out std_logic); end;
        architecture r of m is signal first_q : std_logic; begin
          first : entity work.flop port map (clk, x, first_q);
          y <= not first_q;
        end;"""
    )
    assert fsm2hdl.load(tmp_path / "m.vhd").run({"x": "1100"}).outputs["y"] == [1, 0, 0, 1]


def test_a_condition_with_many_brackets(command, tmp_path):
    test = " and ".join(["(b = '1' or (input = '1'))"] * 40)
    text = SENSITIVE.replace("SIGNALS", "all").replace("if input = '1' then", f"if ({test}) then")
    (tmp_path / "m.vhd").write_text(text)
    assert command("import", "m.vhd", "--json").facts["proof"]["proven"]
